"""Figures as the text of a table's cells, for a page and a terminal alike."""

from collections.abc import Callable, Mapping
from typing import Any

from crowdtwin.languages.messages import marked, say

Rows = list[list[str]]
"""A table, whose first row is its header."""

KIND_NAMES = {
    "exit": marked("Exit"),
    "entrance": marked("Entrance"),
    "connector": marked("Connector"),
    "gate": marked("Gate"),
    "door": marked("Door"),
    "stairs": marked("Stairs"),
    "ramp": marked("Ramp"),
    "escalator": marked("Escalator"),
    "lift": marked("Lift"),
}


def shown(value: float | None, decimals: int, unit: str = "") -> str:
    """A number, or a dash where there is none."""
    return "–" if value is None else f"{value:,.{decimals}f}{unit}"


def whole(value: float) -> str:
    """A whole number, by which a little is not nothing."""
    return "<1" if 0 < value < 1 else f"{value:,.0f}"


def percent(share: float) -> str:
    """A share, by which a little is not nothing."""
    return whole(100 * share) + "%"


def with_range(
    spread: Mapping[str, Any] | None, text: Callable[[float], str], runs: int, unit: str = ""
) -> str:
    """A figure's median, and on a second line its lowest and its highest run if they differ."""
    if spread is None:
        return "–"
    low, median, high = (text(spread[key]) for key in ("min", "median", "max"))
    notes = [say("{low} to {high}", low=low, high=high)] if low != high else []
    if spread["runs"] < runs:
        notes.append(say("in {runs} of {total} runs", runs=spread["runs"], total=runs))
    return "\n".join([median + unit, *notes])
