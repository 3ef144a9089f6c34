"""A measure over time, and the moments of tracks that it is taken at."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.tracks.tracks import Tracks


@dataclass(frozen=True, eq=False)
class Series:
    """One value for each moment at which anyone was seen. NaN where it is not defined."""

    t: Floats
    values: Floats


def moments(tracks: Tracks) -> Iterator[tuple[float, Ints]]:
    """Each time in order, with the rows that have it."""
    order = np.argsort(tracks.t, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(tracks.t[order])) + 1) if len(order) else ():
        yield float(tracks.t[rows[0]]), rows
