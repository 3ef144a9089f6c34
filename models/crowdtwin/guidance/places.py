"""A spot on the floor as it is said over a radio."""

import math
from collections.abc import Iterator
from dataclasses import replace

import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.crowd.plan import Plan, Point, PostGuide
from crowdtwin.languages.messages import stored, title
from crowdtwin.site.layout import AutomaticZone
from crowdtwin.site.site import Site

AT = 2.0
"""Metres from a place within which one is at it."""

OUT_OF_SIGHT = 8.0
"""Metres that a landmark counts as further away if a wall hides it."""

BEARINGS = (
    stored("east"),
    stored("north-east"),
    stored("north"),
    stored("north-west"),
    stored("west"),
    stored("south-west"),
    stored("south"),
    stored("south-east"),
)


def in_plane(site: Site, position: Point, level: str | None) -> Point:
    """A spot of a level in the plane of an unfolded site."""
    plane = site.unfolding
    x, y = plane.unfold([position], plane.number(level))[0] if plane else position
    return float(x), float(y)


def with_places(site: Site, plan: Plan) -> Plan:
    """The plan with the `place` of each guide."""
    return tuple(
        replace(action, place=place_name(site, in_plane(site, action.position, action.level)))
        if isinstance(action, PostGuide)
        else action
        for action in plan
    )


def place_name(site: Site, spot: Point) -> str:
    """Such as "at exit North" or "5 m west of the middle of Gates". North is where y grows."""
    point, floor = shapely.Point(spot), site.floor.buffer(0.05)
    lines = {name: shapely.shortest_line(shape, point) for name, shape in _landmarks(site)}
    if not lines:
        return ""
    name = min(lines, key=lambda n: lines[n].length + OUT_OF_SIGHT * (not floor.covers(lines[n])))
    if lines[name].length <= AT:
        return stored("at {phrase}", phrase=name)
    (x, y), _ = lines[name].coords
    bearing = BEARINGS[round(math.atan2(spot[1] - y, spot[0] - x) / (math.pi / 4)) % 8]
    return stored(
        "{metres:.0f} m {phrase_1} of {phrase_2}",
        metres=lines[name].length,
        phrase_1=bearing,
        phrase_2=name,
    )


def _landmarks(site: Site) -> Iterator[tuple[str, BaseGeometry]]:
    for kind, parts in (("exit", site.exits), ("entrance", site.entrances)):
        for name, part in parts.items():
            label = (
                stored("exit {name}", name=title(name))
                if kind == "exit"
                else stored("entrance {name}", name=title(name))
            )
            label = title(name) if kind in name.lower() else label
            yield label, (part.area & site.floor).point_on_surface()
    for name, zone in site.zones.items():
        if not isinstance(zone, AutomaticZone):
            yield (
                stored("the middle of {name}", name=title(name)),
                (zone.area & site.floor).point_on_surface(),
            )
    if plane := site.unfolding:
        for name, way in plane.ways.items():
            ends = [plane.unfold_shape(seam.line, seam.near) for seam in way.seams]
            yield title(name), shapely.union_all(ends)
