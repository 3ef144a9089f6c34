"""Who is near whom: a cell list, and each person's nearest neighbours in plain sight."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.compiled import allocating_kernel, inline, kernel
from crowdtwin.crowd.grid import SIGHT, Grid, block_at
from crowdtwin.crowd.threads import over_rows

MOST_NEIGHBOURS = 16

_HIDDEN = np.float32(SIGHT**2)


class Neighbours(NamedTuple):
    """Person i's neighbours are the rows `rows[i, :counts[i]]`, in no particular order."""

    rows: Ints
    counts: Ints


class Cells(NamedTuple):
    """People sorted into squares of `SIGHT` metres. The table wraps round, so it stays small."""

    side: int
    starts: Ints
    rows: Ints
    xy: Floats


class Candidates(NamedTuple):
    """Those around one person: their place in `Cells`, their offset, and its square."""

    slots: Ints
    dx: Floats
    dy: Floats
    squares: Floats


def find_neighbours(grid: Grid, people: NDArray[Any]) -> Neighbours:
    """For everyone, the nearest others within `SIGHT`, 16 at most, with no wall between."""
    count = len(people)
    side = 1 << max(3, math.ceil(math.log2(count + 1) / 2 + 0.5))
    cells = Cells(
        side, np.zeros(side**2 + 2, np.int32), np.empty(count, np.int32), np.empty((count, 2))
    )
    found = Neighbours(np.empty((count, MOST_NEIGHBOURS), np.int32), np.empty(count, np.int32))
    _sort_into_cells(grid, people, cells)
    over_rows(_gather, count, grid, cells, found)
    return found


@inline
def _cell(grid: Grid, side: int, x: float, y: float, east: int, north: int) -> int:
    column, row = int((x - grid.west) / SIGHT) + east, int((y - grid.south) / SIGHT) + north
    return (row & (side - 1)) * side + (column & (side - 1))


@kernel
def _sort_into_cells(grid: Grid, people: NDArray[Any], cells: Cells) -> None:
    side, starts, rows, xy = cells
    for row in range(len(people)):
        starts[_cell(grid, side, people[row].x, people[row].y, 0, 0) + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    for row in range(len(people)):
        cell = _cell(grid, side, people[row].x, people[row].y, 0, 0) + 1
        slot = starts[cell]
        starts[cell] += 1
        rows[slot], xy[slot, 0], xy[slot, 1] = row, people[row].x, people[row].y


@inline
def _keep_within(near: Candidates, count: int, square: float) -> int:
    kept = np.uint64(0)
    for entry in range(count):
        near.slots[kept], near.squares[kept] = near.slots[entry], near.squares[entry]
        kept += np.uint64(near.squares[entry] < square)
    return np.int64(kept)


@inline
def _keep_nearest(near: Candidates, count: int) -> int:
    """Shrink the circle until few enough are in it, which is cheaper than sorting them."""
    square = SIGHT**2
    while count > MOST_NEIGHBOURS and square > 1e-6:
        square *= min((MOST_NEIGHBOURS + 1) / count, 0.9)
        count = _keep_within(near, count, np.float32(square))
    return min(count, MOST_NEIGHBOURS)


@inline
def _keep_visible(grid: Grid, x: float, y: float, near: Candidates, count: int) -> int:
    """Drop those behind a wall. Only the walls that face the point can hide anyone."""
    block = block_at(grid, x, y)
    if grid.sight_starts[block] == grid.sight_starts[block + 1]:
        return count
    for listed in range(grid.sight_starts[block], grid.sight_starts[block + 1]):
        wall = grid.walls[grid.sight_lists[listed]]
        from_x, from_y = np.float32(wall[0] - x), np.float32(wall[1] - y)
        along_x, along_y = np.float32(wall[2]), np.float32(wall[3])
        to_x, to_y, facing = from_x + along_x, from_y + along_y, from_x * along_y - from_y * along_x
        for entry in range(count if facing > 0 else 0):
            dx, dy = near.dx[entry], near.dy[entry]
            between = (from_x * dy >= from_y * dx) & (to_x * dy <= to_y * dx)
            hidden = between & (dx * along_y - dy * along_x > facing)
            near.squares[entry] = _HIDDEN if hidden else near.squares[entry]
    return _keep_within(near, count, _HIDDEN)


@allocating_kernel
def _gather(first: int, last: int, grid: Grid, cells: Cells, found: Neighbours) -> None:
    side, starts, rows, xy = cells
    size = len(rows) + 1
    near = Candidates(
        np.empty(size, np.uint32),
        np.empty(size, np.float32),
        np.empty(size, np.float32),
        np.empty(size, np.float32),
    )
    for own in range(first, last):
        x, y = xy[own, 0], xy[own, 1]
        count = np.uint64(0)
        for around in range(9):
            cell = _cell(grid, side, x, y, around % 3 - 1, around // 3 - 1)
            for slot in range(np.uint32(starts[cell]), np.uint32(starts[cell + 1])):
                dx, dy = np.float32(xy[slot, 0] - x), np.float32(xy[slot, 1] - y)
                near.slots[count], near.dx[count], near.dy[count] = slot, dx, dy
                near.squares[count] = square = dx * dx + dy * dy
                count += np.uint64((square < _HIDDEN) & (slot != own))
        kept = _keep_nearest(near, _keep_visible(grid, x, y, near, np.int64(count)))
        for entry in range(kept):
            found.rows[rows[own], entry] = rows[near.slots[entry]]
        found.counts[rows[own]] = kept
