"""The global layer: routes from corner to corner, shortest first and then with the fewest turns.

Detour nodes lie a body's clearance outside the corners that jut into the floor. The paper grows
a binary tree of detours from each person. Here one tree grows best-first from each goal, along
the lines that touch a corner at both ends, which are the only ones that a shortest route uses.
"""

import math
from typing import Any

import numpy as np
import shapely

from crowdtwin.arrays import Floats
from crowdtwin.crowd.geometry.grid import NodeGrid, lay_grid, own_copy
from crowdtwin.crowd.geometry.walls import in_sight
from crowdtwin.crowd.people import NONE, Records
from crowdtwin.errors import InputError
from crowdtwin.jit import inline, kernel
from crowdtwin.site.shapes import Shape

CLEARANCE = 0.14
"""Metres that a route keeps from walls."""

ROOM = 0.5
"""Metres of floor outside a node from which people can give its corner a wide berth."""

SAME_LENGTH = 1e-3
"""Metres within which two routes count as equally long."""

MOST_NODES = 50_000

NODE = np.dtype(
    [(name, "f8") for name in ("x", "y")]
    + [("out_x", "f8"), ("out_y", "f8")]  # Away from the corner; zero where there is no room.
    # The unit vectors along the two walls that meet here; zero at a goal.
    + [(name, "f8") for name in ("back_x", "back_y", "on_x", "on_y")]
    + [("distance", "f8"), ("next", "i4"), ("turns", "i4"), ("settled", "i8")]
)


class DetourGraph:
    """The detour nodes of a floor."""

    def __init__(self, floor: Shape) -> None:
        self._room = floor.buffer(-CLEARANCE, quad_segs=2)
        self.grid = lay_grid(self._room, 0.4)
        """Its walls are `CLEARANCE` inside the real ones."""
        self._corners = _corners(self.grid.walls, self._room)
        if len(self._corners) > MOST_NODES:
            raise InputError(
                f"this floor needs {len(self._corners):,} detour nodes, and the two-layer model "
                f"takes {MOST_NODES:,}. Simplify its curves, or choose another model.",
                place="floor",
            )

    def tree(self, ends: Floats) -> Records:
        """Every node with its route to the nearest of the points `ends`, which come first."""
        ends = ends[shapely.contains_xy(own_copy(self._room), *ends.T)]
        tree = np.zeros(len(ends) + len(self._corners), NODE)
        tree[len(ends) :] = self._corners
        tree["x"][: len(ends)], tree["y"][: len(ends)] = ends.T
        tree["next"] = NONE
        _grow(self.grid, tree, len(ends))
        return tree

    def route(self, start: tuple[float, float], end: tuple[float, float]) -> Floats:
        """The points of the route between two points, (n, 2); none if there is no way."""
        tree = self.tree(np.array([end], float))
        points, node = [start], _first_node(self.grid, tree, float(start[0]), float(start[1]))
        while node != NONE:
            points.append((tree["x"][node], tree["y"][node]))
            node = tree["next"][node]
        return np.array(points if len(points) > 1 else [], float).reshape(-1, 2)


def _corners(walls: Floats, room: Shape) -> Records:
    starts, on = walls[:, :2], walls[:, 2:4] * np.sqrt(walls[:, 4:])
    # Walls are listed ring by ring, so each starts where the one before ends, but for the first.
    before = np.arange(len(walls)) - 1
    opens_ring = np.abs(starts[before] + walls[before, 2:4] - starts).sum(axis=1) > 1e-6
    opens_ring[0] = True
    before[opens_ring] = np.append(np.flatnonzero(opens_ring)[1:], len(walls)) - 1
    back = -on[before]
    juts = back[:, 0] * on[:, 1] - back[:, 1] * on[:, 0] > 1e-9
    starts, on, back = starts[juts], on[juts], back[juts]
    outward = -(on + back) / np.hypot(*(on + back).T)[:, None]
    beyond = np.stack([starts + 0.01 * outward, starts + ROOM * outward], axis=1)
    roomy = shapely.covers(own_copy(room), shapely.linestrings(beyond))
    corners = np.zeros(len(starts), NODE)
    corners["x"], corners["y"] = (starts + 1e-4 * outward).T
    corners["out_x"], corners["out_y"] = outward.T * roomy
    corners["back_x"], corners["back_y"], corners["on_x"], corners["on_y"] = *back.T, *on.T
    corners["distance"] = np.inf
    return corners


@inline
def _touches(node: Any, dx: float, dy: float) -> bool:
    """Whether a line through a node leaves both of its walls on one side."""
    sides = (dx * node.back_y - dy * node.back_x) * (dx * node.on_y - dy * node.on_x)
    return sides >= -1e-3 * (dx * dx + dy * dy)


@inline
def _beats(distance: float, turns: int, best_distance: float, best_turns: int) -> bool:
    if abs(distance - best_distance) <= SAME_LENGTH and turns != best_turns:
        return turns < best_turns
    return distance < best_distance


@kernel
def _grow(grid: NodeGrid, tree: Records, ends: int) -> None:
    current = 0 if ends else NONE
    while current != NONE:
        here, following, least = tree[current], NONE, math.inf
        here.settled = True
        for index in range(len(tree)):
            node = tree[index]
            if node.settled:
                continue
            dx, dy = node.x - here.x, node.y - here.y
            if _touches(here, dx, dy) and _touches(node, dx, dy):
                distance = here.distance + math.sqrt(dx * dx + dy * dy)
                better = _beats(distance, here.turns + 1, node.distance, node.turns)
                if better and in_sight(grid, here.x, here.y, dx, dy):
                    node.distance, node.turns, node.next = distance, here.turns + 1, current
            if node.distance < least:
                following, least = index, node.distance
        current = following


@inline
def best_node(grid: NodeGrid, tree: Records, x: float, y: float, known: int) -> int:
    """The node in sight of a point through which its route is best, or -1.

    A node that is `known` to be in sight spares most of the looking.
    """
    best, least, fewest = known, math.inf, 0
    if known != NONE:
        least = tree[known].distance + math.hypot(tree[known].x - x, tree[known].y - y)
        fewest = tree[known].turns
    for index in range(len(tree)):
        node = tree[index]
        dx, dy = node.x - x, node.y - y
        distance = node.distance + math.sqrt(dx * dx + dy * dy)
        better = _touches(node, dx, dy) and _beats(distance, node.turns, least, fewest)
        if better and in_sight(grid, x, y, dx, dy):
            best, least, fewest = index, distance, node.turns
    return best


@kernel
def _first_node(grid: NodeGrid, tree: Records, x: float, y: float) -> int:
    return best_node(grid, tree, x, y, NONE)
