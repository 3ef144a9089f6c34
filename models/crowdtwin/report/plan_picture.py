"""A site's floor as it was understood, over what was left out of its plan."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely.geometry.base import BaseGeometry
from shapely.plotting import patch_from_polygon

from crowdtwin.atomic import atomic_path
from crowdtwin.errors import InputError
from crowdtwin.fonts import set_fonts
from crowdtwin.languages.messages import marked, say
from crowdtwin.report.canvas import (
    BLUE,
    COLOURS,
    FAINT,
    GREEN,
    INK,
    ORANGE,
    WAY_COLOURS,
    WIDTH,
    draw_mark,
    house_style,
)
from crowdtwin.report.cells import KIND_NAMES
from crowdtwin.report.labels import Spot, corner_of, label, middle_of, name_spots
from crowdtwin.site.plans.drawing import Element, Omission, Role
from crowdtwin.site.plans.left_out import tally
from crowdtwin.site.plans.reading import Reading
from crowdtwin.site.shapes import Shape, simple_parts
from crowdtwin.site.sketch import Sketch

SUFFIXES = (".png", ".svg", ".pdf")

FLOOR, RED = "#cfe6f5", "#d0021b"

_MOST_GROUPS, _MOST_PIXELS = 14, 20_000
_WIDTH = 11.0
"""Inches."""


@dataclass(frozen=True)
class _Pen:
    colour: str
    order: float
    width: float = 1.0
    dashes: str = "-"
    fill: float = 0.0
    """The opacity inside polygons."""

    marker: str = "."


_LEFT_OUT = {
    Omission.UNREAD: _Pen(RED, 9, 1.8, marker="X"),
    Omission.FAR: _Pen(RED, 9, 1.8, "--"),
    Omission.UNKNOWN_LAYER: _Pen("#b8008a", 1.6, 1.5, "--"),
    Omission.OTHER_LAYER: _Pen("#8a6d00", 1.5, 1.0, "--"),
    Omission.HIDDEN: _Pen("#7b61c4", 1.4, 1.0, ":"),
    Omission.OTHER_STOREY: _Pen("#b4bcc6", 1.3, 0.7),
    Omission.PAPER: _Pen(FAINT, 1.2, 0.7, ":"),
    Omission.ANNOTATION: _Pen("#9aa5b1", 1.1, 0.5, ":"),
}
_READ = {
    Role.FLOOR: ("Outlines of the floor", _Pen(BLUE, 3, 0.9)),
    Role.OBSTACLE: ("Walls and obstacles", _Pen(INK, 4, 0.7, fill=0.45)),
    Role.DOOR: ("Doors", _Pen("#00a6a6", 5, 2.5, marker="D")),
}
_SITE = {
    "obstacles": (marked("Obstacles of the site file"), _Pen(INK, 4, 0.7, fill=0.25)),
    "crowd": (marked("Crowd"), _Pen(FAINT, 5, 0.9, ":", 0.08)),
    "waypoints": (marked("Waypoints"), _Pen("#cc79a7", 5, 1.2, "--")),
    "slow_areas": (marked("Slow areas"), _Pen("#e69f00", 5, 0.8, fill=0.25)),
    "zones": (marked("Zones"), _Pen(INK, 6, 1.0, "-.")),
    "lines": (marked("Counting lines"), _Pen(ORANGE, 7, 1.8)),
    "entrances": (marked("Entrances"), _Pen(BLUE, 7, 1.2, fill=0.6)),
    "exits": (marked("Exits"), _Pen(GREEN, 7, 1.2, fill=0.7)),
}

_Group = tuple[str, _Pen, Sequence[BaseGeometry]]


def check_picture_name(path: Path) -> None:
    """Refuse a format that cannot be written."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"this is no picture's name. End it in {', '.join(SUFFIXES)}.", file=path)


def save_plan_picture(sketch: Sketch, path: Path, *, title: str, problem: str | None) -> None:
    """Write the picture, with the `problem` for which the site is refused above it."""
    with house_style(), atomic_path(path) as scratch:
        figure = plan_figure(sketch, title, problem)
        set_fonts(figure)
        figure.savefig(scratch, dpi=min(150, _MOST_PIXELS / figure.get_figheight()))


def plan_figure(sketch: Sketch, title: str, problem: str | None) -> Figure:
    """A map of each level, and below each a legend that counts what was left out."""
    heading = textwrap.wrap(_printable(f"Refused: {problem}"), 125, max_lines=7) if problem else []
    plans = [_Plan(*sheet, _WIDTH, 6 if sketch.levels else 9) for sheet in sketch.sheets.items()]
    heights = [0.35 + 0.2 * len(heading), *(plan.height for plan in plans)]
    figure = Figure((_WIDTH, sum(heights)))
    top, *panels = np.ravel(np.array(figure.subfigures(len(heights), height_ratios=heights)))
    top.text(0.01, 1 - 0.1 / heights[0], label(title), va="top", size=12, weight="bold")
    top.text(0.01, 0, "\n".join(heading), va="bottom", color=RED, size=9.5)
    for plan, panel in zip(plans, panels, strict=True):
        plan.draw(panel)
    return figure


