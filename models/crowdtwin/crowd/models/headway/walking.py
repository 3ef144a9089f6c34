"""One step of the headway model: wish, turn, brake, move."""

import math
from typing import Any

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.geometry.floor_field import Fields
from crowdtwin.crowd.geometry.grid import NodeGrid
from crowdtwin.crowd.geometry.neighbour_search import MOST_NEIGHBOURS, Neighbours
from crowdtwin.crowd.geometry.walls import WALL_GAP, locate, nearest_wall, slide
from crowdtwin.crowd.models.headway.batches import (
    BATCH,
    ONE,
    OTHERS,
    SIMD_WIDTH,
    TINY,
    ZERO,
    line_up,
    over_stride,
)
from crowdtwin.crowd.models.headway.gait import STEP, Gait
from crowdtwin.crowd.models.headway.pairs import brake, steer
from crowdtwin.crowd.models.headway.pressing import feel, heed, press, shove, take_in_mood
from crowdtwin.crowd.models.headway.strides import FINE, STEPS_PER_STRIDE, Turns
from crowdtwin.crowd.numerics.rng import draw, purpose
from crowdtwin.crowd.people import NONE, Records, desired_velocity, is_stopped
from crowdtwin.jit import allocating_kernel, inline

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
        ("load", "f8"),  # How hard they are pressed on; see `pressing`.
        ("urge", "f8"),  # From 0 to 1, how hard they press on themselves.
        ("lean", "f8"),  # The sine of the angle by which the middle of the way lies to the left.
        ("clear", "f8"),  # `room` as far as 4 m. It is kept up only while they have an urge.
        ("met", "f8"),
        ("shoved_x", "f4"),  # The part of their velocity that is not their own walking.
        ("shoved_y", "f4"),
        ("crowding", "f4"),
        ("stirring", "f4"),  # The m/s that they last made for, before any damping.
        ("rate", "i2"),  # This and the rest are for `strides`.
        ("recalled", "i2"),  # Strides since they looked for neighbours.
        ("row", "i4"),  # Where they were at the last stride, counted from 1.
    ]
)

SHARPEST_TURN = np.float32(2.0)
"""The tangent of the largest angle between someone's heading and their way: 63°."""

OPPOSED, WARY = np.float32(0.5), np.float32(3.0)
"""How many oncoming people, weighted by nearness, make someone keep to a lane, and the seconds
until that wears off."""

CREEPING = np.float32(0.15)
"""The share of `shuffling` that is left in any jam, so that it can dissolve. Those bound for a
shut exit halt instead, or they would pack ever tighter."""

SWAY = 0.1
"""Random steering in a crowd, drawn each second, which breaks ties."""

SQUEEZE, SQUEEZE_GROWTH, MOST_STUCK = 0.1, 0.1, 10.0
"""m/s at which someone edges past an opponent, its growth with each second stuck, and their cap."""

GETTING_NOWHERE = 0.15
"""m/s towards the goal."""

ONE_SPOT = 0.01
"""Metres by which people on the very same spot are taken to differ."""

TOUCHING = 1.0
"""The `crowding` from which bodies may touch."""

YIELDING, CLOSING_UP = 0.5, 0.4
"""The shares of a change in push, and of a gain in pace then, that a stride takes on. More would
overshoot. They are fitted so that a jammed hall gets as dense as in fine steps."""

_STEP = np.float32(STEP)
_SWAY = purpose("sway")


@inline
def _show(grid: NodeGrid, fields: Fields, person: Any, memory: Any, t: float, view: Any) -> None:
    """Work out what a person wishes, and put it where the others can see it."""
    east, north, speed, remaining = desired_velocity(
        grid, fields, person, locate(grid, person.x, person.y), t
    )
    if speed > 0 and east == 0 and north == 0:
        east, north = memory.east, memory.north
    elif not person.carried:
        east, north = _turned(east, north, memory.bend * (1 - memory.urge) + person.veer)
    if not memory.met:
        memory.met, memory.east, memory.north = True, east, north
        memory.pace = speed if person.inflow != NONE else math.sqrt(person.vx**2 + person.vy**2)
        memory.load = memory.urge = person.load
        nudge_x, nudge_y = draw(person.key, _SWAY, -1) - 0.5, draw(person.key, _SWAY, -2) - 0.5
        person.x, person.y = slide(grid, person.x, person.y, ONE_SPOT * nudge_x, ONE_SPOT * nudge_y)
    view.x, view.y = person.x - grid.west, person.y - grid.south
    view.load, view.half = memory.load, person.size / 2
    view.vx, view.vy, view.east, view.north = person.vx, person.vy, east, north
    # Whoever stands at a shut exit heads its queue, and is no obstacle to squeeze past.
    queues = speed > 0 or is_stopped(person, remaining)
    view.speed, view.remaining, view.goal = speed, remaining, person.goal if queues else NONE


