"""Who is near whom: a cell list, and each person's nearest neighbours in plain sight."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.compiled import allocating_kernel, inline, kernel
from crowdtwin.crowd.grid import SIGHT, Grid, block_at
from crowdtwin.crowd.threads import over_rows
from crowdtwin.crowd.walls import in_sight

MOST_NEIGHBOURS = 16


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
def _keep_nearest(slots: Ints, squares: Floats, count: int) -> int:
    """Shrink the circle until few enough are in it, which is cheaper than sorting them."""
    reach = SIGHT**2
    while count > MOST_NEIGHBOURS and reach > 1e-4:
        reach *= min((MOST_NEIGHBOURS + 1) / count, 0.9)
        kept = 0
        for entry in range(count):
            slots[kept], squares[kept] = slots[entry], squares[entry]
            kept += squares[entry] < reach
        if kept == 0:
            break
        count = kept
    return min(count, MOST_NEIGHBOURS)


@allocating_kernel
def _gather(first: int, last: int, grid: Grid, cells: Cells, found: Neighbours) -> None:
    side, starts, rows, xy = cells
    slots, squares = np.empty(len(rows) + 1, np.uint32), np.empty(len(rows) + 1)
    for own in range(first, last):
        x, y = xy[own, 0], xy[own, 1]
        count = np.uint64(0)
        for around in range(9):
            cell = _cell(grid, side, x, y, around % 3 - 1, around // 3 - 1)
            for slot in range(np.uint32(starts[cell]), np.uint32(starts[cell + 1])):
                square = (xy[slot, 0] - x) ** 2 + (xy[slot, 1] - y) ** 2
                slots[count], squares[count] = slot, square
                count += np.uint64((square < SIGHT**2) & (slot != own))
        in_the_open = grid.in_the_open[block_at(grid, x, y)]
        kept = 0
        for entry in range(_keep_nearest(slots, squares, np.int64(count))):
            slot = slots[entry]
            if in_the_open or in_sight(grid, x, y, xy[slot, 0] - x, xy[slot, 1] - y):
                found.rows[rows[own], kept] = rows[slot]
                kept += 1
        found.counts[rows[own]] = kept
