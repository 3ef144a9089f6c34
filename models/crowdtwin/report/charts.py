"""Plots over time, and speed against density."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from crowdtwin.languages.messages import say
from crowdtwin.languages.stored_texts import translated
from crowdtwin.report.analysis import Analysis
from crowdtwin.report.canvas import BLUE, COLOURS, FAINT, INK, ORANGE, WIDTH
from crowdtwin.report.curves import FLOW_WINDOW, Band, band, count_band
from crowdtwin.report.labels import label

MOST_CURVES = len(COLOURS)

_DASHES = ("-", "--", "-.", ":")
_JAM_DENSITY = 5.4


def evacuation_chart(analysis: Analysis) -> Figure:
    """People who have left, and people on the floor."""
    figure, (left, right) = _panels(2)
    runs = analysis.evacuations
    _plot(left, count_band([run.t for run in runs], analysis.seconds))
    people = [run.people for run in runs]
    everyone = say("Everyone") if min(people) == max(people) else say("Everyone, in the median run")
    left.axhline(float(np.median(people)), color=FAINT, ls=":", label=everyone)
    left.legend(loc="lower right")
    _plot(right, band(analysis.present))
    _finish(left, say("Time (s)"), say("People who have left"))
    _finish(right, say("Time (s)"), say("People present"))
    return figure


def cases_chart(cases: Mapping[str, Analysis]) -> Figure:
    """People who have left, and people on the floor, in each of the cases."""
    figure, (left, right) = _panels(2)
    for index, analysis in enumerate(cases.values()):
        _plot(left, count_band([run.t for run in analysis.evacuations], analysis.seconds), index)
        _plot(right, band(analysis.present), index)
    left.legend(left.lines, [label(name) for name in cases], loc="lower right")
    _finish(left, say("Time (s)"), say("People who have left"))
    _finish(right, say("Time (s)"), say("People present"))
    return figure


def flow_chart(analysis: Analysis) -> Figure:
    """For the busiest exits and lines, the count over time and the flow."""
    figure, (left, right) = _panels(2)
    passages = analysis.passages
    busiest = sorted(passages, key=lambda name: -sum(map(len, passages[name])))[:MOST_CURVES]
    for index, name in enumerate(busiest):
        _plot(left, count_band(passages[name], analysis.seconds), index)
        _plot(right, band(analysis.flows[name]), index)
    left.legend(left.lines, [label(translated(name)) for name in busiest], loc="upper left")
    _finish(left, say("Time (s)"), say("People who have passed"))
    _finish(
        right,
        say("Time (s)"),
        say("People/s, mean over {flow_window:g} s", flow_window=FLOW_WINDOW),
    )
    return figure


def zone_chart(analysis: Analysis) -> Figure:
    """The density of the densest zones over time, each with its threshold."""
    figure, (axes,) = _panels(1)
    bands = {name: band(curves) for name, curves in analysis.zone_density.items()}
    densest = sorted(bands, key=lambda name: -np.nanmax(bands[name].high))[:MOST_CURVES]
    curves = [_plot(axes, bands[name], index) for index, name in enumerate(densest)]
    thresholds = [analysis.scene.thresholds[name] for name in densest]
    for index, threshold in enumerate(thresholds):
        colour = FAINT if thresholds.count(threshold) > 1 else COLOURS[index]
        limit = axes.axhline(threshold, color=colour, lw=0.8, ls=(0, (1, 3)))
    figure.legend(
        [*curves, limit], [*map(label, densest), say("Threshold")], loc="outside right upper"
    )
    _finish(axes, say("Time (s)"), say("People/m²"))
    return figure


def speed_density_chart(analysis: Analysis) -> Figure:
    """Each person's speed against the density around them, beside Weidmann's curve."""
    figure, (axes,) = _panels(1, height=3.8)
    sample = analysis.crowding.sample
    density, speed, _ = sample[np.isfinite(sample[:, 1])].T
    axes.scatter(density, speed, 5, BLUE, alpha=0.2, lw=0, rasterized=True)
    bins = (density / 0.25).astype(int)
    filled = np.flatnonzero(np.bincount(bins) >= 20)
    medians = [
        [np.median(values[bins == index]) for index in filled] for values in (density, speed)
    ]
    axes.plot(*medians, "o-", color=INK, ms=4, label=say("Median"))
    rho = np.linspace(0.02, _JAM_DENSITY, 200)
    weidmann = 1.34 * (1 - np.exp(-1.913 * (1 / rho - 1 / _JAM_DENSITY)))
    axes.plot(rho, weidmann, "--", color=ORANGE, label="Weidmann 1993")
    axes.legend(loc="upper right")
    widest, fastest = (np.quantile(v, 0.995) if len(v) else 0 for v in (density, speed))
    axes.set(xlim=(0, max(1.1 * widest, 2)), ylim=(0, max(1.1 * fastest, 1.6)))
    _finish(axes, say("Voronoi density (people/m²)"), say("Speed (m/s)"))
    return figure


def _panels(count: int, height: float = 3.2) -> tuple[Figure, list[Axes]]:
    figure = Figure((WIDTH, height))
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def _plot(axes: Axes, runs: Band, index: int = 0) -> Line2D:
    """The median as a line, on a band from the lowest run to the highest."""
    colour = COLOURS[index]
    if np.any(runs.high > runs.low):
        axes.fill_between(runs.t, runs.low, runs.high, color=colour, alpha=0.2, lw=0)
    return axes.plot(runs.t, runs.median, color=colour, ls=_DASHES[index % len(_DASHES)], lw=1.5)[0]


def _finish(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y, axisbelow=True)
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.grid()
