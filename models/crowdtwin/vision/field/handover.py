"""Which cells the counter answers for: those where it finds people whom the tracks miss.

Both are compared around each cell, since they never put one person on quite the same spot. The
counter takes a cell as soon as a few people are missed, so the count hardly jumps, and gives it
back once both have agreed for a while.
"""

import math

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter

from crowdtwin.arrays import Bools, Floats
from crowdtwin.tracks.density_field import CELL
from crowdtwin.vision.field.head_plane import HeadPlane

NEAR, WIDE = 1.2, 3.0
"""Metres: the deviations of the Gaussian windows that compare a knot, and a thin crowd."""

MISSED, MISSED_FROM_ABOVE, MISSED_SHARE = 2.2, 0.6, 0.1
"""People missed in a window for the counter to take over, and more by this share of the tracked."""

LOCALLY = 0.3
"""People who must be missed near a cell for a thin crowd around it to matter."""

BESIDE, SOMEONE = 0.6, 0.15
"""Metres of the window in which this much of a head must be, so that a crowd does not take the
empty floor around it."""

KEEPING = 0.5
"""The share of these limits at which the counter keeps a cell that it has."""

BORDER = 0.5
"""Metres that it takes beyond such cells, so that the seam runs where few people are."""

HOLD = 4.0
"""Seconds of agreement after which a cell goes back to the tracks."""


class Handover:
    """Takes the counter's looks in the order of their times."""

    def __init__(self, plane: HeadPlane) -> None:
        self._plane = plane
        self._missed_at = np.full(plane.shape, -math.inf)
        self.taken: Bools = np.zeros(plane.shape, bool)

    def update(self, t: float, counted: Floats, tracked: Floats) -> None:
        """Compare the people `counted` and `tracked` in each cell."""
        limit = np.where(self._plane.steep, MISSED_FROM_ABOVE, MISSED)
        ease = np.where(self.taken, KEEPING, 1.0)
        near, wide = (
            _in_window(counted - tracked, radius)
            - ease * MISSED_SHARE * _in_window(tracked, radius)
            for radius in (NEAR, WIDE)
        )
        is_thin = (wide > ease * np.maximum(limit, MISSED)) & (near > ease * LOCALLY)
        missed = ((near > ease * limit) | is_thin) & (_in_window(counted, BESIDE) > SOMEONE)
        if missed.any():
            self._missed_at[distance_transform_edt(~missed, CELL) <= BORDER] = t
        self.taken = self._plane.counted & (t - self._missed_at <= HOLD)


def _in_window(people: Floats, radius: float) -> Floats:
    """The people around each cell, where one on the cell itself counts as one."""
    sigma = radius / CELL
    return gaussian_filter(people, sigma, mode="constant", truncate=2.5) * 2 * np.pi * sigma**2
