"""Exposure as rows of text, for a page and a terminal alike."""

from collections.abc import Mapping
from typing import Any

from crowdtwin.languages.messages import marked, say
from crowdtwin.report.cells import whole, with_range

_HEADINGS = {
    "seconds_above_4": marked("Above 4 /m² (s)"),
    "seconds_above_6": marked("Above 6 (s)"),
    "person_seconds_above_4": marked("Person-s above 4"),
    "person_seconds_above_6": marked("Person-s above 6"),
    "peak_pressure": marked("Pressure (/s²)"),
}


def exposure_rows(
    exposure: Mapping[str, Any], spread: Mapping[str, Any] | None = None
) -> list[list[str]]:
    """Headings, the floor, and each zone that had any, of a `SiteExposure` as its JSON has it.

    There are no rows if there was no exposure. With the `spread` of several runs, `exposure` is
    their worst, and the cells have the median and the range.
    """
    source = spread or exposure
    places = [(say("Anywhere"), exposure["floor"], source["floor"])]
    places += [(name, zone, source["zones"][name]) for name, zone in exposure["zones"].items()]
    rows = [
        [name, *(_cell(figure, shown[figure]) for figure in _HEADINGS)]
        for name, figures, shown in places
        if any(figures.values())
    ]
    return [[say("Exposure"), *map(say, _HEADINGS.values())], *rows] if rows else []


def _cell(figure: str, value: float | Mapping[str, Any]) -> str:
    text = "{:.3f}".format if figure == "peak_pressure" else whole
    return with_range(value, text, value["runs"]) if isinstance(value, Mapping) else text(value)
