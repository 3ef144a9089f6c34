"""The zones of connectors, gate lines and doors."""

from collections.abc import Iterator

import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.site.layout import WARNING_DENSITY, AutomaticZone, Zone
from crowdtwin.site.unfolding.plane import Unfolding
from crowdtwin.site.unfolding.seams import Seam, polygons
from crowdtwin.site.unfolding.ways import Way

DEPTH = 3.0
"""Metres from a line that the zone before it reaches."""

THRESHOLDS = {"stairs": 2.7, "ramp": WARNING_DENSITY, "escalator": 4.5}
"""People/m² on a connector. On stairs Fruin's level F begins there. An escalator holds 4 when it
runs full, which is no danger while it can deliver."""


def way_zones(plane: Unfolding) -> Iterator[tuple[str, Zone]]:
    """Each connector itself, and then the floor at each side of each way, with their names."""
    for name, way in plane.ways.items():
        if way.kind in THRESHOLDS:
            area = plane.unfold_shape(plane.floors[name], name)
            yield name, AutomaticZone(area=area, threshold=THRESHOLDS[way.kind], level=name)
    for name, way in plane.ways.items():
        for side, (level, area) in fronts(plane, way).items():
            yield f"{name} ({side})", AutomaticZone(area=area, level=level or None)


def fronts(plane: Unfolding, way: Way) -> dict[str, tuple[str, BaseGeometry]]:
    """The level and, in the plane, the floor where people queue for a way.

    The first is where those wait who go forward. Each is named by its level or its side.
    """
    if way.is_connector:
        sides = [[seam] for seam in way.seams]
    else:
        sides = [list(way.seams), [seam.reversed() for seam in way.seams]]
    are_apart = len({seams[0].near for seams in sides}) == len(sides)
    found = {}
    for number, seams in enumerate(sides):
        level = seams[0].near
        name = level if are_apart else f"{way.towards[1 - number]} side"
        found[name] = level, plane.unfold_shape(_front(plane.floors[level], seams), level)
    return found


def _front(floor: BaseGeometry, seams: list[Seam]) -> BaseGeometry:
    lines = shapely.MultiLineString([seam.line for seam in seams])
    before = shapely.union_all([seam.patch(-DEPTH, -0.01, margin=DEPTH) for seam in seams])
    pieces = shapely.get_parts(lines.buffer(DEPTH, quad_segs=4) & before & floor)
    return polygons(shapely.union_all(pieces[shapely.dwithin(pieces, lines, 0.05)]))
