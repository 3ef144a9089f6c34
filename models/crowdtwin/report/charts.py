"""Plots over time, and speed against density."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crowdtwin.arrays import Floats
from crowdtwin.measures import Series
from crowdtwin.report.analysis import Analysis
from crowdtwin.report.canvas import BLUE, COLOURS, FAINT, INK, ORANGE, WIDTH, label

MOST_CURVES = len(COLOURS)
FLOW_WINDOW = 10.0
"""Seconds over which the flow at a moment is averaged, at the least."""

_DASHES = ("-", "--", "-.", ":")
_POINTS = 600
_JAM_DENSITY = 5.4


def evacuation_chart(analysis: Analysis) -> Figure:
    """People who have left, with the spread between runs, and people on the floor."""
    figure, (left, right) = _panels(2)
    runs = analysis.evacuations
    end = max(analysis.tracks.t.max(), *(run.t.max(initial=0) for run in runs))
    t = np.linspace(0, end, _POINTS)
    gone = np.array([np.searchsorted(run.t, t, side="right") for run in runs])
    low, median, high = np.percentile(gone, [5, 50, 95], axis=0)
    if len(runs) > 1:
        left.fill_between(
            t, low, high, color=BLUE, alpha=0.25, lw=0, label="5th to 95th percentile"
        )
    left.plot(t, median, color=BLUE, label=f"Median of {len(runs)} runs" if len(runs) > 1 else None)
    left.axhline(runs[0].people, color=FAINT, ls=":", label="Everyone")
    left.legend(loc="lower right")
    right.plot(*_broken(analysis.present, analysis.step), color=BLUE)
    _finish(left, "Time (s)", "People who have left")
    _finish(right, "Time (s)", "People present")
    return figure


def flow_chart(passages: Mapping[str, Floats], seconds: float) -> Figure:
    """For the busiest exits and lines, the count over time and the flow."""
    figure, (left, right) = _panels(2)
    t = np.linspace(0, seconds, _POINTS)
    window = max(FLOW_WINDOW, seconds / 50)
    start, stop = np.maximum(t - window / 2, 0), np.minimum(t + window / 2, seconds)
    busiest = sorted(passages, key=lambda name: -len(passages[name]))[:MOST_CURVES]
    for index, name in enumerate(busiest):
        times = passages[name]
        left.plot(t, np.searchsorted(times, t, side="right"), **_look(index))
        # Counting between one person and the next evens out the steps of whole people.
        count = np.append(0, times), np.arange(len(times) + 1)
        passed = np.interp(stop, *count) - np.interp(start, *count)
        right.plot(t, passed / np.maximum(stop - start, 1e-9), **_look(index))
    left.legend(left.lines, [label(name) for name in busiest], loc="upper left")
    _finish(left, "Time (s)", "People who have passed")
    _finish(right, "Time (s)", f"People/s, mean over {window:.0f} s")
    return figure


def zone_chart(analysis: Analysis) -> Figure:
    """The density of the densest zones over time, each with its threshold."""
    figure, (axes,) = _panels(1)
    series = analysis.zone_density
    densest = sorted(series, key=lambda name: -series[name].values.max())[:MOST_CURVES]
    curves = []
    for index, name in enumerate(densest):
        curves += axes.plot(*_broken(series[name], analysis.step), **_look(index))
    thresholds = [analysis.scene.thresholds[name] for name in densest]
    for index, threshold in enumerate(thresholds):
        colour = FAINT if thresholds.count(threshold) > 1 else COLOURS[index]
        limit = axes.axhline(threshold, color=colour, lw=0.8, ls=(0, (1, 3)))
    figure.legend([*curves, limit], [*map(label, densest), "Threshold"], loc="outside right upper")
    _finish(axes, "Time (s)", "People/m²")
    return figure


def speed_density_chart(analysis: Analysis) -> Figure:
    """Each person's speed against the density around them, beside Weidmann's curve."""
    figure, (axes,) = _panels(1, height=3.8)
    known = np.isfinite(analysis.crowding.own_speed)
    density, speed = analysis.crowding.own_density[known], analysis.crowding.own_speed[known]
    axes.scatter(density, speed, 5, BLUE, alpha=0.2, lw=0, rasterized=True)
    bins = (density / 0.25).astype(int)
    filled = np.flatnonzero(np.bincount(bins) >= 20)
    medians = [
        [np.median(values[bins == index]) for index in filled] for values in (density, speed)
    ]
    axes.plot(*medians, "o-", color=INK, ms=4, label="Median")
    rho = np.linspace(0.02, _JAM_DENSITY, 200)
    weidmann = 1.34 * (1 - np.exp(-1.913 * (1 / rho - 1 / _JAM_DENSITY)))
    axes.plot(rho, weidmann, "--", color=ORANGE, label="Weidmann 1993")
    axes.legend(loc="upper right")
    widest, fastest = (np.quantile(v, 0.995) if len(v) else 0 for v in (density, speed))
    axes.set(xlim=(0, max(1.1 * widest, 2)), ylim=(0, max(1.1 * fastest, 1.6)))
    _finish(axes, "Voronoi density (people/m²)", "Speed (m/s)")
    return figure


def _panels(count: int, height: float = 3.2) -> tuple[Figure, list[Axes]]:
    figure = Figure((WIDTH, height))
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def _look(index: int) -> dict:
    return {"color": COLOURS[index], "ls": _DASHES[index % len(_DASHES)], "lw": 1.5}


def _broken(series: Series, step: float) -> tuple[Floats, Floats]:
    """The series with a break wherever nobody was seen, which may mean that nobody looked."""
    gaps = np.flatnonzero(np.diff(series.t) > 1.5 * step) + 1
    return np.insert(series.t, gaps, np.nan), np.insert(series.values, gaps, np.nan)


def _finish(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y, axisbelow=True)
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.grid()
