"""One of the crowds that a density field could be. Such people are never stored as tracks."""

import numpy as np
from scipy.spatial import KDTree

from crowdtwin.arrays import Floats, Ints
from crowdtwin.tracks.density_field import CELL, DensityField, cell_keys

ELBOW_ROOM, SETTLING_ROUNDS = 0.36, 6
"""Metres that drawn people are pushed apart to, and in how many rounds."""

BLOCK = 4
"""Cells along a square of floor whose count is in error as one."""


def draw_people(field: DensityField, random: np.random.Generator, factor: float = 1.0) -> Floats:
    """The spots of `factor` times the field's people, rounded.

    Systematic sampling along a Z-order curve keeps the count of every part nearly as it is.
    """
    count = round(field.total * factor)
    if not count:
        return np.zeros((0, 2))
    order = np.argsort(_z_order(field.cells))
    ladder = np.cumsum(field.people[order])
    rungs = (np.arange(count) + random.random()) * ladder[-1] / count
    cells = field.cells[order[np.searchsorted(ladder, rungs).clip(max=len(order) - 1)]]
    return _settled((cells + random.random((count, 2))) * CELL)


def with_error(field: DensityField, random: np.random.Generator) -> DensityField:
    """The field with each block's count off by a draw from its own variance."""
    block = np.unique(cell_keys(field.cells // BLOCK), return_inverse=True)[1]
    people, variance = np.bincount(block, field.people), np.bincount(block, field.variance)
    shape = np.maximum(people**2 / np.maximum(variance, 1e-9), 1.0)
    factors = random.gamma(shape) / shape
    return DensityField(field.cells, field.people * factors[block], field.velocity, field.variance)


def _z_order(cells: Ints) -> Ints:
    x, y = (cells - cells.min(axis=0)).T
    bits = np.arange(20)[:, None]
    return (((x >> bits & 1) << 2 * bits) | ((y >> bits & 1) << 2 * bits + 1)).sum(axis=0)


def _settled(xy: Floats) -> Floats:
    for _ in range(SETTLING_ROUNDS):
        one, other = KDTree(xy).query_pairs(ELBOW_ROOM, output_type="ndarray").T
        apart = xy[one] - xy[other]
        gap = np.maximum(np.hypot(*apart.T), 1e-6)[:, None]
        push = apart / gap * (ELBOW_ROOM - gap) / 2
        np.add.at(xy, one, push)
        np.add.at(xy, other, -push)
    return xy
