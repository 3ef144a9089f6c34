"""What a forecaster answers. Importing this does not load torch."""

import math
from dataclasses import dataclass

from crowdtwin.arrays import Floats, Ints

REGION_90 = -2 * math.log(0.1)
"""The squared Mahalanobis distance within which a bivariate Gaussian has 90 % of its mass."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """The next 12 steps of 0.4 s for each of n people, in metres on the floor."""

    t: float
    """The last time observed."""

    ids: Ints
    best: Floats
    """The single best guess, (n, 12, 2)."""

    covariance: Floats
    """The spread of the truth around the best guess in m², (n, 12, 2, 2)."""

    modes: Floats
    """The other ways a person may go, (n, k, 12, 2), the likeliest first."""

    scores: Floats
    """The chance of each mode, (n, k); a row sums to 1."""