@inline
def _show_ghost(ghost: Any, views: Records, place: int) -> None:
    views[place] = views[ghost.row]
    view = views[place]
    view.x, view.y, view.goal = view.x + ghost.x, view.y + ghost.y, NONE


@inline
def _coast(seen: Records, shown: Records, row: int, seconds: float) -> None:
    """Within a stride, someone is seen to go on as they did."""
    shown[row] = seen[row]
    view = shown[row]
    view.x, view.y = view.x + seconds * view.vx, view.y + seconds * view.vy


@inline
def _turned(east: float, north: float, left: float) -> tuple[float, float]:
    scale = 1 / math.sqrt(1 + left * left)
    return (east - left * north) * scale, (north + left * east) * scale


@inline
def _take_in(
    grid: NodeGrid,
    gait: Gait,
    own: Any,
    lane: int,
    person: Any,
    memory: Any,
    view: Any,
    second: int,
) -> None:
    own.east[lane], own.north[lane], own.speed[lane] = view.east, view.north, view.speed
    own.x[lane], own.y[lane], own.stretch[lane] = view.x, view.y, person.stretch
    own.remaining[lane], own.goal[lane], own.half[lane] = view.remaining, view.goal, view.half
    own.facing_x[lane], own.facing_y[lane] = memory.east, memory.north
    own.last_pace[lane], own.wariness[lane] = memory.pace, memory.opposed
    own.steps[lane] = 1 if memory.rate == FINE else STEPS_PER_STRIDE
    own.squeeze[lane] = SQUEEZE + SQUEEZE_GROWTH * memory.stuck
    own.sway[lane] = SWAY * (2 * draw(person.key, _SWAY, second) - 1)
    memory.room, away_x, away_y = nearest_wall(grid, person.x, person.y)
    own.wall_side[lane] = away_y * view.east - away_x * view.north
    take_in_mood(gait, own, lane, person, memory)


@inline
def _clear_sums(own: Any) -> None:
    for lane in range(SIMD_WIDTH):
        own.left[lane] = own.crowding[lane] = own.push_x[lane] = own.push_y[lane] = ZERO
        own.stream[lane] = own.opposed[lane] = own.oncoming[lane] = own.tailed[lane] = ZERO


@inline
def _turn(gait: Gait, own: Any) -> None:
    """Settle each person's heading, and the pace they would have with nobody ahead."""
    turning_rate, starting = _STEP / gait.turn_time, _STEP / gait.start_time
    for lane in range(SIMD_WIDTH):
        turning, calmed = over_stride(turning_rate, own, lane), own.steps[lane] * (_STEP / WARY)
        east, north, crowding = own.east[lane], own.north[lane], own.crowding[lane]
        wariness = max(min(own.opposed[lane] / OPPOSED, ONE), own.wariness[lane] - calmed)
        shyness = gait.wall_shyness * max(ONE - own.room[lane] / gait.wall_reach, ZERO)
        left = own.left[lane] + shyness * own.wall_side[lane] + crowding * own.sway[lane]
        left += gait.lanes * wariness * own.stream[lane]
        left -= gait.keeping_right * min(own.oncoming[lane], ONE)
        left = min(max(left, -SHARPEST_TURN), SHARPEST_TURN)
        scale = ONE / np.sqrt(ONE + left * left)
        x = own.facing_x[lane] + ((east - left * north) * scale - own.facing_x[lane]) * turning
        y = own.facing_y[lane] + ((north + left * east) * scale - own.facing_y[lane]) * turning
        own.facing_x[lane], own.facing_y[lane], own.wariness[lane] = x, y, wariness
        scale = ONE / (np.sqrt(x * x + y * y) + TINY)
        own.heading_x[lane], own.heading_y[lane] = x * scale, y * scale
        speed = min(max(own.speed[lane], own.tailed[lane]), own.speed[lane] * (ONE + gait.hurrying))
        gained = over_stride(min(starting * own.quickness[lane], ONE), own, lane)
        gaining = own.last_pace[lane] + (speed - own.last_pace[lane]) * gained
        slack, shuffling = own.jam[lane] / (crowding + TINY) - ONE, own.shuffling[lane]
        halts = (own.barred[lane] > ZERO) & (slack <= CREEPING)
        in_a_crowd = ZERO if halts else shuffling * max(slack, CREEPING)
        own.pace[lane] = min(min(speed, gaining), max(in_a_crowd, wariness * own.squeeze[lane]))


@inline
def _relax(own: Any, lane: int, memory: Any) -> None:
    """In a stride, people brake at once, but yield and close up only in part."""
    pace, east, north = own.pace[lane], own.heading_x[lane], own.heading_y[lane]
    x, y = own.push_x[lane] - pace * east, own.push_y[lane] - pace * north
    if memory.rate != FINE:
        share = YIELDING / max(own.quickness[lane], ONE)
        x = memory.shoved_x + share * (x - memory.shoved_x)
        y = memory.shoved_y + share * (y - memory.shoved_y)
        if own.crowding[lane] > TOUCHING:
            pace = min(pace, memory.pace + CLOSING_UP * (pace - memory.pace))
        own.push_x[lane], own.push_y[lane] = pace * east + x, pace * north + y
    memory.pace, memory.shoved_x, memory.shoved_y = pace, x, y


