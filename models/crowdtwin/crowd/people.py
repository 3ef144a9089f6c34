"""The people on the floor, as records that kernels read and write."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.geometry.floor_field import Fields, way
from crowdtwin.crowd.geometry.grid import NodeGrid
from crowdtwin.crowd.geometry.neighbour_search import EVERYONE, Neighbours, find_neighbours
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.jit import inline, kernel
from crowdtwin.site.shapes import Shape

NONE = -1
"""No goal, exit, leg or group."""

NEAREST = -1
"""As `wanted`: whichever open exit is nearest."""

NO_EXIT = -2
"""As `wanted`: not leaving by an exit, but keeping to their course."""

USES = {"stairs": 1, "ramp": 2, "escalator": 4, "lift": 8}
ANY_WAY = sum(USES.values())

ARRIVED, SETTLING = 1, 2
"""As `lingers`: they have just reached a place to wait, or are making for their spot in it."""

PERSON = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("vx", "f8"),
        ("vy", "f8"),
        ("speed", "f8"),  # Free speed in m/s.
        ("keenness", "f8"),  # From 0 for those who queue, to 1 for those who press forward.
        ("wakes", "f8"),  # Stands until this time.
        ("course_x", "f8"),  # The velocity wished for with no goal, or until `course_ends`.
        ("course_y", "f8"),
        ("course_ends", "f8"),
        ("due", "f8"),  # When they were due to appear.
        ("leaves", "f8"),  # When they leave, or left; infinite until that is known.
        ("last_x", "f8"),  # Where they were at the last look for crossings.
        ("last_y", "f8"),
        ("id", "i8"),
        ("key", "i8"),  # For `rng.draw`.
        ("family", "i8"),  # The key for what they decide together: that of their first member.
        ("size", "f4"),  # As a multiple of an adult's on open floor.
        ("pace", "f4"),  # The share of their speed that stairs or a ramp leave them.
        ("slack", "f4"),  # The share of it that they give up to wait for their family.
        ("halts", "f4"),  # They stop where their goal's field reads less than this.
        ("fence", "f4"),  # Metres from their last place to a line that they may not pass,
        ("fence_east", "f4"),  # and the direction to it.
        ("fence_north", "f4"),
        ("veer", "f4"),  # The tangent of the angle by which they keep to the left of their way.
        ("expects", "f4"),  # Seconds to their exit, when they last chose a route.
        ("queued", "f4"),  # Seconds in queues since the last way that they passed, and in all.
        ("queued_in_all", "f4"),
        ("left_level", "f4"),  # When they first stepped onto a connector.
        ("lingers_until", "f4"),
        ("stretch", "f4"),  # How many times as long the distances to others seem to them.
        ("quickness", "f4"),  # How many times as fast they get on in a crowd.
        ("load", "f4"),  # From 0 to 1, how hard they were seen to press on. They keep it up.
        ("node", "i4"),  # Where they were after the last move.
        ("goal", "i4"),  # The field they follow: an exit's or a waypoint's.
        ("exit", "i4"),  # The exit they will take, or took. It may be shut.
        ("wanted", "i4"),  # The exit they were given.
        ("leg", "i4"),  # The leg of a journey over waypoints.
        ("group", "i4"),  # Their place in the site's `crowd`.
        ("inflow", "i4"),
        ("told", "i4"),  # The last `Send` they followed.
        ("waits_for", "i2"),  # The exit they keep to while it is shut, as long as it is `wanted`.
        ("usual", "i2"),  # The exit they gather at when none is open, wanted or due to open.
        ("barred", "i2"),  # Whether their goal is a shut exit.
        ("booked", "i2"),  # Whether they have left. Their row stays for a moment.
        ("bound", "i2"),  # What their exit must lead to, or `NONE` for anything.
        ("profile", "i2"),
        ("region", "i2"),  # The level or connector that they are on.
        ("room", "i2"),
        ("gateway", "i2"),  # The crossing that they make for, or after the crossings the exit.
        ("beside", "i2"),  # The crossing whose line is within a step of them.
        ("came_by", "i2"),  # The last crossing that they passed, and how many they have.
        ("crossed", "i2"),
        ("ride", "i2"),  # On a connector, the crossing by which they will leave it.
        ("seat", "i2"),  # Their place in a lift's car.
        ("uses", "i1"),  # The bits of `USES` that their whole family has.
        ("kin", "i1"),  # The size of their family.
        ("carried", "i1"),  # Whether they get on at their speed whoever is in the way.
        ("on_steps", "i1"),
        ("is_called", "i1"),  # Whether they are at the head of a queue that is let through in turn.
        ("lingers", "i1"),
        ("undecided", "i1"),  # Whether they need a new route.
        ("cut_off", "i1"),  # Whether that route found no open exit.
    ],
    align=True,
)

SPARE_ROWS = 64
"""Rows kept free behind a crowd, so that an arrival need not copy everyone."""

Records = NDArray[Any]

_BLANK = np.zeros(1, PERSON)
for _names, _value in (
    ("goal exit wanted waits_for usual leg group inflow bound gateway came_by", NONE),
    ("beside ride seat", NONE),
    ("stretch quickness size pace kin", 1),
    ("leaves left_level fence", np.inf),
    ("halts", -np.inf),
    ("uses", ANY_WAY),
):
    for _name in _names.split():
        _BLANK[_name] = _value


def new_people(keys: Ints, *, due: float | Floats, speed: float | Floats) -> Records:
    """Records of people who will walk to the nearest exit as soon as they are placed."""
    people = _BLANK.take(np.zeros(len(keys), np.intp))
    people["key"] = people["family"] = keys
    people["due"], people["speed"] = due, speed
    return people


def positions(people: Records) -> Floats:
    """A copy of the positions, (n, 2)."""
    xy = np.empty((len(people), 2))
    xy[:, 0], xy[:, 1] = people["x"], people["y"]
    return xy


def joined(first: Records, second: Records) -> Records:
    """One array of both. NumPy's own `concatenate` copies records field by field, slowly."""
    both = np.empty(len(first) + len(second), first.dtype)
    if both.nbytes:
        np.concatenate([first.view(np.uint8), second.view(np.uint8)], out=both.view(np.uint8))
    return both


