"""One step of the headway model: wish, turn, brake, move."""

import math
from typing import Any

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.chance import draw, purpose
from crowdtwin.crowd.compiled import allocating_kernel, inline
from crowdtwin.crowd.crowd import NONE, Records, wish
from crowdtwin.crowd.fields import Fields
from crowdtwin.crowd.grid import Grid
from crowdtwin.crowd.models.headway.gait import STEP, Gait
from crowdtwin.crowd.models.headway.pairs import BATCH, LANES, OTHERS, brake, line_up, steer
from crowdtwin.crowd.neighbours import MOST_NEIGHBOURS, Neighbours
from crowdtwin.crowd.walls import WALL_GAP, locate, nearest_wall, slide

MEMORY = np.dtype(
    [
        ("east", "f8"),  # The heading, smoothed.
        ("north", "f8"),
        ("pace", "f8"),
        ("stuck", "f8"),  # Seconds of getting nowhere, less the seconds since.
        ("bend", "f8"),  # The tangent of the angle by which they skirt a crowd, to the left.
        ("funnel", "f8"),  # From 0 to 1, how much the ways around them have lately converged.
        ("opposed", "f8"),  # From 0 to 1, how much they have lately met oncoming people.
        ("room", "f8"),  # Metres to the nearest wall.
        ("met", "f8"),
    ]
)

SHARPEST_TURN = 2.0
"""The tangent of the largest angle between someone's heading and their way: 63°."""

OPPOSED, WARY = 0.5, 3.0
"""How many oncoming people, weighted by nearness, make someone keep to a lane, and the seconds
until that wears off."""

CREEPING = 0.15
"""The share of `shuffling` that is left in any jam, so that it can dissolve."""

SWAY = 0.1
"""Random steering in a crowd, drawn each second, which breaks ties."""

SQUEEZE, SQUEEZE_GROWTH, MOST_STUCK = 0.1, 0.1, 10.0
"""m/s at which someone edges past an opponent, its growth with each second stuck, and their cap."""

GETTING_NOWHERE = 0.15
"""m/s towards the goal."""

ONE_SPOT = 0.01
"""Metres by which people on the very same spot are taken to differ."""

_SWAY = purpose("sway")


@inline
def _show(grid: Grid, fields: Fields, person: Any, memory: Any, t: float, view: Any) -> None:
    """Work out what a person wishes, and put it where the others can see it."""
    east, north, speed, remaining = wish(grid, fields, person, locate(grid, person.x, person.y), t)
    if speed > 0 and east == 0 and north == 0:
        east, north = memory.east, memory.north
    elif memory.bend != 0:
        east, north = _turned(east, north, memory.bend)
    if not memory.met:
        memory.met, memory.east, memory.north = True, east, north
        memory.pace = speed if person.inflow != NONE else math.sqrt(person.vx**2 + person.vy**2)
        nudge_x, nudge_y = draw(person.key, _SWAY, -1) - 0.5, draw(person.key, _SWAY, -2) - 0.5
        person.x, person.y = slide(grid, person.x, person.y, ONE_SPOT * nudge_x, ONE_SPOT * nudge_y)
    view.x, view.y = person.x - grid.west, person.y - grid.south
    view.vx, view.vy, view.east, view.north = person.vx, person.vy, east, north
    view.speed, view.remaining, view.goal = speed, remaining, person.goal if speed > 0 else NONE


@inline
def _turned(east: float, north: float, left: float) -> tuple[float, float]:
    scale = 1 / math.sqrt(1 + left * left)
    return (east - left * north) * scale, (north + left * east) * scale


@inline
def _take_in(own: Any, lane: int, view: Any) -> None:
    own.east[lane], own.north[lane], own.speed[lane] = view.east, view.north, view.speed
    own.remaining[lane], own.goal[lane] = view.remaining, view.goal
    own.left[lane] = own.crowding[lane] = own.push_x[lane] = own.push_y[lane] = 0
    own.stream[lane] = own.opposed[lane] = own.oncoming[lane] = 0


