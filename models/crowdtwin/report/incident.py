"""An incident as one self-contained HTML page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Bools, Floats
from crowdtwin.languages.messages import say, span, title
from crowdtwin.report.canvas import BLUE, FAINT, INK, ORANGE, WIDTH, house_style
from crowdtwin.report.cells import Rows, percent, shown
from crowdtwin.report.labels import label
from crowdtwin.report.markup import (
    bullets,
    document,
    form,
    paragraph,
    picture,
    section,
    table,
    tiles,
)
from crowdtwin.report.signing import SIMULATED, small_print

MOST_PANELS = 6
LOOK_AHEAD = 20.0
LONGEST_STEP = 3.0
"""Seconds between two steps beyond which there was no data."""


@dataclass(frozen=True, eq=False)
class ZoneCourse:
    """People/m² in one zone. NaN is no data."""

    threshold: float
    observed: Floats
    is_lower_bound: Bools
    expected: Floats
    """Rows of a time and of the low, median and high that the outlook of 20 s earlier gave it."""

    alarms: Sequence[float]
    """When one was raised for it."""


@dataclass(frozen=True, eq=False)
class FloorAtPeak:
    """The level of the zone that was worst off, at its worst."""

    t: float
    zone: str
    floor: BaseGeometry
    area: BaseGeometry
    xy: Floats
    counted: Floats
    """Rows of x, y and the people who are counted in a cell there."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Incident:
    """What the log has of a period. Times are site times."""

    site: str
    title: str
    by: str
    run: int
    simulated: bool
    time_zone: tzinfo | None
    t: Floats
    most_people: int
    peak_density: float
    zones: Mapping[str, ZoneCourse]
    floor: FloorAtPeak | None
    events: Rows
    responses: Rows
    """Two tables, each under its header."""


def clock_time(t: float, run: int, zone: tzinfo | None) -> str:
    """The time of day at a live site, and the time into the run otherwise."""
    return (
        f"{t // 60:.0f}:{int(t % 60):02}" if run else f"{datetime.fromtimestamp(t, zone):%H:%M:%S}"
    )


def incident_page(incident: Incident) -> str:
    """In the language that is being spoken."""
    start, stop = (clock_time(t, incident.run, incident.time_zone) for t in incident.t[[0, -1]])
    day = datetime.fromtimestamp(max(incident.t[0], 86400), incident.time_zone).astimezone(
        incident.time_zone
    )
    when = say("Run {run}", run=incident.run) if incident.run else f"{day:%Y-%m-%d} (UTC{day:%z})"
    signed = {say("Kept by"): incident.by, say("Signature"): ""}
    with house_style():
        body = [
            paragraph(say(SIMULATED), "simulated") if incident.simulated else "",
            form(({say("Title"): incident.title} if incident.title else {}) | signed),
            _gaps(incident),
            tiles(_headline(incident)),
            section(
                say("Alarms"),
                table(incident.responses, "words") or paragraph(say("No alarm was raised.")),
            ),
            _zones(incident),
            _floor(incident),
            section(
                say("What happened"),
                table(incident.events, "words") or paragraph(say("Nothing was recorded.")),
            ),
            section(say("Method"), bullets(_method())),
            small_print(),
        ]
    lead = say("{when}, from {start} to {stop}", when=when, start=start, stop=stop)
    return document(say("Incident report: {site}", site=incident.site), lead, body)


def _method() -> list[str]:
    return [
        say("All figures are those that the twin had at the time. No picture is kept."),
        say(
            "A zone's density is the people in it over its walkable area. Where the count was a "
            "lower bound, the true density may have been higher."
        ),
        say("Thresholds and shapes are those of the site file as it is now."),
    ]


def _durations(incident: Incident) -> Floats:
    gaps = np.diff(incident.t, append=incident.t[-1])
    return np.where(gaps > LONGEST_STEP, 0.0, gaps)


def _gaps(incident: Incident) -> str:
    if (missing := np.ptp(incident.t) - _durations(incident).sum()) < LONGEST_STEP:
        return ""
    return paragraph(
        say("For {time} of this period no tracks came.", time=span(missing)), "warning"
    )


