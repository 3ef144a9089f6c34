"""The navigation potential (eq. 9 to 12), worked out only for the cells beside a person."""

import math
from typing import Any

from crowdtwin.arrays import Ints
from crowdtwin.crowd.models.navigation_field.cells import CELL, Cells, beside
from crowdtwin.crowd.models.navigation_field.paths import distance
from crowdtwin.jit import inline

ATTRACTION = 10.0
"""k_g of table B1."""

OBSTACLE_STRENGTH = 25.0
"""λ_o of table B1."""

PERSON_STRENGTH = 4.0
"""λ_h of table B1."""

REACH = CELL
"""δ and ε: metres from a wall, or from the edge of a person's cell, within which they repel."""

NOBODY = -1


@inline
def attraction(cells: Cells, walker: Any, cell: int) -> tuple[float, int]:
    """The work of eq. 9's force from a cell to the path's end (eq. 12), and the nearest path cell.

    Off the path, the force leads to that nearest cell first.
    """
    nearest, least = 0, math.inf
    for place in range(max(walker.place - 2, 0), min(walker.place + 4, walker.length)):
        apart = distance(cells, cell, walker.path[place])
        if apart <= least + 1e-9:
            nearest, least = place, apart
    return ATTRACTION * (walker.to_go[nearest] + least), nearest


@inline
def repulsion(strength: float, apart: float) -> float:
    """The work against eq. 10's force, strength × (δ − d) / d, from its reach δ in to `apart`."""
    apart = min(max(apart, 0.01), REACH)
    return strength * (REACH * math.log(REACH / apart) - (REACH - apart))


@inline
def crowding(cells: Cells, holders: Ints, row: int, cell: int) -> float:
    """The repulsion at a cell from everyone but the person in `row`; none through a wall."""
    total = 0.0
    for direction in range(9):
        other = beside(cells, cell, direction)
        if cells.ways[cell] >> direction & 1 and holders[other] != NOBODY and holders[other] != row:
            total += repulsion(PERSON_STRENGTH, distance(cells, cell, other) - CELL / 2)
    return total
