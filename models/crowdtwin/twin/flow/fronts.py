"""The floor that a queue fills before a line or an exit, and the zones that it is then in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats
from crowdtwin.site.site import Site

DEPTHS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 25.0, 50.0, 100.0)
"""Metres from the line at which the floor is measured."""

QUEUES = (0.0, 20.0, 50.0, 180.0, 500.0)
PRESSING = (2.2, 2.4, 3.2, 6.3, 6.7)
ORDERLY = (2.0, 2.2, 2.6, 3.4, 3.8)
"""People/m² at which the default crowd model stands in a queue of so many: before a door or steps,
and before gates, lifts and shut exits."""


@dataclass(frozen=True, eq=False)
class Front:
    """Before `shape`. If that is passed in the direction `onward`, only its near side counts."""

    site: Site
    shape: BaseGeometry
    onward: Floats | None = None
    is_orderly: bool = False

    def in_zones(self, queue: Floats) -> Floats:
        """How many of a queue, of any shape of array, stand in each zone."""
        density = np.interp(queue, QUEUES, ORDERLY if self.is_orderly else PRESSING)
        floor, *zones = self._areas.T
        counts = np.zeros((*queue.shape, len(zones)))
        for index in np.flatnonzero(self._areas[-1, 1:]):
            counts[..., index] = density * np.interp(queue / density, floor, zones[index])
        return counts

    @cached_property
    def _areas(self) -> Floats:
        """For each depth, the m² of floor within it, and of those the m² in each zone."""
        floor, start = self.site.floor, self.shape
        if self.onward is not None:
            floor = floor - self.shape.convex_hull.buffer(0.04, cap_style="square")
            start = shapely.transform(self.shape, lambda xy: xy - 0.1 * np.asarray(self.onward))
        if plane := self.site.unfolding:
            ways = [way for way in plane.ways.values() if not way.is_connector]
            lines = [plane.unfold_shape(way.part.line, way.seams[0].near) for way in ways]  # type: ignore[union-attr]
            floor = floor - shapely.union_all(shapely.buffer(lines, 0.04, cap_style="square"))
        zones = np.array([zone.area for zone in self.site.zones.values()], object)
        rows = [np.zeros(len(zones) + 1)]
        for depth in DEPTHS:
            pieces = shapely.get_parts(self.shape.buffer(depth, quad_segs=4) & floor)
            filled = shapely.union_all(pieces[shapely.intersects(pieces, start)])
            rows.append(np.append(filled.area, shapely.area(shapely.intersection(zones, filled))))
        return np.array(rows)