def level_figures(sketch: Sketch) -> Iterator[tuple[str, Figure]]:
    """Each level's name and its map, to stand on a page."""
    for name, sheet in sketch.sheets.items():
        plan = _Plan(name, sheet, WIDTH, 3.6)
        plan.draw(figure := Figure((WIDTH, plan.height)))
        yield name, figure


class _Plan:
    """One level's map, laid out for so many inches of width and of the map's height."""

    def __init__(self, name: str, sketch: Sketch, width: float, tallest: float) -> None:
        self._name, self._sketch, reading = name, sketch, sketch.reading
        is_placed = reading.in_metres or not reading.elements
        self._shapes, self._marks = (sketch.shapes, sketch.marks) if is_placed else ({}, {})
        own = [
            (say(name), pen, list(self._shapes[key].values()))
            for key, (name, pen) in _SITE.items()
            if self._shapes.get(key)
        ]
        self._groups: list[_Group] = [*_plan_groups(reading), *own]
        shapes = [shape for _, _, these in self._groups for shape in these]
        self._view = _view(reading, shapes, [mark.shape for mark in self._marks.values()])
        self._groups += (left_out := _left_out_groups(reading.elements, self._view))
        self._kinds = dict.fromkeys(mark.kind for mark in self._marks.values())
        self._columns = 1 if left_out else 4
        rows = -(-(1 + len(self._groups) + len(self._kinds)) // self._columns)
        left, bottom, right, top = self._view.bounds
        height = float(np.clip((width - 1) * (top - bottom) / (right - left), 1.5, tallest))
        self.height = height + 1.1 + 0.2 * rows

    def draw(self, figure: Figure | SubFigure) -> None:
        axes, reading, elevation = figure.subplots(), self._sketch.reading, self._sketch.elevation
        handles = [_draw(axes, *group) for group in self._groups]
        if reading.floor is not None:
            name = "Floor as far as it was read" if reading.problem else say("Floor")
            # Translucent, so that what was left out shows through.
            style: dict[str, Any] = {"fc": to_rgba(FLOOR, 0.6), "ec": INK, "lw": 1.1}
            axes.add_artist(_patch(reading.floor, zorder=2, **style))
            handles.insert(0, Patch(label=f"{name}: {reading.floor.area:,.1f} m²", **style))
        for mark in self._marks.values():
            draw_mark(axes, mark, fill=0.2)
        handles += [Line2D([], [], c=WAY_COLOURS[k], label=say(KIND_NAMES[k])) for k in self._kinds]
        left, bottom, right, top = self._view.bounds
        unit = "m" if reading.in_metres else "as in the file"
        axes.set(xlim=(left, right), ylim=(bottom, top), xlabel=f"x ({unit})", ylabel=f"y ({unit})")
        axes.set_aspect("equal")
        axes.ticklabel_format(style="plain")
        title = label(self._name) + (
            "" if elevation is None else say(", at {elevation:g} m", elevation=elevation)
        )
        axes.set_title(title, weight="bold")
        name_spots(axes, list(self._spots()))
        if handles:
            figure.legend(
                handles=handles, loc="outside lower left", fontsize=9, ncols=self._columns
            )

    def _spots(self) -> Iterator[Spot]:
        for key in ("exits", "entrances", "lines"):
            yield from ((name, middle_of(at)) for name, at in self._shapes.get(key, {}).items())
        yield from ((name, middle_of(mark.shape)) for name, mark in self._marks.items())
        for key in ("zones", "slow_areas", "crowd"):
            yield from ((name, corner_of(at)) for name, at in self._shapes.get(key, {}).items())


def _plan_groups(reading: Reading) -> list[_Group]:
    """By role, or by what stopped the reading: storeys or layers that were not told apart."""
    used = [element for element in reading.elements if not element.omission]
    if all(element.role for element in used) and (reading.floor or len(reading.storeys) < 2):
        roles = [role for role in _READ if role is not Role.FLOOR or reading.floor is None]
        found = [(*_READ[role], _drawn([e for e in used if e.role is role])) for role in roles]
        return [
            (name, pen, [*shapes, *_solid(shapes, reading.floor)] if pen.fill else shapes)
            for name, pen, shapes in found
            if shapes
        ]
    by_name: dict[str, list[Element]] = defaultdict(list)
    for element in used:
        levels = [f"Level {label(level)}" for level in sorted(element.levels)] or ["No level"]
        for name in levels if reading.storeys else [f"Layer {label(element.layer)}"]:
            has_room = name in by_name or len(by_name) < _MOST_GROUPS
            by_name[name if has_room else "Others"].append(element)
    return [
        (name, _Pen(colour, 3, 1.2, fill=0.15), _drawn(by_name[name]))
        for name, colour in zip(by_name, cycle(COLOURS))
    ]


def _solid(shapes: Sequence[BaseGeometry], floor: BaseGeometry | None) -> list[BaseGeometry]:
    """What the closed lines of walls enclose that is not floor."""
    lines = (part for shape in shapes for part in simple_parts(shape))
    rings = [
        shapely.Polygon(line.coords) for line in lines if line.is_closed and len(line.coords) > 3
    ]
    if floor is None or not rings:
        return []
    solid = shapely.union_all(shapely.make_valid(rings, method="structure", keep_collapsed=False))
    return [solid.difference(floor)]


def _left_out_groups(elements: Sequence[Element], view: BaseGeometry) -> list[_Group]:
    groups: list[_Group] = []
    for omission, pen in _LEFT_OUT.items():
        if not (these := [element for element in elements if element.omission is omission]):
            continue
        counts = [f"{row.count:,} {label(row.kind)} on {label(row.layer)}" for row in tally(these)]
        text = textwrap.shorten(", ".join(counts), 85, placeholder=" …")
        shown = [shape for shape in _drawn(these) if shape.envelope.intersects(view)]
        name = f"Left out ({omission.value}): {text}{'' if shown else '; not in the picture'}"
        groups.append((name, pen, shown))
    return groups


def _drawn(elements: Sequence[Element]) -> list[BaseGeometry]:
    shapes = (shape for element in elements for shape in (element.shape, element.body))
    return [shape for shape in shapes if np.isfinite(shape.bounds).all()]


def _view(
    reading: Reading, shapes: Sequence[BaseGeometry], ways: Sequence[BaseGeometry]
) -> BaseGeometry:
    """Around the floor and what is near it, so that a stray does not shrink it to a dot."""
    everything = _drawn([e for e in reading.elements if e.omission is not Omission.FAR])
    core = [*([reading.floor] if reading.floor is not None else shapes or everything), *ways]
    left, bottom, right, top = shapely.total_bounds(core) if core else (0, 0, 1, 1)
    size = max(right - left, top - bottom) or 1.0
    near = shapely.box(left - size / 2, bottom - size / 2, right + size / 2, top + size / 2)
    inside = [shape for shape in (*shapes, *everything) if near.covers(shape.envelope)]
    left, bottom, right, top = shapely.total_bounds([*core, *inside] or [near])
    margin = 0.03 * size
    return shapely.box(left - margin, bottom - margin, right + margin, top + margin)


def _draw(axes: Axes, name: str, pen: _Pen, shapes: Sequence[BaseGeometry]) -> Artist:
    """Draw shapes, and return their entry for the legend."""
    parts = [part for shape in shapes for part in simple_parts(shape)]
    areas = [part for part in parts if isinstance(part, shapely.Polygon)]
    lines = [*(p for p in parts if isinstance(p, shapely.LineString)), *_rings(areas)]
    points = shapely.get_coordinates([part for part in parts if isinstance(part, shapely.Point)])
    face = to_rgba(pen.colour, pen.fill)
    if areas and pen.fill:
        axes.add_artist(_patch(shapely.MultiPolygon(areas), fc=face, lw=0, zorder=pen.order))
    stroke: dict[str, Any] = {"color": pen.colour, "linewidth": pen.width, "linestyle": pen.dashes}
    segments = [shapely.get_coordinates(line) for line in lines]
    drawn = LineCollection(segments, zorder=pen.order, in_layout=False, **stroke)
    axes.add_collection(drawn, autolim=False)
    size = 9 if pen.marker == "X" else 4
    axes.plot(*points.T, pen.marker, color=pen.colour, ms=size, zorder=pen.order, in_layout=False)
    if areas and pen.fill:
        return Patch(fc=face, ec=pen.colour, ls=pen.dashes, lw=pen.width, label=name)
    return Line2D([], [], marker=pen.marker if len(points) else "", ms=size, label=name, **stroke)


def _rings(areas: Sequence[BaseGeometry]) -> list[BaseGeometry]:
    return list(shapely.get_rings(np.array(areas, object)))


def _patch(area: Shape, **style: Any) -> Patch:
    return patch_from_polygon(shapely.orient_polygons(area), in_layout=False, **style)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
