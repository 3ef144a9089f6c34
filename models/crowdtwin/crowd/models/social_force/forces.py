"""The forces on bodies, and their integration.

Forces act as impulses on the velocities, and then the positions move (semi-implicit Euler).
Friction is implicit for each contact, so it can stop a sliding but never reverse it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.geometry.floor_field import Fields
from crowdtwin.crowd.geometry.grid import NodeGrid, block_at
from crowdtwin.crowd.geometry.neighbour_search import Neighbours
from crowdtwin.crowd.geometry.walls import locate, nearest_wall, slide
from crowdtwin.crowd.numerics.rng import draw, purpose
from crowdtwin.crowd.people import Records, desired_velocity
from crowdtwin.jit import inline, kernel

STEP = 0.1

RANGES = 7.0
"""Gaps wider than this many ranges are ignored: the repulsion is down to a thousandth."""

GROWTH = 0.1
"""m/s at which a body that appeared in a tight spot grows to its radius."""

FIDGET = 3.0
"""m/s²: the strongest random push, on someone who has been stuck for `PATIENCE`."""

PATIENCE = 10.0
"""Seconds."""

SIDESTEP_AFTER = 1.0
"""Seconds for which someone is stuck before they turn sideways to pass an oncoming person."""

TURNING = 0.3
"""m/s at which their radius then shrinks. Only the repulsion is left of it in the end."""

KEEP_RIGHT = 1.5
"""m/s² with which they edge to their right."""

_FIDGET = purpose("fidget")

MEMORY = [
    ("radius", "f8"),
    ("fitted", "i8"),  # Whether the radius is set.
    ("stuck", "f8"),  # Seconds.
    ("east", "f8"),  # A direction and a share of the free speed that replace the field's...
    ("north", "f8"),
    ("share", "f8"),
    ("steered", "i8"),  # ...if this is set.
    ("push_x", "f8"),  # A further force, over the mass.
    ("push_y", "f8"),
]

BODY = np.dtype(
    [(name, "f8") for name in ("x", "y", "vx", "vy", "radius", "east", "north", "speed")]
    + [(name, "f8") for name in ("ax", "ay", "wall_radius")]
    + [("wall", "i4"), ("other_wall", "i4")],
    align=True,
)


class Law(NamedTuple):
    """The constants of the forces, each over the mass."""

    radius: float
    relaxation: float
    repulsion: float
    range: float
    wall_repulsion: float
    wall_range: float
    stiffness: float
    friction: float
    substeps: int


@inline
def _from_wall(grid: NodeGrid, wall: int, x: float, y: float) -> tuple[float, float, float]:
    """Metres to one wall, and the unit vector away from it."""
    dx, dy = x - grid.walls[wall, 0], y - grid.walls[wall, 1]
    along_x, along_y = grid.walls[wall, 2], grid.walls[wall, 3]
    share = min(max((dx * along_x + dy * along_y) * grid.walls[wall, 4], 0.0), 1.0)
    dx, dy = dx - share * along_x, dy - share * along_y
    distance = math.sqrt(dx * dx + dy * dy) + 1e-12
    return distance, dx / distance, dy / distance


@inline
def _nearest_before(
    grid: NodeGrid, body: Any, first: tuple[float, float, float]
) -> tuple[int, Any]:
    """The nearest wall that stands out in front of the `first` and faces another way, or -1."""
    block = block_at(grid, body.x, body.y)
    nearest, found = -1, (math.inf, 0.0, 0.0)
    for entry in range(grid.wall_starts[block], grid.wall_starts[block + 1]):
        seen = _from_wall(grid, grid.wall_lists[entry], body.x, body.y)
        alike = seen[1] * first[1] + seen[2] * first[2]
        if seen[0] < found[0] and alike < 0.95 and seen[0] * alike < first[0] - 0.01:
            nearest, found = grid.wall_lists[entry], seen
    return nearest, found


@inline
def _find_walls(grid: NodeGrid, body: Any, remaining: float) -> None:
    """Two walls act, so a pillar drawn with many sides pushes no harder than one with four."""
    body.wall, first = _nearest_before(grid, body, (math.inf, 0.0, 0.0))
    body.other_wall, (other_gap, other_x, other_y) = _nearest_before(grid, body, first)
    gap, away_x, away_y = first
    body.wall_radius = body.radius
    side = away_x * body.north - away_y * body.east
    if side * (other_x * body.north - other_y * body.east) < 0:
        # People turn sideways to pass through a narrow gap.
        across_x, across_y = gap * away_x - other_gap * other_x, gap * away_y - other_gap * other_y
        body.wall_radius = min(body.radius, math.sqrt(across_x**2 + across_y**2) / 2 - 0.1)
    if remaining < 0.5 and away_x * body.east + away_y * body.north < -0.9:
        body.wall = -1  # A shallow goal lies against this wall.


@inline
def _prepare(grid: NodeGrid, fields: Fields, person: Any, memory: Any, t: float, body: Any) -> None:
    node = locate(grid, person.x, person.y)
    east, north, speed, remaining = desired_velocity(grid, fields, person, node, t)
    if memory.steered:
        east, north, speed = memory.east, memory.north, speed * memory.share
    body.x, body.y, body.vx, body.vy = person.x, person.y, person.vx, person.vy
    body.east, body.north, body.speed, body.radius = east, north, speed, memory.radius
    body.ax, body.ay = memory.push_x, memory.push_y
    # A faint noise parts people who meet exactly head-on; a strong one breaks arches at doors.
    if speed > 0:
        angle = 2 * math.pi * draw(person.key, _FIDGET, int(2 * t + 1e-6))
        fidget = 0.01 + FIDGET * (memory.stuck / PATIENCE) ** 2
        body.ax += fidget * math.cos(angle)
        body.ay += fidget * math.sin(angle)
    _find_walls(grid, body, remaining)


@inline
def _fit(grid: NodeGrid, law: Law, people: Records, near: Neighbours, row: int) -> float:
    """A first radius that stores little energy, wherever a camera or the site file put someone."""
    room = nearest_wall(grid, people[row].x, people[row].y)[0]
    radius = min(law.radius, room - 2 * law.wall_range)
    for entry in range(near.counts[row]):
        other = people[near.rows[row, entry]]
        apart = math.sqrt((other.x - people[row].x) ** 2 + (other.y - people[row].y) ** 2)
        radius = min(radius, apart / 2 - 1.5 * law.range)
    return radius


@inline
def _is_opposed(law: Law, people: Records, bodies: Records, near: Neighbours, row: int) -> bool:
    """Whether someone bound elsewhere is coming the other way, right in front."""
    me, opposed, reach = bodies[row], False, 2 * law.radius + 4 * law.range
    for entry in range(near.counts[row]):
        index = near.rows[row, entry]
        other = bodies[index]
        dx, dy = other.x - me.x, other.y - me.y
        in_front = (dx * dx + dy * dy < reach * reach) & (dx * me.east + dy * me.north > 0)
        oncoming = me.east * other.east + me.north * other.north < -0.3
        opposed |= in_front & oncoming & (people[index].goal != people[row].goal)
    return opposed


@inline
def _sidestep(body: Any, memory: Any) -> None:
    """Discs that meet in a passage less than three wide would otherwise never part."""
    memory.radius -= min((TURNING + GROWTH) * STEP, max(memory.radius, 0.0))
    body.ax, body.ay = body.ax + KEEP_RIGHT * body.north, body.ay - KEEP_RIGHT * body.east


@inline
def _list_pairs(law: Law, bodies: Records, near: Neighbours, pairs: Ints) -> int:
    """Each two who may feel each other within a step, once."""
    count = 0
    for row in range(len(bodies)):
        me = bodies[row]
        for entry in range(near.counts[row]):
            index = near.rows[row, entry]
            other = bodies[index]
            reach = me.radius + other.radius + RANGES * law.range
            wanted = (other.x - me.x) ** 2 + (other.y - me.y) ** 2 < reach * reach
            if wanted and index < row:
                for theirs in range(near.counts[index]):
                    wanted &= near.rows[index, theirs] != row
            pairs[count, 0], pairs[count, 1] = row, index
            count += wanted
    return count


@inline
def _between(law: Law, me: Any, other: Any, dt: float) -> None:
    dx, dy = me.x - other.x, me.y - other.y
    distance = math.sqrt(dx * dx + dy * dy) + 1e-12
    overlap = me.radius + other.radius - distance
    push = law.repulsion * dt * math.exp(overlap / law.range) / distance
    kick_x, kick_y = push * dx, push * dy
    if overlap > 0:
        dx, dy = dx / distance, dy / distance
        drag = law.friction * overlap * dt
        rub = drag / (1 + 2 * drag) * ((other.vy - me.vy) * dx - (other.vx - me.vx) * dy)
        kick_x += law.stiffness * overlap * dt * dx - rub * dy
        kick_y += law.stiffness * overlap * dt * dy + rub * dx
    me.vx, me.vy = me.vx + kick_x, me.vy + kick_y
    other.vx, other.vy = other.vx - kick_x, other.vy - kick_y


@inline
def _against(grid: NodeGrid, law: Law, body: Any, wall: int, dt: float) -> None:
    distance, away_x, away_y = _from_wall(grid, wall, body.x, body.y)
    overlap = body.wall_radius - distance
    push = law.wall_repulsion * dt * math.exp(overlap / law.wall_range)
    # Dislike of a wall turns people aside but does not hold them back: door posts would
    # otherwise stop a slow walker for good.
    braking = min(away_x * body.east + away_y * body.north, 0.0)
    body.vx += push * (away_x - braking * body.east)
    body.vy += push * (away_y - braking * body.north)
    if overlap > 0:
        drag = law.friction * overlap * dt
        rub = drag / (1 + drag) * (body.vy * away_x - body.vx * away_y)
        body.vx += law.stiffness * overlap * dt * away_x + rub * away_y
        body.vy += law.stiffness * overlap * dt * away_y - rub * away_x


@inline
def _drive(grid: NodeGrid, law: Law, body: Any, dt: float) -> None:
    body.vx += dt * (body.ax + (body.speed * body.east - body.vx) / law.relaxation)
    body.vy += dt * (body.ay + (body.speed * body.north - body.vy) / law.relaxation)
    for wall in (body.wall, body.other_wall):
        if wall >= 0:
            _against(grid, law, body, wall, dt)
    square, top = body.vx**2 + body.vy**2, 1.3 * max(body.speed, 1.5)
    if square > top * top:
        body.vx, body.vy = body.vx * top / math.sqrt(square), body.vy * top / math.sqrt(square)
    body.x, body.y = body.x + dt * body.vx, body.y + dt * body.vy


@inline
def _finish(grid: NodeGrid, law: Law, body: Any, person: Any, memory: Any) -> None:
    """However hard the crowd pushes, a wall has the last word."""
    x, y = slide(grid, person.x, person.y, body.x - person.x, body.y - person.y)
    person.vx, person.vy = body.vx, body.vy
    if abs(x - body.x) + abs(y - body.y) > 1e-6:
        person.vx, person.vy = (x - person.x) / STEP, (y - person.y) / STEP
    person.x, person.y = x, y
    stuck = person.vx * body.east + person.vy * body.north < 0.1 * body.speed
    memory.stuck = min(max(memory.stuck + (STEP if stuck else -STEP), 0.0), PATIENCE)
    memory.radius = min(memory.radius + GROWTH * STEP, law.radius)


@kernel
def advance(
    grid: NodeGrid,
    fields: Fields,
    law: Law,
    people: Records,
    memory: Records,
    near: Neighbours,
    bodies: Records,
    pairs: Ints,
    t: float,
    trail: Floats,
) -> None:
    """Move everyone by `len(trail)` steps. `bodies` and `pairs` are room to work in."""
    dt = STEP / law.substeps
    for step in range(len(trail)):
        for row in range(len(people)):
            if not memory[row].fitted:
                memory[row].radius, memory[row].fitted = _fit(grid, law, people, near, row), True
            _prepare(grid, fields, people[row], memory[row], t + step * STEP, bodies[row])
        for row in range(len(people)):
            if memory[row].stuck > SIDESTEP_AFTER and _is_opposed(law, people, bodies, near, row):
                _sidestep(bodies[row], memory[row])
        count = _list_pairs(law, bodies, near, pairs)
        for _ in range(law.substeps):
            for pair in range(count):
                _between(law, bodies[pairs[pair, 0]], bodies[pairs[pair, 1]], dt)
            for row in range(len(people)):
                _drive(grid, law, bodies[row], dt)
        for row in range(len(people)):
            _finish(grid, law, bodies[row], people[row], memory[row])
            trail[step, row, 0], trail[step, row, 1] = people[row].x, people[row].y
