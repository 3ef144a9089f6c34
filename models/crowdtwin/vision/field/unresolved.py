"""Where there is a crowd that even the counter cannot count."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Bools, Floats
from crowdtwin.tracks.density_field import CELL, cells_area
from crowdtwin.vision.faults import Fault
from crowdtwin.vision.field.head_plane import HeadPlane

CROWD = 0.8
"""People/m² from which heads that are too small, or seen too flatly, run together."""

DENSE_CROWD, SPILL = 2.0, 1.5
"""People/m² at the picture's edge from which a crowd is taken to go on beyond it, and how many
metres. Fewer are coming or going, as at the edge of any view."""

SMOOTHING = 0.75
"""Metres over which density is judged."""

HOLD = 3.0
"""Seconds that a cell stays flagged, so that it does not flicker."""


class UnresolvedFloor:
    """Takes the counter's looks in the order of their times."""

    def __init__(self, plane: HeadPlane) -> None:
        self._plane, self._out_of_sight = plane, plane.covered & ~plane.counted
        self._edge = maximum_filter(self._out_of_sight, 3)
        self._flagged_at = np.full(plane.shape, -math.inf)

    def update(self, t: float, people: Floats, taken: Bools) -> tuple[BaseGeometry, Fault | None]:
        """The floor with a lower bound, and why, given the cells that the counter has `taken`."""
        plane = self._plane
        around, cells = (
            gaussian_filter(values * taken, SMOOTHING / CELL, mode="constant")
            for values in (people, 1.0)
        )
        density = taken * around / np.maximum(cells * CELL**2, 1e-9)
        beyond = maximum_filter(self._edge & (density >= DENSE_CROWD), 1 + 2 * round(SPILL / CELL))
        self._flagged_at[((density >= CROWD) & ~plane.resolved) | (beyond & self._out_of_sight)] = t
        flagged = t - self._flagged_at <= HOLD
        fault = Fault.CROWDED if (flagged & plane.counted).any() else Fault.CUT_OFF
        return cells_area(plane.cells[flagged.ravel()]), fault if flagged.any() else None
