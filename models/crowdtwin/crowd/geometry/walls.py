"""What kernels ask about walls: how near, whether in the way, and how to get past."""

import math

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.geometry.grid import (
    WALL_REACH,
    NodeGrid,
    block_at,
    cell_at,
    cell_of,
    centre_of,
    node_of,
)
from crowdtwin.jit import inline, kernel

WALL_GAP = 0.12
"""Metres from a person's centre to a wall they are pressed against: half a body's depth."""


@inline
def nearest_wall(grid: NodeGrid, x: float, y: float) -> tuple[float, float, float]:
    """Metres to the nearest wall and the unit vector away from it; (`WALL_REACH`, 0, 0) if far."""
    block = block_at(grid, x, y)
    if grid.wall_starts[block] == grid.wall_starts[block + 1]:
        return WALL_REACH, 0.0, 0.0
    least, away_x, away_y = WALL_REACH**2, 0.0, 0.0
    for entry in range(grid.wall_starts[block], grid.wall_starts[block + 1]):
        wall = grid.wall_lists[entry]
        dx, dy = x - grid.walls[wall, 0], y - grid.walls[wall, 1]
        along_x, along_y = grid.walls[wall, 2], grid.walls[wall, 3]
        share = min(max((dx * along_x + dy * along_y) * grid.walls[wall, 4], 0.0), 1.0)
        dx, dy = dx - share * along_x, dy - share * along_y
        if dx * dx + dy * dy < least:
            least, away_x, away_y = dx * dx + dy * dy, dx, dy
    distance = math.sqrt(least) + 1e-12
    return distance, away_x / distance, away_y / distance


@inline
def in_sight(grid: NodeGrid, x: float, y: float, dx: float, dy: float) -> bool:
    """Whether no wall crosses the line from a point on the floor to (x + dx, y + dy)."""
    pieces = int(math.sqrt(dx * dx + dy * dy) / (2 * WALL_REACH)) + 1
    for piece in range(pieces):
        share = (piece + 0.5) / pieces
        block = block_at(grid, x + share * dx, y + share * dy)
        for entry in range(grid.wall_starts[block], grid.wall_starts[block + 1]):
            wall = grid.wall_lists[entry]
            to_x, to_y = grid.walls[wall, 0] - x, grid.walls[wall, 1] - y
            along_x, along_y = grid.walls[wall, 2], grid.walls[wall, 3]
            turn = dx * along_y - dy * along_x
            wall_end, line_end = dx * to_y - dy * to_x, to_x * along_y - to_y * along_x
            if (wall_end * (wall_end + turn) <= 0) & (line_end * (line_end - turn) < 0):
                return False
    return True


@inline
def slide(grid: NodeGrid, x: float, y: float, dx: float, dy: float) -> tuple[float, float]:
    """Where a move by (dx, dy) ends, gliding along walls and never through one."""
    length = math.sqrt(dx * dx + dy * dy)
    room = nearest_wall(grid, x, y)[0]
    if length + WALL_GAP < room:
        return x + dx, y + dy
    pieces = int(min(length / (0.8 * WALL_GAP), 100.0)) + 1
    for _ in range(pieces):
        to_x, to_y = x + dx / pieces, y + dy / pieces
        gap = 0.0
        for attempt in range(4):
            gap, away_x, away_y = nearest_wall(grid, to_x, to_y)
            if gap >= WALL_GAP - 1e-6 or attempt == 3:
                break
            to_x, to_y = to_x + (WALL_GAP - gap) * away_x, to_y + (WALL_GAP - gap) * away_y
        # Two discs that hold no wall and overlap have no wall between their centres.
        joined = (to_x - x) ** 2 + (to_y - y) ** 2 < 0.98 * (room + gap) ** 2
        if not joined or gap < min(room, 0.9 * WALL_GAP):
            break
        x, y, room = to_x, to_y, gap
    return x, y


@inline
def locate(grid: NodeGrid, x: float, y: float) -> int:
    """The node nearest to a point on the floor, on the point's own side of any wall."""
    column, row = cell_at(grid, x, y)
    node = node_of(grid, column, row)
    if grid.clearance[node] > 0.71 * grid.cell:
        return node
    least = math.inf
    for around in range(9):
        near_column, near_row = column + around % 3 - 1, row + around // 3 - 1
        near = node_of(grid, near_column, near_row)
        near_x, near_y = centre_of(grid, near_column, near_row)
        apart = (near_x - x) ** 2 + (near_y - y) ** 2
        if apart < least and grid.links[near] and in_sight(grid, x, y, near_x - x, near_y - y):
            least, node = apart, near
    return node


@kernel
def locate_all(grid: NodeGrid, xy: Floats, nodes: Ints) -> None:
    """Fill `nodes` with the node of each point."""
    for row in range(len(xy)):
        nodes[row] = locate(grid, xy[row, 0], xy[row, 1])


@kernel
def measure_clearance(grid: NodeGrid) -> None:
    """Lower each floor node's clearance to its distance from the nearest wall."""
    for node in range(len(grid.clearance)):
        if grid.clearance[node] > 0:
            column, row = cell_of(grid, node)
            x, y = centre_of(grid, column, row)
            grid.clearance[node] = nearest_wall(grid, x, y)[0]
