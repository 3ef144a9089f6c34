"""Fruin's levels of service for walkways."""

import numpy as np
from numpy.typing import ArrayLike

from crowdtwin.arrays import Ints

FRUIN_LEVELS = "ABCDEF"
FRUIN_BOUNDS = (0.31, 0.43, 0.72, 1.08, 2.17)
"""People/m² at which the levels A to E end (Fruin 1971); F is above."""


def fruin_level(density: ArrayLike) -> Ints:
    """The index into `FRUIN_LEVELS` of each density in people/m², and -1 where it is NaN."""
    values = np.asarray(density, float)
    return np.where(np.isnan(values), -1, np.searchsorted(FRUIN_BOUNDS, values))
