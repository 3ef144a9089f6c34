"""Skirting a crowd ahead.

The shortest ways round a corner all pass through one point, and a crowd that kept to them would
jam there however wide the passage. So people look along their way and a ray to either side,
and weigh the detour against the people that they would have to walk through.
"""

import math
from typing import Any

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.geometry.floor_field import UNIT, Fields, way
from crowdtwin.crowd.geometry.grid import NodeGrid, in_the_open
from crowdtwin.crowd.geometry.walls import in_sight, locate
from crowdtwin.crowd.models.headway.strides import ASLEEP
from crowdtwin.crowd.numerics.threads import over_rows
from crowdtwin.crowd.people import NONE, Crowd, Records
from crowdtwin.jit import allocating_kernel, inline, kernel

LOOKS = (0.9, 1.3, 1.8, 2.0, 2.0)
"""Metres from one point on a ray to the next."""

COS, SIN = math.cos(math.radians(35)), math.sin(math.radians(35))
"""Of the angle between the way and the ray to either side."""

WORTH_TURNING = 6.0
"""Metres to be gained for which someone turns 45° from their way."""

MOST_BEND = 1.7
"""The tangent of the furthest they turn: 60°."""

UNHINDERED = 0.8
"""People/m² that are no reason for a detour."""

JAMMED = 6.0
"""People/m² past which it makes no difference."""

IN_PARALLEL = 1.0
"""Metres of detour worth avoiding one metre through one more person per m², by Weidmann's speeds
between 1 and 3 people/m². Where ways converge a crowd will get denser, and `skirting` is added."""

FUNNEL = 0.3
"""The sine of the angle between two ways from which they count as converging fully."""

FUNNEL_KEPT = 0.85
"""How much of that is remembered at the next look, so that a stream stays wide past a corner."""

RESOLVE = 0.6
"""The share of the way from their last choice to the new one that people go at each look."""


class Detours:
    """Holds a density map with a point at every square metre, which is empty between looks."""

    def __init__(self, grid: NodeGrid, skirting: float) -> None:
        rows, columns = (int(16 * tiles * grid.cell) + 2 for tiles in grid.tiles.shape)
        self._density = np.zeros((rows, columns), np.float32)
        self._skirting = float(skirting)

    def choose(self, crowd: Crowd, t: float) -> None:
        """Set everyone's `bend`."""
        _spread(crowd.grid, crowd.people, self._density, False)
        scene = crowd.grid, crowd.fields, crowd.people, crowd.memory
        over_rows(_choose, len(crowd), *scene, self._density, self._skirting, t)
        _spread(crowd.grid, crowd.people, self._density, True)


@inline
def _corner(grid: NodeGrid, x: float, y: float, corner: int, clear: bool) -> tuple[int, int, float]:
    """Row, column and weight of one of the four map points around a place; 0 behind a wall."""
    east, north = x - grid.west, y - grid.south
    column, row = int(east) + (corner & 1), int(north) + (corner >> 1)
    if not (clear or in_sight(grid, x, y, column - east, row - north)):
        return row, column, 0.0
    return row, column, (1 - abs(column - east)) * (1 - abs(row - north))


@kernel
def _spread(grid: NodeGrid, people: Records, density: Floats, erase: bool) -> None:
    for person in people:
        clear = erase or in_the_open(grid, person.x, person.y)
        for corner in range(4):
            row, column, weight = _corner(grid, person.x, person.y, corner, clear)
            density[row, column] = 0 if erase else density[row, column] + weight


@inline
def _density_among_walls(grid: NodeGrid, density: Floats, x: float, y: float) -> float:
    column, row = int(x - grid.west), int(y - grid.south)
    south = max(density[row, column], density[row, column + 1])
    if max(south, density[row + 1, column], density[row + 1, column + 1]) <= UNHINDERED:
        return 0.0
    total, weights = 0.0, 1e-9
    for corner in range(4):
        row, column, weight = _corner(grid, x, y, corner, False)
        total, weights = total + weight * density[row, column], weights + weight
    return total / weights


@inline
def _density_in_the_open(grid: NodeGrid, density: Floats, x: float, y: float) -> float:
    column, row = int(x - grid.west), int(y - grid.south)
    east, north = x - grid.west - column, y - grid.south - row
    south_edge = density[row, column] * (1 - east) + density[row, column + 1] * east
    north_edge = density[row + 1, column] * (1 - east) + density[row + 1, column + 1] * east
    return south_edge * (1 - north) + north_edge * north


@inline
def _look(
    grid: NodeGrid,
    density: Floats,
    person: Any,
    east: float,
    north: float,
    most: float,
    ray: Floats,
) -> int:
    """Fill rows of x, y and the hindrance so far along a ray; how many, before a wall or `most`."""
    x, y, hindrance = person.x, person.y, 0.0
    clear = in_the_open(grid, x, y)
    for look in range(len(LOOKS)):
        dx, dy = east * LOOKS[look], north * LOOKS[look]
        most -= LOOKS[look]
        if most < 0 or not (clear or in_sight(grid, x, y, dx, dy)):
            return look
        x, y = x + dx, y + dy
        clear = in_the_open(grid, x, y)
        if clear:
            here = _density_in_the_open(grid, density, x, y)
        else:
            here = _density_among_walls(grid, density, x, y)
        hindrance += LOOKS[look] * (min(max(here, UNHINDERED), JAMMED) - UNHINDERED)
        ray[look, 0], ray[look, 1], ray[look, 2] = x, y, hindrance
    return len(LOOKS)


@allocating_kernel
def _choose(
    first: int,
    last: int,
    grid: NodeGrid,
    fields: Fields,
    people: Records,
    memory: Records,
    density: Floats,
    skirting: float,
    t: float,
) -> None:
    straight, bent = np.empty((len(LOOKS), 3)), np.empty((len(LOOKS), 3))
    for row in range(first, last):
        person, lean = people[row], 0.0
        if memory[row].rate == ASLEEP:
            continue
        if person.goal == NONE or t < person.course_ends:
            memory[row].bend = 0
            continue
        east, north, remaining = way(grid, fields, person.goal, person.node, person.x, person.y)
        memory[row].funnel *= FUNNEL_KEPT
        most = remaining + LOOKS[0]
        reached = _look(grid, density, person, east, north, most, straight)
        hindered = reached > 0 and straight[reached - 1, 2] > 0.2
        for side in range(-1, 2 if hindered else -1, 2):
            to_x, to_y = east * COS - side * north * SIN, north * COS + side * east * SIN
            end = min(reached, _look(grid, density, person, to_x, to_y, most, bent)) - 1
            if end < 0 or bent[end, 2] >= straight[end, 2]:
                continue
            aside = fields[person.goal, locate(grid, bent[end, 0], bent[end, 1])]
            ahead = fields[person.goal, locate(grid, straight[end, 0], straight[end, 1])]
            if ahead.distance == math.inf:  # It lies beyond a gate or a door.
                continue
            converging = max(side * (aside.east * north - aside.north * east) / UNIT, 0.0)
            memory[row].funnel = max(memory[row].funnel, min(converging / FUNNEL, 1.0))
            weight = IN_PARALLEL + skirting * memory[row].funnel
            detour = max(aside.distance - ahead.distance, 0.0)
            gain = weight * (straight[end, 2] - bent[end, 2]) - detour
            lean += side * max(gain, 0.0) / WORTH_TURNING
        bend = memory[row].bend
        bend += RESOLVE * (min(max(lean, -MOST_BEND), MOST_BEND) - bend)
        memory[row].bend = bend if abs(bend) > 0.03 else 0.0
