"""The 0.4 m grid of the model: where in each cell a person stands, and which cells adjoin."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.geometry.grid import (
    NodeGrid,
    cell_at,
    cell_of,
    lay_grid,
    node_of,
    node_positions,
)
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.geometry.walls import in_sight, nearest_wall
from crowdtwin.jit import inline, kernel

CELL = 0.4
"""Metres: the room that one person stands in (table B1)."""

NO_CELL = -1

APART = 0.3
"""Metres that the spot of a cell whose centre is in a wall must keep from other cells' spots."""


class Cells(NamedTuple):
    """Cells are numbered as the nodes of `grid`."""

    grid: NodeGrid
    spots: Floats
    """Where a person stands in each cell: its centre, or beside the wall that is in the way."""

    room: Floats
    """Metres from each spot to a wall, at most `WALL_REACH`; 0 for a cell that nobody can enter."""

    ways: Ints
    """For each cell, bit d is set if no wall parts it from `beside(cell, d)`."""

    @property
    def nbytes(self) -> int:
        return self.spots.nbytes + self.room.nbytes + self.ways.nbytes


def lay_cells(terrain: Terrain) -> Cells:
    """The cells of a floor."""
    grid = lay_grid(terrain.walkable, CELL)
    centres = np.column_stack(node_positions(grid, np.arange(len(grid.links))))
    near = terrain.is_near(centres, CELL / 2)
    spots = centres.copy()
    spots[near] = terrain.onto_floor(centres[near])
    fits = near & (abs(spots - centres).max(axis=1) < CELL)
    usable = fits & (grid.clearance > 0)
    # A gap narrower than a cell may hold no centre, and must still be passable.
    walled = np.flatnonzero(fits & ~usable)
    usable[walled] = KDTree(spots[usable]).query(spots[walled])[0] >= APART
    cells = Cells(grid, spots, usable.astype(np.float32), np.zeros(len(spots), np.uint16))
    _survey(terrain.grid, cells)
    return cells


@inline
def beside(cells: Cells, cell: int, direction: int) -> int:
    """One of the 3 × 3 cells around a cell, for `direction` 0 to 8; 4 is the cell itself."""
    column, row = cell_of(cells.grid, np.int64(cell))
    return node_of(cells.grid, column + direction % 3 - 1, row + direction // 3 - 1)


@inline
def cell_near(floor: NodeGrid, cells: Cells, x: float, y: float) -> int:
    """The cell whose spot is nearest to a point and in sight of it, or `NO_CELL`."""
    column, row = cell_at(cells.grid, x, y)
    best, least = NO_CELL, np.inf
    for direction in range(9):
        cell = node_of(cells.grid, column + direction % 3 - 1, row + direction // 3 - 1)
        dx, dy = cells.spots[cell, 0] - x, cells.spots[cell, 1] - y
        if cells.room[cell] > 0 and dx * dx + dy * dy < least and in_sight(floor, x, y, dx, dy):
            best, least = cell, dx * dx + dy * dy
    return best


@kernel
def _survey(floor: NodeGrid, cells: Cells) -> None:
    for cell in range(len(cells.room)):
        if cells.room[cell] == 0:
            continue
        x, y = cells.spots[cell, 0], cells.spots[cell, 1]
        cells.room[cell] = nearest_wall(floor, x, y)[0]
        for direction in range(9):
            other = beside(cells, cell, direction)
            dx, dy = cells.spots[other, 0] - x, cells.spots[other, 1] - y
            if other != cell and cells.room[other] > 0 and in_sight(floor, x, y, dx, dy):
                cells.ways[cell] |= 1 << direction