@inline
def _turn(grid: Grid, gait: Gait, own: Any, lane: int, person: Any, memory: Any, t: float) -> None:
    """Settle a person's heading, and the pace they would have with nobody ahead."""
    east, north, crowding = own.east[lane], own.north[lane], own.crowding[lane]
    memory.room, away_x, away_y = nearest_wall(grid, person.x, person.y)
    shyness = gait.wall_shyness * max(1 - memory.room / gait.wall_reach, 0.0)
    left = own.left[lane] + shyness * (away_y * east - away_x * north)
    memory.opposed = max(min(own.opposed[lane] / OPPOSED, 1.0), memory.opposed - STEP / WARY)
    left += gait.lanes * memory.opposed * own.stream[lane]
    left -= gait.keeping_right * min(own.oncoming[lane], 1.0)
    left += SWAY * crowding * (2 * draw(person.key, _SWAY, int(t + 1e-6)) - 1)
    east, north = _turned(east, north, min(max(left, -SHARPEST_TURN), SHARPEST_TURN))
    memory.east += (east - memory.east) * STEP / gait.turn_time
    memory.north += (north - memory.north) * STEP / gait.turn_time
    scale = 1 / (math.sqrt(memory.east**2 + memory.north**2) + 1e-9)
    own.heading_x[lane], own.heading_y[lane] = memory.east * scale, memory.north * scale
    own.squeeze[lane] = SQUEEZE + SQUEEZE_GROWTH * memory.stuck
    speed = own.speed[lane]
    gaining = memory.pace + (speed - memory.pace) * STEP / gait.start_time
    in_a_crowd = gait.shuffling * max(gait.jam / (crowding + 1e-6) - 1, CREEPING)
    own.pace[lane] = min(speed, gaining, max(in_a_crowd, memory.opposed * own.squeeze[lane]))


@inline
def _stride(grid: Grid, gait: Gait, own: Any, lane: int, person: Any, memory: Any) -> None:
    memory.pace = pace = max(own.pace[lane], 0.0)
    dx = STEP * (pace * own.heading_x[lane] + gait.stiffness * own.push_x[lane])
    dy = STEP * (pace * own.heading_y[lane] + gait.stiffness * own.push_y[lane])
    x, y = person.x + dx, person.y + dy
    if abs(dx) + abs(dy) + WALL_GAP >= memory.room:
        x, y = slide(grid, person.x, person.y, dx, dy)
    person.vx, person.vy = (x - person.x) / STEP, (y - person.y) / STEP
    person.x, person.y = x, y
    progress = person.vx * own.east[lane] + person.vy * own.north[lane]
    stuck = progress < min(GETTING_NOWHERE, own.speed[lane] / 2)
    memory.stuck = min(max(memory.stuck + (STEP if stuck else -STEP), 0.0), MOST_STUCK)


@allocating_kernel
def walk(
    first: int,
    last: int,
    begin: int,
    end: int,
    grid: Grid,
    fields: Fields,
    people: Records,
    memory: Records,
    near: Neighbours,
    views: Records,
    gait: Gait,
    t: float,
    trail: Floats,
) -> None:
    """Take the steps from `begin` to `end` for a range of rows. Step -1 only fills the `views`.

    A step reads one of the two `views` and writes the other, so the order of rows does not matter.
    """
    batch, others = np.zeros(1, BATCH), np.zeros(MOST_NEIGHBOURS, OTHERS)
    for step in range(begin, end):
        now, seen, shown = t + step * STEP, views[step & 1], views[~step & 1]
        for start in range(first, last if step >= 0 else first, LANES):
            own, count = batch[0], min(LANES, last - start)
            for lane in range(count):
                _take_in(own, lane, seen[start + lane])
            most = line_up(seen, near, start, count, others)
            for entry in range(most):
                steer(gait, own, others[entry])
            for lane in range(count):
                _turn(grid, gait, own, lane, people[start + lane], memory[start + lane], now)
            for entry in range(most):
                brake(gait, own, others[entry])
            for lane in range(count):
                row = start + lane
                _stride(grid, gait, own, lane, people[row], memory[row])
                trail[step, row, 0], trail[step, row, 1] = people[row].x, people[row].y
        for row in range(first, last if step + 1 < len(trail) else first):
            _show(grid, fields, people[row], memory[row], now + STEP, shown[row])
