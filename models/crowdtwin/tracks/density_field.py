"""A crowd that is counted but not tracked: people and their velocity in cells of the floor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Bools, Floats, Ints

CELL = 0.5
"""Metres. Cell (i, j) reaches from i · CELL and j · CELL, for every camera and site alike."""

SHARED_ERROR = 0.1
"""The relative standard error that all cells share, which no sum over cells averages out."""

FEWEST = 0.05
"""People whose variance even a cell that seems empty has."""


@dataclass(frozen=True, eq=False)
class DensityField:
    """The cells that the counter answers for, in the order of `cell_keys`.

    Everywhere else tracks answer, so someone who is tracked in one of these cells is not counted
    again.
    """

    cells: Ints
    people: Floats
    velocity: Floats
    """m/s in x and y; NaN where it is not known."""

    variance: Floats
    """Of `people`, without the `SHARED_ERROR`."""

    @classmethod
    def of(
        cls, cells: ArrayLike, people: ArrayLike, velocity: ArrayLike, variance: ArrayLike
    ) -> "DensityField":
        """A field from cells in any order. Values are rounded to single precision, as when sent."""
        cells = np.asarray(cells, np.int64).reshape(-1, 2)
        rows = np.unique(cell_keys(cells), return_index=True)[1]
        shapes = (len(cells),), (len(cells), 2), (len(cells),)
        values = (
            np.asarray(given, np.float32).reshape(shape)[rows].astype(np.float64)
            for given, shape in zip((people, velocity, variance), shapes, strict=True)
        )
        return cls(cells[rows], *values)

    @classmethod
    def fused(cls, fields: Sequence["DensityField"]) -> "DensityField":
        """Several cameras' fields as one. Where they overlap, each weighs by its precision.

        Precision is taken per person, or the camera that sees fewer people would win for that.
        """
        fields = [field for field in fields if len(field)]
        if len(fields) <= 1:
            return fields[0] if fields else NO_FIELD
        cells, people, velocity, variance = (
            np.concatenate([getattr(field, name) for field in fields])
            for name in ("cells", "people", "velocity", "variance")
        )
        _, first, cell = np.unique(cell_keys(cells), return_index=True, return_inverse=True)
        weight = (people + FEWEST) / np.maximum(variance, 1e-9)
        weight /= np.bincount(cell, weight)[cell]
        moving = weight * (people + 1e-6) * np.isfinite(velocity[:, 0])
        flux = np.column_stack([np.bincount(cell, moving * v) for v in np.nan_to_num(velocity).T])
        with np.errstate(invalid="ignore"):
            mean = flux / np.bincount(cell, moving)[:, None]
        sums = np.bincount(cell, weight * people), mean, np.bincount(cell, weight**2 * variance)
        return cls.of(cells[first], *sums)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def xy(self) -> Floats:
        """The centre of each cell in metres."""
        return (self.cells + 0.5) * CELL

    @property
    def density(self) -> Floats:
        """People/m² in each cell."""
        return self.people / CELL**2

    @property
    def total(self) -> float:
        """How many people it holds."""
        return float(self.people.sum())

    @cached_property
    def area(self) -> BaseGeometry:
        """The floor that it answers for."""
        return cells_area(self.cells)

    @cached_property
    def _keys(self) -> Ints:
        return cell_keys(self.cells)

    def rows_at(self, xy: Floats) -> Ints:
        """The row of the cell that each spot lies in, or -1."""
        if not len(self):
            return np.full(len(xy), -1)
        keys = cell_keys(cells_at(xy))
        rows = np.searchsorted(self._keys, keys).clip(max=len(self) - 1)
        return np.where(self._keys[rows] == keys, rows, -1)

    def covers(self, xy: Floats) -> Bools:
        """Whether the field answers for each spot."""
        return self.rows_at(xy) >= 0

    def select(self, rows: Bools) -> "DensityField":
        """The cells where `rows` is true."""
        parts = self.people[rows], self.velocity[rows], self.variance[rows]
        return DensityField(self.cells[rows], *parts)

    def error(self, shares: Floats | float = 1.0) -> float:
        """The standard error of the count in these shares of the cells."""
        own = np.sum(shares**2 * self.variance)
        return float(np.sqrt(own + (SHARED_ERROR * np.sum(shares * self.people)) ** 2))


NO_FIELD = DensityField(np.zeros((0, 2), np.int64), np.zeros(0), np.zeros((0, 2)), np.zeros(0))


def cells_at(xy: Floats) -> Ints:
    """The cell of each spot."""
    return (
        np.floor(np.nan_to_num(xy / CELL, nan=2**30).clip(-(2**30), 2**30))
        .astype(np.int64)
        .reshape(-1, 2)
    )


def cell_keys(cells: Ints) -> Ints:
    """One number for each cell, which rises along x and then along y."""
    return (cells[:, 1] << 32) + cells[:, 0]


def cells_area(cells: Ints) -> BaseGeometry:
    """The floor under cells that are in the order of their keys."""
    if not len(cells):
        return shapely.Polygon()
    starts = np.flatnonzero(np.diff(cell_keys(cells), prepend=-(2**62)) != 1)
    first, last = cells[starts], cells[np.append(starts[1:], len(cells)) - 1]
    return shapely.union_all(shapely.box(*(first * CELL).T, *((last + 1) * CELL).T)).simplify(0)
