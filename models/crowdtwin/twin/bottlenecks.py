"""Doors between rooms and mouths of passages: where a crowd jams well short of its exit."""

from collections.abc import Iterator
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.site.site import Site

GAPS = (1.5, 3.0)
"""Metres. For each in turn, a room is what a disc of that width can sweep, and its narrowings are
the ways out that the disc does not fit through."""

SMALLEST_ROOM = 50.0
"""m². A smaller one holds too few to fill a zone."""

MOST_ROOMS = 24

PADDING = 0.05
"""Metres by which walls are thickened. A room then overlaps its walls, which leaves no slivers
along them, and yet never reaches through a thin one."""

TOUCH = 0.001


class Bottleneck(NamedTuple):
    """One way out of a room."""

    exit: str
    """The nearest exit beyond it."""

    front: BaseGeometry
    """The floor on the room's side of it."""


def bottlenecks(site: Site, depth: float) -> Iterator[Bottleneck]:
    """Those that lead to an exit, with fronts `depth` metres deep; the largest rooms' first."""
    plain = site.floor.simplify(PADDING / 5)
    floor = plain.buffer(-PADDING, join_style="mitre")
    for gap in GAPS:
        rooms = shapely.buffer(shapely.get_parts(plain.buffer(-gap / 2)), gap / 2)
        for room in sorted(rooms, key=lambda room: -room.area)[:MOST_ROOMS]:
            if room.area >= SMALLEST_ROOM:
                yield from _ways_out(site, floor, room, depth)


def _ways_out(
    site: Site, floor: BaseGeometry, room: BaseGeometry, depth: float
) -> Iterator[Bottleneck]:
    elsewhere = {n: e.area for n, e in site.exits.items() if not e.area.dwithin(room, TOUCH)}
    rim = room.buffer(TOUCH)
    for beyond in shapely.get_parts(floor - room) if elsewhere else ():
        exits = {name: area for name, area in elsewhere.items() if area.dwithin(beyond, PADDING)}
        mouths = shapely.get_parts(beyond & rim) if exits else ()
        for mouth in sorted(mouths, key=lambda mouth: -mouth.area):
            around = (mouth.convex_hull.buffer(depth, quad_segs=4) & floor) - beyond
            pieces = [p for p in shapely.get_parts(around) if p.dwithin(mouth, TOUCH)]
            if pieces and (front := max(pieces, key=lambda piece: piece.area)).area > 1:
                front = front.simplify(PADDING / 5).buffer(PADDING, join_style="mitre")
                yield Bottleneck(min(exits, key=lambda name: exits[name].distance(mouth)), front)