@inline
def is_stopped(person: Any, remaining: float) -> bool:
    """Whether someone has reached the shut exit, or the line, at which they must wait."""
    return (person.barred and remaining <= 0) or remaining <= person.halts


@inline
def desired_velocity(
    grid: NodeGrid, fields: Fields, person: Any, node: Any, t: float
) -> tuple[float, float, float, float]:
    """What a person at a node would do alone: direction (x, y), speed, and metres to the goal.

    The direction is zero for someone who stands, and within a goal. A shut exit stops them.
    """
    east, north, speed, remaining = 0.0, 0.0, 0.0, math.inf
    if person.goal != NONE:
        east, north, remaining = way(grid, fields, person.goal, node, person.x, person.y)
        speed = person.speed * grid.pace[node] * (person.pace * (1 - person.slack))
        speed = 0.0 if is_stopped(person, remaining) else speed
    if person.goal == NONE or t < person.course_ends:
        speed = math.sqrt(person.course_x**2 + person.course_y**2)
        east, north = person.course_x / (speed + 1e-12), person.course_y / (speed + 1e-12)
    if t + 1e-6 < person.wakes:
        return 0.0, 0.0, 0.0, remaining
    return east, north, speed, remaining


class Crowd:
    """Everyone on the floor. Rows change between moves; `people["id"]` does not."""

    def __init__(self, terrain: Terrain, memory: np.dtype[Any], open_exits: list[bool]) -> None:
        self.grid = terrain.grid
        self.fields = terrain.fields
        """The field of each goal. Those of the terrain come first, and then the `waypoints`."""
        self.waypoints: tuple[Shape, ...] = ()
        self.link: Callable[[Neighbours], Neighbours] | None = None
        """Adds the neighbours who are on another level or connector."""
        self.open = np.array(open_exits, bool)
        """Whether each exit is open now."""
        self.people: Records = np.zeros(0, PERSON)
        self.memory: Records = np.zeros(0, memory)
        """The model's own record of each person, row for row."""
        self._spare: tuple[Records, Records] = self.people, self.memory
        self._neighbours: Neighbours | None = None

    def __len__(self) -> int:
        return len(self.people)

    def neighbours(self, looking: Bools = EVERYONE) -> Neighbours:
        """Who is near whom. The simulation has this renewed every 0.4 s."""
        if self._neighbours is None:
            self._neighbours = find_neighbours(self.grid, self.people, looking)
            if self.link is not None:
                self._neighbours = self.link(self._neighbours)
        return self._neighbours

    def forget_neighbours(self) -> None:
        """Have `neighbours` look again."""
        self._neighbours = None

    def add(self, people: Records) -> None:
        """Append people, with blank memory."""
        count, (records, memories) = len(self), self._spare
        total = count + len(people)
        if self.people.base is not records or total > len(records):
            room = len(people) + SPARE_ROWS
            records = joined(self.people, np.zeros(room, PERSON))
            memories = joined(self.memory, np.zeros(room, self.memory.dtype))
            self._spare = records, memories
        self.people, self.memory = records[:total], memories[:total]
        self.people[count:].view(np.uint8)[:] = np.ascontiguousarray(people).view(np.uint8)
        if self.memory.nbytes:
            self.memory[count:].view(np.uint8)[:] = 0
        self._neighbours = None

    def keep(self, rows: Ints) -> None:
        """Keep these rows, in this order."""
        self.people, self.memory = self.people.take(rows), self.memory.take(rows)
        self._neighbours = None

    def drop_those_who_left(self, by: float) -> None:
        """The last rows fill the gaps, which costs far less than `keep` in a large crowd."""
        count = _drop(self.people, self.memory, by)
        self.people, self.memory, self._neighbours = self.people[:count], self.memory[:count], None


@kernel
def _drop(people: Records, memory: Records, by: float) -> int:
    count = len(people)
    for row in range(count - 1, -1, -1):
        if people[row].leaves <= by:
            count -= 1
            people[row], memory[row] = people[count], memory[count]
    return count
