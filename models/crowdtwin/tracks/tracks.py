"""The one data type for positions over time."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crowdtwin.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Tracks:
    """One row per person and moment, in metres and seconds, sorted by id and then time."""

    ids: Ints
    t: Floats
    xy: Floats

    @classmethod
    def from_arrays(cls, ids: ArrayLike, t: ArrayLike, xy: ArrayLike) -> "Tracks":
        """Tracks from rows in any order; `xy` has two columns."""
        people, times = np.asarray(ids, np.int64), np.asarray(t, np.float64)
        order = np.lexsort((times, people))
        return cls(people[order], times[order], np.asarray(xy, np.float64).reshape(-1, 2)[order])

    @classmethod
    def empty(cls) -> "Tracks":
        """Tracks of nobody."""
        return cls.from_arrays([], [], [])

    @classmethod
    def concatenate(cls, parts: Iterable["Tracks"]) -> "Tracks":
        """All rows of all parts; equal ids are the same person."""
        columns = zip(*((p.ids, p.t, p.xy) for p in (cls.empty(), *parts)), strict=True)
        return cls.from_arrays(*(np.concatenate(column) for column in columns))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def people(self) -> int:
        """How many different people there are."""
        return int(np.count_nonzero(np.diff(self.ids))) + 1 if len(self) else 0

    def select(self, rows: Bools) -> "Tracks":
        """The rows where `rows` is true."""
        return Tracks(self.ids[rows], self.t[rows], self.xy[rows])

    def between(self, start: float, stop: float) -> "Tracks":
        """The rows with `start` ≤ t ≤ `stop`."""
        return self.select((self.t >= start) & (self.t <= stop))