@inline
def _move(grid: NodeGrid, own: Any, lane: int, person: Any, memory: Any) -> None:
    memory.east, memory.north = own.facing_x[lane], own.facing_y[lane]
    memory.opposed = own.wariness[lane]
    memory.load, memory.urge = own.load[lane], own.urge[lane]
    memory.stirring = max(abs(own.push_x[lane]), abs(own.push_y[lane]))
    _relax(own, lane, memory)
    memory.crowding = own.crowding[lane]
    seconds = STEP if memory.rate == FINE else STEPS_PER_STRIDE * STEP
    dx, dy = seconds * own.push_x[lane], seconds * own.push_y[lane]
    if person.carried:
        memory.pace, memory.east, memory.north = own.speed[lane], own.east[lane], own.north[lane]
        dx, dy = STEP * memory.pace * memory.east, STEP * memory.pace * memory.north
    elif own.remaining[lane] <= person.halts:
        onward = max(dx * own.east[lane] + dy * own.north[lane], 0.0)
        dx, dy = dx - onward * own.east[lane], dy - onward * own.north[lane]
    if person.fence < math.inf:
        east, north = person.fence_east, person.fence_north
        gone = (person.x + dx - person.last_x) * east + (person.y + dy - person.last_y) * north
        over = max(gone - person.fence, 0.0)
        dx, dy = dx - over * east, dy - over * north
    x, y = person.x + dx, person.y + dy
    if abs(dx) + abs(dy) + WALL_GAP >= memory.room:
        x, y = slide(grid, person.x, person.y, dx, dy)
    person.vx, person.vy = (x - person.x) / seconds, (y - person.y) / seconds
    person.x, person.y = x, y
    progress = person.vx * own.east[lane] + person.vy * own.north[lane]
    stuck = progress < min(GETTING_NOWHERE, own.speed[lane] / 2)
    memory.stuck = min(max(memory.stuck + (seconds if stuck else -seconds), 0.0), MOST_STUCK)


@allocating_kernel
def walk(
    first: int,
    last: int,
    begin: int,
    end: int,
    grid: NodeGrid,
    fields: Fields,
    people: Records,
    memory: Records,
    near: Neighbours,
    turns: Turns,
    views: Records,
    gait: Gait,
    t: float,
    trail: Floats,
) -> None:
    """Take the steps from `begin` to `end` for a range of the `turns`. Step -1 fills the `views`.

    A step reads one of the two `views` and writes the other, so the order of rows does not matter.
    """
    batch, others = np.zeros(1, BATCH), np.zeros(MOST_NEIGHBOURS, OTHERS)
    order, is_coarse = turns.rows, turns.fine < len(people)
    for row in range(len(people) if is_coarse else 0):
        for step in range(len(trail)):
            trail[step, row, 0], trail[step, row, 1] = people[row].x, people[row].y
    for step in range(begin, end):
        now, seen, shown = t + step * STEP, views[step & 1], views[~step & 1]
        second, is_due = int(now + 1e-6), round(now / STEP) % 4 == 0
        stop = min(last, first if step < 0 else turns.fine if step else turns.moving)
        for start in range(first, stop, SIMD_WIDTH):
            own, count = batch[0], min(SIMD_WIDTH, stop - start)
            for lane in range(count):
                row = order[start + lane]
                _take_in(grid, gait, own, lane, people[row], memory[row], seen[row], second)
            _clear_sums(own)
            most = line_up(seen, near, order, start, count, others)
            for entry in range(most):
                steer(gait, own, others[entry])
            for entry in range(most if heed(own, is_due) else 0):
                feel(gait, own, others[entry])
            press(gait, own)
            _turn(gait, own)
            for entry in range(most):
                brake(gait, own, others[entry])
            shove(gait, own)
            for lane in range(count):
                row = order[start + lane]
                _move(grid, own, lane, people[row], memory[row])
                for later in range(step, step + 1 if start + lane < turns.fine else len(trail)):
                    trail[later, row, 0], trail[later, row, 1] = people[row].x, people[row].y
        stop = first if step + 1 == len(trail) else last if step < 0 else min(last, turns.fine)
        for index in range(first, stop):
            row = order[index]
            _show(grid, fields, people[row], memory[row], now + STEP, shown[row])
        ahead = -round(t / STEP) % STEPS_PER_STRIDE * STEP if step < 0 else -STEP
        for row in turns.coasting:
            _coast(shown if step < 0 else seen, shown, row, -ahead)
        for ghost in range(len(near.ghosts)):
            if is_coarse or first <= near.ghosts[ghost].row < last:
                _show_ghost(near.ghosts[ghost], shown, len(people) + 1 + ghost)