def _headline(incident: Incident) -> dict[str, str]:
    return {
        say("Duration"): span(float(np.ptp(incident.t))),
        say("Most at once"): f"{incident.most_people:,}",
        say("Highest local density"): shown(incident.peak_density or None, 1, " /m²"),
        say("Alarms"): str(len(incident.responses) - 1),
    }


def _zones(incident: Incident) -> str:
    def load(name: str) -> float:
        return float(
            np.nan_to_num(incident.zones[name].observed).max() / incident.zones[name].threshold
        )

    if not (names := sorted(incident.zones, key=load, reverse=True)):
        return ""
    seconds = _durations(incident)
    whole = max(seconds.sum(), 1e-9)
    rows = [
        [
            say("Zone"),
            say("Threshold (/m²)"),
            say("Peak (/m²)"),
            say("Time above it (s)"),
            say("Lower bound"),
            say("No data"),
        ]
    ]
    for name in names:
        zone = incident.zones[name]
        is_unknown = np.isnan(zone.observed)
        rows.append(
            [
                title(name),
                f"{zone.threshold:g}",
                shown(None if is_unknown.all() else float(np.nanmax(zone.observed)), 2),
                shown(seconds[zone.observed >= zone.threshold].sum(), 0),
                percent(seconds[zone.is_lower_bound].sum() / whole),
                percent(seconds[is_unknown].sum() / whole),
            ]
        )
    caption = say("The fullest zones, beside what the outlook of 20 s earlier expected of them.")
    return section(
        say("Zones"), picture(_zone_chart(incident, names[:MOST_PANELS]), caption), table(rows)
    )


def _zone_chart(incident: Incident, names: Sequence[str]) -> Figure:
    figure = Figure((WIDTH, 0.9 + 1.4 * len(names)))
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    after_gap = np.diff(incident.t, prepend=incident.t[0]) > LONGEST_STEP
    for name, axes in zip(names, panels, strict=True):
        zone = incident.zones[name]
        t, low, median, high = zone.expected.reshape(-1, 4).T
        axes.fill_between(t, low, high, color=BLUE, alpha=0.2, lw=0)
        axes.plot(t, median, color=BLUE, lw=1.3, label=say("Expected"))
        axes.plot(
            incident.t, np.where(after_gap, np.nan, zone.observed), INK, lw=1, label=say("Observed")
        )
        axes.axhline(zone.threshold, color=FAINT, lw=1, ls=":", label=say("Threshold"))
        marks = [zone.threshold] * len(zone.alarms)
        axes.plot(zone.alarms, marks, "v", color=ORANGE, ms=8, label=say("Alarm raised"))
        axes.set(title=label(title(name)), ylabel=say("People/m²"), ylim=(0, None))
    panels[-1].set_xlim(incident.t[0], incident.t[-1] + 1e-3)
    panels[-1].xaxis.set_major_locator(MaxNLocator(8, steps=[1, 3, 6, 10], integer=True))
    panels[-1].xaxis.set_major_formatter(
        FuncFormatter(lambda t, _: clock_time(t, incident.run, incident.time_zone))
    )
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    return figure


def _floor(incident: Incident) -> str:
    if (peak := incident.floor) is None:
        return ""
    left, bottom, right, top = peak.floor.bounds
    figure = Figure(
        (WIDTH, float(np.clip(WIDTH * (top - bottom) / (right - left), 1.5, 4.5)) + 0.5)
    )
    axes = figure.subplots()
    for shape, colour in ((peak.floor, INK), (peak.area, ORANGE)):
        for ring in shapely.get_rings(shapely.get_parts(shape)):
            axes.plot(*ring.xy, color=colour, lw=1.2)
    axes.scatter(peak.xy[:, 0], peak.xy[:, 1], 9, BLUE, lw=0)
    x, y, people = peak.counted.T
    axes.scatter(x, y, 40 * people, BLUE, marker="s", alpha=0.5, lw=0)
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    caption = say(
        "The crowd at {time}, when {zone} (orange) was fullest. Dots are tracked people, and "
        "squares counted ones.",
        time=clock_time(peak.t, incident.run, incident.time_zone),
        zone=title(peak.zone),
    )
    return section(say("At the peak"), picture(figure, caption))
