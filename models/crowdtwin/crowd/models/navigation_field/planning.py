"""Giving people their paths: from a forecast when there is one, else along the shortest way."""

from typing import Any

from crowdtwin.arrays import Floats, Ints
from crowdtwin.clock import STEP
from crowdtwin.crowd.geometry.floor_field import Fields
from crowdtwin.crowd.geometry.grid import NodeGrid
from crowdtwin.crowd.models.navigation_field.anchors import draw_mode, follow_mode, trace_way
from crowdtwin.crowd.models.navigation_field.board import TICK, Board
from crowdtwin.crowd.models.navigation_field.cells import CELL, NO_CELL, Cells, cell_near
from crowdtwin.crowd.models.navigation_field.paths import distance, join
from crowdtwin.crowd.numerics.rng import draw, purpose
from crowdtwin.crowd.people import Records
from crowdtwin.jit import inline, kernel

ASTRAY = 0.7
"""Metres from their path at which someone looks for a new one."""

NO_FORECAST = -1

MODE = purpose("mode")


@inline
def _is_spent(cells: Cells, person: Any, walker: Any) -> bool:
    """Whether a path will not serve for another step."""
    return (
        walker.to_go[walker.place] < person.speed * STEP + CELL
        or walker.goal != person.goal
        or distance(cells, walker.cell, walker.path[walker.place]) > ASTRAY
    )


@kernel
def plan(
    floor: NodeGrid,
    fields: Fields,
    board: Board,
    people: Records,
    walkers: Records,
    forecasts: Ints,
    modes: Floats,
    scores: Floats,
    t: float,
) -> None:
    """Lay new paths where needed. `forecasts` has each person's row of `modes` and `scores`."""
    cells, way = board.cells, board.anchors
    for row in range(len(people)):
        person, walker, own = people[row], walkers[row], forecasts[row]
        if walker.length == 0:
            walker.cell = cell_near(floor, cells, person.x, person.y)
            walker.aim_x, walker.aim_y = person.x, person.y
        if walker.cell == NO_CELL or not (own != NO_FORECAST or _is_spent(cells, person, walker)):
            continue
        start = max(t, person.wakes) if person.wakes < t + STEP else t
        x, y = walker.aim_x, walker.aim_y
        steps, stride, bend = trace_way(floor, fields, person, start, x, y, way)
        if steps and own != NO_FORECAST:
            chance = draw(person.key, MODE, round(t / TICK))
            mode = draw_mode(modes[own], scores[own], way, steps, stride, chance)
            if mode >= 0:
                follow_mode(floor, modes[own], mode, way, steps, stride, bend)
        join(floor, cells, walker, way, steps, board.visits)
        walker.goal = person.goal
