"""The floor that a queue fills before a line or an exit, and the zones that it is then in."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats
from crowdtwin.crowd.demand import BIN
from crowdtwin.site.connectors import Connector
from crowdtwin.site.site import Site

DEPTHS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 25.0, 50.0, 100.0)
"""Metres from the line at which the floor is measured."""

SAME_OPENING = 0.3

QUEUES = (0.0, 20.0, 50.0, 100.0, 180.0, 500.0)
PRESSING = (2.2, 2.3, 3.3, 5.2, 6.4, 6.8)
ORDERLY = (2.0, 2.2, 2.6, 3.0, 3.4, 3.8)
"""People/m² at which the default crowd model stands in a queue of so many: before a door or steps,
and before gates and lifts."""

SETTLING = 5.0
"""Seconds in which a queue closes up to that density, to within 1/e."""


@dataclass(frozen=True, eq=False)
class Front:
    """Before `shape`. If that is passed in the direction `onward`, only its near side counts."""

    site: Site
    shape: BaseGeometry
    openings: np.ndarray
    """The lines of all the site's narrowings."""

    onward: Floats | None = None
    is_orderly: bool = False

    def in_zones(self, queue: Floats) -> Floats:
        """The people and the m² of a queue in each zone, (2, runs, bins, zones)."""
        settled = np.interp(queue, QUEUES, ORDERLY if self.is_orderly else PRESSING)
        kept, first = np.exp(-BIN / SETTLING), settled[:, :1]
        from scipy.signal import lfilter

        density = first + lfilter([1 - kept], [1, -kept], settled - first, axis=1)
        floor, *zones = self._areas.T
        areas = np.zeros((*queue.shape, len(zones)))
        for index in np.flatnonzero(self._areas[-1, 1:]):
            areas[..., index] = np.interp(queue / density, floor, zones[index])
        return np.array([density[..., None] * areas, areas])

    @cached_property
    def _areas(self) -> Floats:
        """As a queue grows, the m² of floor that it fills, and of those the m² in each zone.

        It fills its own room before it backs up through an opening.
        """
        start, own = self.shape, [self.shape.convex_hull] * (self.onward is not None)
        if self.onward is not None:
            start = shapely.transform(self.shape, lambda xy: xy - 0.1 * np.asarray(self.onward))
        floor = self.site.floor - _barrier([*own, *self._ways()])
        others = self.openings[~shapely.dwithin(self.openings, self.shape, SAME_OPENING)]
        zones = np.array([zone.area for zone in self.site.zones.values()], object)
        rows = [np.zeros(len(zones) + 1)]
        room: BaseGeometry = shapely.Polygon()
        for part in (floor - _barrier(others), floor):
            for depth in DEPTHS:
                pieces = shapely.get_parts(self.shape.buffer(depth, quad_segs=4) & part)
                filled = shapely.union_all([room, *pieces[shapely.intersects(pieces, start)]])
                if filled.area > rows[-1][0] + 0.01:
                    rows.append(
                        np.append(filled.area, shapely.area(shapely.intersection(zones, filled)))
                    )
            room = filled
        return np.array(rows)

    def _ways(self) -> Iterator[BaseGeometry]:
        """The lines of gates and doors, and the ends of connectors."""
        plane = self.site.unfolding
        for way in plane.ways.values() if plane else ():
            assert plane
            if isinstance(way.part, Connector):
                yield from (plane.unfold_shape(seam.line, seam.near) for seam in way.seams)
            else:
                yield plane.unfold_shape(way.part.line, way.seams[0].near)


def _barrier(lines: Iterable[BaseGeometry]) -> BaseGeometry:
    return shapely.union_all([line.buffer(0.04, cap_style="square") for line in lines])
