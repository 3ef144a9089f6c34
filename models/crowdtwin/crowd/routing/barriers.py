"""A shut exit as a barrier: whoever has reached it is not pushed on, whatever the model."""

import math

from crowdtwin.arrays import Floats
from crowdtwin.crowd.geometry.floor_field import Fields
from crowdtwin.crowd.geometry.grid import NodeGrid
from crowdtwin.crowd.geometry.walls import locate
from crowdtwin.crowd.people import Records
from crowdtwin.jit import kernel


@kernel
def hold_back(
    grid: NodeGrid, fields: Fields, people: Records, start: Floats, end: Floats, seconds: float
) -> None:
    """Cut short each step from `start` to `end` that leaves the shut exit its owner waits for.

    A step is sampled every half cell, since it can be longer than an exit is deep.
    """
    for row in range(len(people)):
        person = people[row]
        if not person.barred:
            continue
        x, y = start[row, 0], start[row, 1]
        dx, dy = end[row, 0] - x, end[row, 1] - y
        pieces, last_within = int(2 * math.sqrt(dx * dx + dy * dy) / grid.cell) + 1, -1
        for piece in range(pieces + 1):
            node = locate(grid, x + dx * piece / pieces, y + dy * piece / pieces)
            if fields[person.goal, node].distance == 0:
                last_within = piece
        if 0 <= last_within < pieces:
            dx, dy = dx * last_within / pieces, dy * last_within / pieces
            person.x, person.y, person.vx, person.vy = x + dx, y + dy, dx / seconds, dy / seconds
            end[row, 0], end[row, 1] = person.x, person.y
