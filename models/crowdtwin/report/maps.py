"""The floor from above: paths and density."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats, Ints
from crowdtwin.languages.messages import say
from crowdtwin.measures import Grid, speeds
from crowdtwin.report.analysis import Analysis
from crowdtwin.report.canvas import WIDTH, clip_to, draw_scene, map_size
from crowdtwin.report.labels import label
from crowdtwin.report.run_analysis import on_foot
from crowdtwin.report.scene import Sheet
from crowdtwin.report.summary import pooled_figures
from crowdtwin.tracks.sampling import joined_to_next, longest_gap
from crowdtwin.tracks.tracks import Tracks

MOST_PATHS = 500
SPEED_COLOURS, SPEED_RANGE = "viridis", (0.0, 1.8)

_SEGMENTS = 40_000


def sheets_in_use(analysis: Analysis) -> list[Sheet]:
    """The levels on which anyone was, in any run."""
    return [
        sheet
        for sheet in analysis.scene.sheets
        if not sheet.level
        or any(run["levels"][name]["people"] for run in analysis.figures for name in sheet.floors)
    ]


def paths_map(analysis: Analysis, sheet: Sheet) -> Figure:
    """Where people walked in the first run, coloured by their speed."""
    everyone = on_foot(analysis.first.tracks, analysis.scene)
    people = np.unique(everyone.ids)
    shown = people[np.linspace(0, len(people) - 1, MOST_PATHS).astype(int)]
    tracks = sheet.rows_of(everyone.select(np.isin(everyone.ids, shown)))
    figure = _figure(sheet, WIDTH, 7)
    axes = figure.subplots()
    start, stop = _segments(tracks)
    lines = LineCollection(
        list(np.stack([tracks.xy[start], tracks.xy[stop]], axis=1)),
        array=speeds(tracks)[start],
        cmap=SPEED_COLOURS,
        norm=Normalize(*SPEED_RANGE),
        linewidths=0.6 if len(people) > 50 else 1.1,
        rasterized=True,
        in_layout=False,
    )
    axes.add_collection(lines, autolim=False)
    draw_scene(axes, sheet.scene)
    axes.set_title(label(sheet.level), weight="bold")
    figure.colorbar(lines, label=say("Speed (m/s)"), extend="max", shrink=0.8, aspect=30)
    return figure


def _segments(tracks: Tracks) -> tuple[Ints, Ints]:
    """The rows at both ends of no more pieces of path than can be drawn."""
    if not len(tracks):
        return tracks.ids, tracks.ids
    joined = joined_to_next(tracks.ids, tracks.t, longest_gap(tracks.interval))[:-1]
    stretch = np.cumsum(np.append(0, ~joined))
    kept = np.arange(len(tracks)) % (len(tracks) // _SEGMENTS + 1) == 0
    rows = np.flatnonzero(kept | np.append(True, ~joined) | np.append(~joined, True))
    unbroken = np.diff(stretch[rows]) == 0
    return rows[:-1][unbroken], rows[1:][unbroken]


def density_map(
    analysis: Analysis, sheet: Sheet, *, highest: bool, beside: Analysis | None = None
) -> Figure:
    """The highest or the mean density of each cell, over all runs.

    A map that stands `beside` another case's is half as wide, and has the same scale.
    """
    density = analysis.crowding.highest if highest else analysis.crowding.mean
    summary = pooled_figures(analysis.figures)
    peak, at = summary["peak_density"], summary["peak_density_at"]
    peaks = [peak, *(run["peak_density"] for run in (beside.figures if beside else ()))]
    # Each scale reaches at least a crowded value, so that a thin crowd never looks black.
    top: float = max(*peaks, 4) if highest else max(float(np.nanquantile(density, 0.999)), 1)
    is_wide = beside is None and map_size(sheet.scene, WIDTH, 7)[1] < 4.5
    figure = _figure(sheet, WIDTH, 7) if is_wide else _figure(sheet, WIDTH / 2, 6)
    axes = figure.subplots()
    draw_scene(axes, sheet.scene, names=False)
    limits = axes.get_xlim(), axes.get_ylim()
    for name, floor in sheet.floors.items():
        cells, extent = _cells_over(floor, sheet.offsets[name], analysis.crowding.grid)
        if density[cells].size and name not in analysis.scene.connectors("escalator", "lift"):
            image = axes.imshow(
                density[cells],
                origin="lower",
                extent=extent,
                cmap="magma_r",
                vmin=0,
                vmax=top,
                interpolation="nearest",
                in_layout=False,
                zorder=1,
            )
            image.set_clip_path(clip_to(axes, floor))
    if highest and peak and at.get("level", "") in sheet.floors:
        axes.plot(at["x"], at["y"], "o", ms=9, mfc="none", mec="#56b4e9", mew=2, zorder=7)
    axes.set(xlim=limits[0], ylim=limits[1])
    axes.set_title(label(sheet.level), weight="bold")
    figure.colorbar(image, label=say("People/m²"), shrink=0.8, aspect=25)
    return figure


def _cells_over(
    floor: BaseGeometry, offset: Floats, grid: Grid
) -> tuple[tuple[slice, slice], tuple[float, float, float, float]]:
    """The rows and columns of the plane's grid over a floor, and their extent on its map."""
    corners = (np.reshape(floor.bounds, (2, 2)) + offset - grid.origin) / grid.cell
    cells = np.array([np.floor(corners[0]), np.ceil(corners[1])]).clip(0, grid.areas.shape[::-1])
    (left, bottom), (right, top) = (cells * grid.cell + grid.origin - offset).tolist()
    (west, south), (east, north) = cells.astype(int)
    return (slice(south, north), slice(west, east)), (left, right, bottom, top)


def _figure(sheet: Sheet, width: float, tallest: float) -> Figure:
    """Levels are drawn lower, so that a few fit on a page."""
    size = map_size(sheet.scene, width, min(tallest, 4.2) if sheet.level else tallest)
    return Figure(size, layout="compressed")
