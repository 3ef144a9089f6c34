"""The default model: people walk as fast as the gap to those ahead allows.

It descends from the collision-free speed model (Tordeux, Chraibi and Seyfried 2016), and
docs/simulator.md gives its equations and what differs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.chance import draw, purpose
from crowdtwin.crowd.compiled import inline, kernel
from crowdtwin.crowd.crowd import NONE, Crowd, Records, wish
from crowdtwin.crowd.fields import Fields
from crowdtwin.crowd.grid import Grid
from crowdtwin.crowd.model import Model
from crowdtwin.crowd.neighbours import Neighbours
from crowdtwin.crowd.threads import over_rows, shares
from crowdtwin.crowd.walls import locate, nearest_wall, slide

STEP = 0.1
SWAY = purpose("sway")


class Gait(NamedTuple):
    time_gap: float = 0.8
    length: float = 0.33
    width: float = 0.5
    keeping_up: float = 0.8
    crowding: float = 0.1
    spacing: float = 1.0
    reach: float = 1.0
    overtaking: float = 0.3
    dodging: float = 1.0
    wall_shyness: float = 0.5
    wall_reach: float = 0.35
    body: float = 0.36
    stiffness: float = 2.0
    start_time: float = 0.4
    turn_time: float = 0.25
    sway: float = 0.05


GAIT = Gait()

VIEW = np.dtype(
    [(name, "f8") for name in ("x", "y", "vx", "vy")]
    + [(name, "f4") for name in ("east", "north", "speed", "remaining")]
    + [("goal", "i4")],
    align=True,
)


@inline
def _show(grid: Grid, fields: Fields, person: Any, memory: Any, t: float, view: Any) -> None:
    node = locate(grid, person.x, person.y)
    east, north, speed, remaining = wish(grid, fields, person, node, t)
    if speed > 0 and east == 0 and north == 0:
        east, north = memory.east, memory.north
    if not memory.met:
        memory.met, memory.east, memory.north = True, east, north
        memory.pace = math.sqrt(person.vx**2 + person.vy**2)
    view.x, view.y, view.vx, view.vy = person.x, person.y, person.vx, person.vy
    view.east, view.north, view.speed, view.remaining = east, north, speed, remaining
    view.goal = person.goal if speed > 0 else NONE


@inline
def _in_stream(me: Any, other: Any) -> bool:
    same_goal = (me.goal == other.goal) & (me.goal != NONE)
    return same_goal | (me.east * other.east + me.north * other.north > 0.5)


@inline
def _steer(
    gait: Gait, views: Records, near: Neighbours, row: int
) -> tuple[float, float, float, float]:
    me = views[row]
    left, crowding, push_x, push_y = 0.0, 0.0, 0.0, 0.0
    for entry in range(near.counts[row]):
        other = views[near.rows[row, entry]]
        dx, dy = other.x - me.x, other.y - me.y
        distance = math.sqrt(dx * dx + dy * dy) + 1e-9
        ahead, aside = dx * me.east + dy * me.north, dy * me.east - dx * me.north
        overlap = max(gait.body - distance, 0.0) / distance
        push_x, push_y = push_x - overlap * dx, push_y - overlap * dy
        closeness = max(1 - distance / gait.reach, 0.0) * (1 + ahead / distance) / 2
        crowding += closeness
        left -= gait.spacing * closeness * aside / distance
        closing = me.speed - (other.vx * me.east + other.vy * me.north)
        if ahead > 0 and closing > 0:
            meeting = ahead / closing
            stream = _in_stream(me, other)
            miss = aside + (
                0.0
                if stream
                else 0.05 + min(meeting, 1.0) * (other.vy * me.east - other.vx * me.north)
            )
            urge = max(1 - abs(miss) / 0.65, 0.0) * max(1 - meeting / 2.5, 0.0)
            left -= math.copysign(urge * (gait.overtaking if stream else gait.dodging), miss)
    return left, crowding, push_x, push_y


@inline
def _pace(
    gait: Gait,
    views: Records,
    near: Neighbours,
    row: int,
    east: float,
    north: float,
    time_gap: float,
    squeeze: float,
) -> float:
    me = views[row]
    pace = np.float64(me.speed)
    for entry in range(near.counts[row]):
        other = views[near.rows[row, entry]]
        dx, dy = other.x - me.x, other.y - me.y
        ahead, aside = dx * east + dy * north, dy * east - dx * north
        cover = 1 - (aside / gait.width) ** 2
        if ahead <= 0 or cover <= 0:
            continue
        gap = math.sqrt(dx * dx + dy * dy) - gait.length
        if _in_stream(me, other):
            if me.goal == other.goal and me.goal != NONE:
                leads = other.remaining < me.remaining
            else:
                leads = dx * (me.east + other.east) + dy * (me.north + other.north) > 0
            if leads:
                theirs = max(other.vx * east + other.vy * north, 0.0)
                pace = min(
                    pace,
                    (gap / (time_gap * cover) + gait.keeping_up * theirs) / (1 + gait.keeping_up),
                )
        else:
            pace = min(pace, max(gap / (0.6 * time_gap * cover), squeeze))
    return max(pace, 0.0)


@inline
def _walk(
    grid: Grid,
    gait: Gait,
    views: Records,
    near: Neighbours,
    row: int,
    person: Any,
    memory: Any,
    t: float,
) -> None:
    me = views[row]
    left, crowding, push_x, push_y = _steer(gait, views, near, row)
    room, away_x, away_y = nearest_wall(grid, me.x, me.y)
    left += (
        gait.wall_shyness
        * max(1 - room / gait.wall_reach, 0.0)
        * (away_y * me.east - away_x * me.north)
    )
    left += gait.sway * crowding * (2 * draw(person.key, SWAY, int(t + 1e-6)) - 1)
    left = min(max(left, -2.0), 2.0)
    scale = 1 / math.sqrt(1 + left * left)
    turn = STEP / gait.turn_time
    east = memory.east + turn * ((me.east - left * me.north) * scale - memory.east)
    north = memory.north + turn * ((me.north + left * me.east) * scale - memory.north)
    memory.east, memory.north = east, north
    scale = 1 / (math.sqrt(east * east + north * north) + 1e-9)
    east, north = east * scale, north * scale
    if room < 0.13 and east * away_x + north * away_y < 0:
        pass
    squeeze = 0.1 + 0.1 * memory.stuck
    pace = _pace(
        gait, views, near, row, east, north, gait.time_gap * (1 + gait.crowding * crowding), squeeze
    )
    pace = min(pace, memory.pace + (me.speed - memory.pace) * STEP / gait.start_time)
    if me.speed == 0:
        pace = 0.0
    memory.pace = pace
    push = gait.stiffness * STEP
    x, y = slide(
        grid, me.x, me.y, pace * east * STEP + push * push_x, pace * north * STEP + push * push_y
    )
    person.x, person.y, person.vx, person.vy = x, y, (x - me.x) / STEP, (y - me.y) / STEP
    headway = person.vx * me.east + person.vy * me.north
    memory.stuck = min(
        max(memory.stuck + (STEP if headway < min(0.15, 0.5 * me.speed) else -STEP), 0.0), 8.0
    )


@kernel
def _move(
    first: int,
    last: int,
    begin: int,
    end: int,
    grid: Grid,
    fields: Fields,
    gait: Gait,
    people: Records,
    memory: Records,
    near: Neighbours,
    views: Records,
    t: float,
    trail: Floats,
) -> None:
    for step in range(begin, end):
        for row in range(first, last):
            if step >= 0:
                _walk(
                    grid,
                    gait,
                    views[step & 1],
                    near,
                    row,
                    people[row],
                    memory[row],
                    t + step * STEP,
                )
                trail[step, row, 0], trail[step, row, 1] = people[row].x, people[row].y
            if step + 1 < len(trail):
                _show(
                    grid,
                    fields,
                    people[row],
                    memory[row],
                    t + (step + 1) * STEP,
                    views[(step + 1) & 1, row],
                )


class Headway(Model):
    """First order in speed, so it is stable at steps of 0.1 s."""

    step = STEP
    memory = np.dtype([(name, "f8") for name in ("east", "north", "pace", "stuck", "met")])

    def move(self, crowd: Crowd, t: float, trail: Floats) -> None:
        gait = GAIT._replace(time_gap=GAIT.time_gap / self.parameters.door_flow**1.3)
        views = np.empty((2, len(crowd)), VIEW)
        scene = (
            crowd.grid,
            crowd.fields,
            gait,
            crowd.people,
            crowd.memory,
            crowd.neighbours(),
            views,
            t,
            trail,
        )
        if shares(len(crowd)) == 1:
            _move(0, len(crowd), -1, len(trail), *scene)
            return
        for step in range(-1, len(trail)):
            over_rows(_move, len(crowd), step, step + 1, *scene)


MODEL = Headway
