"""Counting a density field: in an area, and across a line."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely
from shapely import LineString
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats
from crowdtwin.tracks.density_field import CELL, DensityField, cell_keys

BAND = 0.5
"""Metres to either side of a line over which the flux across it is averaged."""

TILE = 16
"""Cells along the squares of floor for which an area's shares are worked out at a time."""


def shares_in(field: DensityField, area: BaseGeometry, floor: BaseGeometry) -> Floats:
    """The share of each cell's people who are in `area`, a part of the floor."""
    shares = np.zeros(len(field))
    if area.is_empty:
        return shares
    low, high = np.reshape(area.bounds, (2, 2))
    near = np.flatnonzero(((field.xy > low - CELL) & (field.xy < high + CELL)).all(axis=1))
    tiles, within = np.divmod(field.cells[near], TILE)
    _, first, tile = np.unique(cell_keys(tiles), return_index=True, return_inverse=True)
    for number, (column, row) in enumerate(tiles[first].tolist()):
        across, up = within[tile == number].T
        shares[near[tile == number]] = _tile_shares(area, floor, column, row)[across, up]
    return shares


def flux_across(field: DensityField, line: LineString) -> float:
    """People/s across a line, J = ∫ ρ v · n dl; positive from its left to its right."""
    momentum, total = field.people[:, None] * np.nan_to_num(field.velocity), 0.0
    for start, stop in pairwise(np.asarray(line.coords)):
        if length := float(np.hypot(*(stop - start))):
            along = (stop - start) / length
            right = np.array([along[1], -along[0]])
            reach, side = (field.xy - start) @ along, (field.xy - start) @ right
            # Each cell counts by how much of it lies beside the line, and less the further off.
            beside = (np.minimum(reach, length - reach) / CELL + 0.5).clip(0, 1)
            near = (1 - np.abs(side) / (2 * BAND)).clip(0) / (2 * BAND)
            total += float((beside * near) @ (momentum @ right))
    return total


@lru_cache(maxsize=4096)
def _tile_shares(area: BaseGeometry, floor: BaseGeometry, column: int, row: int) -> Floats:
    x, y = (np.indices((TILE, TILE)) + np.reshape([column, row], (2, 1, 1)) * TILE) * CELL
    cells = shapely.box(x, y, x + CELL, y + CELL)
    tile = shapely.box(x[0, 0], y[0, 0], x[0, 0] + TILE * CELL, y[0, 0] + TILE * CELL).buffer(CELL)
    inside, walkable = (shapely.area(shapely.intersection(cells, a & tile)) for a in (area, floor))
    # A head beyond a wall belongs to whatever lies along that wall.
    beside = shapely.dwithin(cells, area & tile, CELL / 2)
    return np.where(walkable > 1e-6, inside / np.maximum(walkable, 1e-6), beside).clip(0, 1)
