"""Who is near whom: a cell list, and each person's nearest neighbours in plain sight."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.geometry.grid import SIGHT, NodeGrid, block_at
from crowdtwin.crowd.numerics.threads import over_rows
from crowdtwin.jit import allocating_kernel, inline, kernel

MOST_NEIGHBOURS = 16

HEMMED_IN = 10
"""Someone with this many others within a metre looks no further."""

FURTHEST = 7
"""Metres up to which `strip` can look."""

GHOST = np.dtype([("row", "i8"), ("x", "f8"), ("y", "f8")])
"""Someone as they are seen from another region: their row, and how far they seem shifted."""

EVERYONE = np.zeros(0, bool)

_HIDDEN = np.float32(SIGHT**2)


class Neighbours(NamedTuple):
    """Person i's neighbours are the rows `rows[i, :counts[i]]`, in no particular order.

    The rest of `rows[i]` is the row after the last. The rows after that one are the `ghosts`.
    """

    rows: Ints
    counts: Ints
    ghosts: NDArray[Any] = np.zeros(0, GHOST)


class CellList(NamedTuple):
    """People sorted into square metres. The table wraps round from north to south to stay small."""

    width: int
    height: int
    starts: Ints
    rows: Ints
    """The row of the person in each slot."""

    xy: Floats
    """Their position."""


class _Candidates(NamedTuple):
    """Those around one person: their slot, their offset, and its square."""

    slots: Ints
    dx: Floats
    dy: Floats
    squares: Floats


def sort_into_cells(grid: NodeGrid, people: NDArray[Any]) -> CellList:
    """The cell list of these people, to be read with `strip`."""
    count = len(people)
    width = int(grid.tiles.shape[1] * 16 * grid.cell) + 1
    height = 1 << max(4, math.ceil(math.log2(1 + 8 * count / width)))
    starts = np.zeros(width * height + 2, np.uint32)
    cells = CellList(width, height, starts, np.empty(count, np.int32), np.empty((count, 2)))
    _sort(grid, people, cells)
    return cells


def find_neighbours(grid: NodeGrid, people: NDArray[Any], looking: Bools = EVERYONE) -> Neighbours:
    """For all who are `looking`, the nearest within `SIGHT`, 16 at most, with no wall between."""
    count = len(people)
    found = Neighbours(
        np.full((count, MOST_NEIGHBOURS), count, np.int32), np.zeros(count, np.int32)
    )
    over_rows(_gather, count, grid, sort_into_cells(grid, people), looking, found)
    return found


@inline
def strip(
    grid: NodeGrid, cells: CellList, x: float, y: float, reach: int, north: int
) -> tuple[int, int]:
    """A range of slots. Those for `north` from -reach to reach hold everyone within `reach` metres.

    They hold others too, so check the distance.
    """
    column = int(x - grid.west)
    line = ((int(y - grid.south) + north) & (cells.height - 1)) * cells.width
    west, east = max(column - reach, 0), min(column + reach + 1, cells.width)
    return cells.starts[line + west], cells.starts[line + east]


@inline
def _cell(grid: NodeGrid, cells: CellList, person: Any) -> int:
    line = int(person.y - grid.south) & (cells.height - 1)
    return line * cells.width + min(max(int(person.x - grid.west), 0), cells.width - 1)


@kernel
def _sort(grid: NodeGrid, people: NDArray[Any], cells: CellList) -> None:
    _, _, starts, rows, xy = cells
    for row in range(len(people)):
        starts[_cell(grid, cells, people[row]) + 2] += 1
    total = 0
    for cell in range(len(starts)):
        total += starts[cell]
        starts[cell] = total
    for row in range(len(people)):
        cell = _cell(grid, cells, people[row]) + 1
        slot = starts[cell]
        starts[cell] += 1
        rows[slot], xy[slot, 0], xy[slot, 1] = row, people[row].x, people[row].y


@inline
def _collect(grid: NodeGrid, cells: CellList, own: int, reach: int, near: _Candidates) -> Any:
    x, y, count = cells.xy[own, 0], cells.xy[own, 1], np.uint64(0)
    limit = np.float32(reach * reach)
    for north in range(-reach, reach + 1):
        first, last = strip(grid, cells, x, y, reach, north)
        for slot in range(np.uint64(first), np.uint64(last)):
            dx, dy = np.float32(cells.xy[slot, 0] - x), np.float32(cells.xy[slot, 1] - y)
            near.slots[count], near.dx[count], near.dy[count] = slot, dx, dy
            near.squares[count] = square = dx * dx + dy * dy
            count += np.uint64((square < limit) & (slot != np.uint64(own)))
    return np.int64(count)


@inline
def _keep_within(near: _Candidates, count: int, square: Any) -> Any:
    kept = np.uint64(0)
    for entry in range(count):
        own = near.squares[entry]
        near.slots[kept], near.squares[kept] = near.slots[entry], own
        kept += np.uint64(own < square)
    return np.int64(kept)


@inline
def _keep_visible(grid: NodeGrid, x: float, y: float, near: _Candidates, count: int) -> int:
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
def _gather(
    first: int, last: int, grid: NodeGrid, cells: CellList, looking: Bools, found: Neighbours
) -> None:
    size = len(cells.rows) + 1
    floats = np.empty((3, size), np.float32)
    near = _Candidates(np.empty(size, np.uint32), floats[0], floats[1], floats[2])
    for own in range(first, last):
        if len(looking) and not looking[cells.rows[own]]:
            continue
        x, y = cells.xy[own, 0], cells.xy[own, 1]
        close, count, square = 0, 0, 1.0
        for north in range(-1, 2):
            start, stop = strip(grid, cells, x, y, 1, north)
            close += stop - start
        for reach in range(1 if close > 2 * HEMMED_IN else int(SIGHT), int(SIGHT) + 1):
            count = _collect(grid, cells, own, reach, near)
            count, square = _keep_visible(grid, x, y, near, count), float(reach * reach)
            if count >= HEMMED_IN:
                break
        # Shrinking the circle until few enough are in it is cheaper than sorting them.
        while count > MOST_NEIGHBOURS and square > 1e-6:
            square *= min(MOST_NEIGHBOURS / count, 0.9)
            count = _keep_within(near, count, np.float32(square))
        row, count = cells.rows[own], min(count, MOST_NEIGHBOURS)
        for entry in range(count):
            found.rows[np.uint32(row), entry] = cells.rows[near.slots[entry]]
        found.counts[row] = count
