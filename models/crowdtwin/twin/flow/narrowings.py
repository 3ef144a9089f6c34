"""The places where a floor narrows, as lines from wall to wall."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats

WIDEST = 5.0
"""Metres. A wider opening passes more than 12 people a second."""

PILLAR = 1.3
"""Metres of radius up to which people pass an obstacle on both sides."""

SAME_PLACE = 0.75

DOOR_FLOWS = {0.3: 0, 0.6: 1.45, 0.8: 1.6, 1: 1.63, 1.5: 1.75, 2: 1.78, 3: 2.0, 4: 2.24, 5: 2.5}
"""People/(m·s) that the default crowd model passes through a door of so many metres."""


class Narrowing(NamedTuple):
    """An opening."""

    line: shapely.LineString
    capacity: float
    """People/s."""


def door_capacity(width: float) -> float:
    """People/s."""
    return float(width * np.interp(width, list(DOOR_FLOWS), list(DOOR_FLOWS.values())))


def narrowings(floor: BaseGeometry) -> list[Narrowing]:
    """From each corner that juts out, the shortest line across the floor. The narrowest first."""
    parts = shapely.get_parts(shapely.orient_polygons(floor.simplify(0.005)))
    pillars = [shapely.Polygon(r) for p in parts for r in p.interiors]
    hall = shapely.union_all(
        [
            *parts,
            *(pillar for pillar in pillars if shapely.minimum_bounding_radius(pillar) <= PILLAR),
        ]
    )
    hall, found = hall.buffer(-0.01, join_style="mitre"), []
    for ends in _chords(parts):
        middle, along = ends.mean(axis=0), (ends[1] - ends[0]) / np.hypot(*(ends[1] - ends[0]))
        # A row of pillars or turnstiles is one opening with several gaps.
        far = shapely.LineString([middle - 3 * WIDEST * along, middle + 3 * WIDEST * along])
        lines = shapely.get_parts(far & hall)
        for line in lines[shapely.dwithin(lines, shapely.Point(middle), 0.01)][:1]:
            gaps = shapely.length(shapely.get_parts(shapely.line_merge(line & floor))) + 0.02
            if gaps.sum() <= WIDEST and (capacity := sum(map(door_capacity, gaps))) > 0:
                found.append(
                    Narrowing(shapely.LineString(np.array(line.coords)[[0, -1]]), capacity)
                )
    found.sort(key=lambda narrowing: round(narrowing.capacity, 2))
    middles = shapely.centroid(np.array([narrowing.line for narrowing in found], object))
    is_kept = np.ones(len(found), bool)
    for first, second in shapely.STRtree(middles).query(middles, "dwithin", SAME_PLACE).T:
        is_kept[second] &= not (first < second and is_kept[first])
    return [narrowing for narrowing, kept in zip(found, is_kept, strict=True) if kept]


def _chords(parts: np.ndarray) -> list[Floats]:
    rings = [np.array(ring.coords)[:-1] for ring in shapely.get_rings(parts)]
    here = np.vstack(rings)
    back, on = (
        np.vstack([np.roll(ring, turn, axis=0) for ring in rings]) - here for turn in (1, -1)
    )
    walls = np.asarray(shapely.linestrings(np.stack([here, here + on], axis=1)))
    juts = np.flatnonzero(back[:, 0] * on[:, 1] - back[:, 1] * on[:, 0] > 0)
    corner, wall = shapely.STRtree(walls).query(shapely.points(here[juts]), "dwithin", WIDEST)
    corner = juts[corner]
    lines = np.asarray(shapely.shortest_line(shapely.points(here[corner]), walls[wall]))
    ends, lengths = shapely.get_coordinates(lines).reshape(-1, 2, 2), shapely.length(lines)
    fits = lengths > 0.2
    for side in (back[corner], on[corner]):
        fits &= np.sum((ends[:, 1] - ends[:, 0]) * side, axis=1) <= 0.1 * lengths * np.hypot(
            *side.T
        )
    room = shapely.union_all(parts).buffer(0.02)
    shapely.prepare(room)
    rows = np.flatnonzero(fits)[shapely.covers(room, lines[fits])]
    rows = rows[np.argsort(lengths[rows], kind="stable")]
    return list(ends[rows[np.unique(corner[rows], return_index=True)[1]]])
