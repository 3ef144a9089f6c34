"""Counts under whole-number keys, of which there can be only so many."""

import numpy as np

from crowdtwin.arrays import Floats, Ints

MOST_KEYS = 100_000
MOST_WAITING = 200_000


class SparseCounts:
    """Its arrays are replaced and never changed, so a copy can share them."""

    def __init__(self, keys: Ints | None = None, counts: Floats | None = None) -> None:
        self._keys = np.zeros(0, np.int64) if keys is None else keys
        self._counts = np.zeros(0) if counts is None else counts
        self._waiting: list[Ints] = []
        self._waiting_size = 0

    def add(self, keys: Ints) -> None:
        """Count each key once."""
        self._waiting.append(keys)
        self._waiting_size += len(keys) + 1
        if self._waiting_size > MOST_WAITING:
            self.items()

    def items(self) -> tuple[Ints, Floats]:
        """The keys in order, and their counts."""
        if self._waiting:
            keys = np.concatenate([self._keys, *self._waiting])
            counts = np.append(self._counts, np.ones(len(keys) - len(self._keys)))
            self._keys, rows = np.unique(keys, return_inverse=True)
            self._counts = np.bincount(rows, counts, len(self._keys)).astype(float)
            self._waiting, self._waiting_size = [], 0
        return self._keys, self._counts

    def fade(self, factor: float) -> None:
        """Scale the counts, and forget the rarest keys if there are too many."""
        keys, counts = self.items()
        kept = np.sort(np.argsort(-counts, kind="stable")[:MOST_KEYS])
        self._keys, self._counts = keys[kept], factor * counts[kept]


def looked_up(keys: Ints, values: Floats, wanted: Ints) -> Floats:
    """The value of each wanted key among sorted `keys`, or 0."""
    if not len(keys):
        return np.zeros(wanted.shape)
    rows = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[rows] == wanted, values[rows], 0.0)
