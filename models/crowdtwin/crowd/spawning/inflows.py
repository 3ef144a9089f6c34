"""People who arrive over time, and wait outside while there is no room or they are held."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.demand import BIN
from crowdtwin.crowd.numerics.rng import draw, keys_for, purpose, uniform
from crowdtwin.crowd.people import PERSON, Records, joined
from crowdtwin.crowd.spawning.placement import ELBOW_ROOM, SPOTS
from crowdtwin.errors import InputError
from crowdtwin.jit import allocating_kernel, inline
from crowdtwin.site.checks import MAX_PEOPLE

SCHEDULED_AHEAD = 60.0
"""Seconds of arrivals that are drawn at a time."""

TRIES = 24
"""Spots that an arrival tries before waiting for the next moment."""

TREND_SECONDS = 20
"""Seconds over which a rising or falling rate goes on changing."""

_SPOT = purpose("spot")


@dataclass(frozen=True, kw_only=True, eq=False)
class Inflow:
    """A stream of arrivals."""

    spots: Floats
    rate: float
    make: Callable[[Ints, Floats], Records]
    """Makes the people with these keys and due times."""

    entrance: str | None = None
    start: float = 0.0
    stop: float = math.inf
    most: float = math.inf
    at_random: bool = False
    """Whether they come as a Poisson process, or evenly spaced."""

    room: float = ELBOW_ROOM
    """Metres around a spot that must be free, at most `ELBOW_ROOM`."""

    trend: float = 1.0
    """The factor by which the rate changes in the first `TREND_SECONDS`. It is positive."""

    course: Floats | None = None
    """In place of a trend: the factor on the rate in each `BIN`. Give a `stop` at its end."""

    every: float = math.inf
    lasting: float = math.inf
    """People come for `lasting` seconds from `start`, and again `every` so many seconds."""

    together: int = 1
    """How many are due at one moment, as a family is."""


class _ArrivalClock:
    """Turns an inflow's k-th arrival into a time, under a rate that may change.

    `mass` is the expected number of arrivals so far. Each arrival has its own fixed mass, so a
    change of rate moves the same people earlier or later. A trend makes the clock run fast or slow.
    """

    def __init__(self, inflow: Inflow, seed: int, index: int) -> None:
        self.inflow = inflow
        self.rate = inflow.rate
        self.made = 0
        self._origin = (seed, "inflow", index)
        self._since, self._mass_since = inflow.start, 0.0
        self._mass_made = 0.0 if inflow.at_random else -float(inflow.together)
        self._times = np.append(np.arange(TREND_SECONDS + 1.0), 2.0**40)
        paces = inflow.trend ** np.minimum((self._times[:-1] + 0.5) / TREND_SECONDS, 1)
        if inflow.course is not None:
            self._times, paces = BIN * np.arange(len(inflow.course) + 1), inflow.course
        self._is_even = inflow.trend == 1 and inflow.course is None
        self._readings = np.append(0, np.cumsum(paces * np.diff(self._times)))

    def _reading(self, t: float) -> float:
        inflow = self.inflow
        if inflow.every < math.inf:
            rounds, rest = divmod(max(t - inflow.start, 0.0), inflow.every)
            return rounds * inflow.lasting + min(rest, inflow.lasting)
        return t if self._is_even else float(np.interp(t, self._times, self._readings))

    def _times_at(self, readings: Floats) -> Floats:
        inflow = self.inflow
        if inflow.every < math.inf:
            rounds = np.floor(readings / inflow.lasting + 1e-9)
            rest = np.maximum(readings - rounds * inflow.lasting, 0)
            return inflow.start + rounds * inflow.every + rest
        return readings if self._is_even else np.interp(readings, self._readings, self._times)

    def _mass_at(self, t: float) -> float:
        run = self._reading(min(t, self.inflow.stop)) - self._reading(self._since)
        return self._mass_since + self.rate * max(run, 0.0)

    def _keys_and_gaps(self, first: int, count: int) -> tuple[Ints, Floats]:
        ordinals, together = np.arange(first, first + count), self.inflow.together
        keys = keys_for(ordinals, *self._origin)
        if self.inflow.at_random:
            return keys, -np.log1p(-uniform(keys, "gap"))
        return keys, np.where(ordinals % together, 0.0, together)

    def until(self, t: float) -> Records:
        """Those who are due before `t` and have not been made yet."""
        mass = self._mass_at(t)
        expected = max(mass - self._mass_made, 0.0)
        enough = expected + 8 * math.sqrt(expected) + 16 * self.inflow.together
        enough = min(enough, self.inflow.most - self.made)
        keys, gaps = self._keys_and_gaps(self.made, int(enough))
        masses = self._mass_made + np.cumsum(gaps)
        count = int(np.searchsorted(masses, mass - 1e-9)) if self.rate else 0
        if not count:
            return np.zeros(0, PERSON)
        self.made, self._mass_made = self.made + count, masses[count - 1]
        run = np.maximum(masses[:count] - self._mass_since, 0) / self.rate
        return self.inflow.make(keys[:count], self._times_at(self._reading(self._since) + run))

    def change(self, factor: float, t: float, unmade: int) -> None:
        """Go on from `t` at another rate, taking back the last `unmade` people."""
        self.made -= unmade
        self._mass_made -= self._keys_and_gaps(self.made, unmade)[1].sum()
        self._mass_since, self._since = self._mass_at(t), max(t, self._since)
        self.rate = self.inflow.rate * factor

    def ends(self) -> float:
        """The time after which it makes nobody."""
        return -math.inf if not self.rate or self.made >= self.inflow.most else self.inflow.stop


class Inflows:
    """All inflows of a simulation, with one queue in order of due time."""

    def __init__(
        self, inflows: Sequence[Inflow], seed: int, new_ids: Callable[[int], Ints]
    ) -> None:
        self._clocks = [_ArrivalClock(inflow, seed, index) for index, inflow in enumerate(inflows)]
        self._new_ids = new_ids
        self._queue: Records = np.zeros(0, PERSON)
        self._scheduled = 0.0
        self.spots = np.array([inflow.spots for inflow in inflows]).reshape(-1, SPOTS, 2)
        self._boxes = np.hstack(
            [self.spots.min(axis=1) - ELBOW_ROOM, self.spots.max(axis=1) + ELBOW_ROOM]
        )
        self._rooms = np.array([inflow.room for inflow in inflows], float)
        self.held_until = np.zeros(len(inflows))

    def waiting(self, t: float) -> Records:
        """Those who are due but still outside."""
        return self._queue[: np.searchsorted(self._queue["due"], t + 1e-9)]

    @property
    def exhausted(self) -> bool:
        """Whether nobody waits, and nobody else will come."""
        return not len(self._queue) and all(c.ends() <= self._scheduled for c in self._clocks)

    def hold(self, entrance: str, until: float) -> None:
        """Let nobody in by an entrance before `until`."""
        self.held_until[[clock.inflow.entrance == entrance for clock in self._clocks]] = until

    def change(self, entrance: str | None, factor: float, t: float) -> None:
        """From `t` on, let `factor` times the original number arrive, at one entrance or all."""
        for index, clock in enumerate(self._clocks):
            if entrance in (None, clock.inflow.entrance):
                later = (self._queue["inflow"] == index) & (self._queue["due"] > t + 1e-9)
                self._queue = self._queue.take(np.flatnonzero(~later))
                clock.change(factor, t, int(later.sum()))
        self._schedule(self._scheduled)

    def admit(self, inside: Records, t: float) -> Records:
        """Those who come in now, each on a free spot."""
        if self._clocks and t + 1 > self._scheduled:
            self._schedule(self._scheduled + SCHEDULED_AHEAD)
        if not len(self._queue):
            return self._queue
        count = _admit(
            self._queue, inside, self.spots, self._rooms, self._boxes, self.held_until, t
        )
        admitted, self._queue = self._queue[:count], self._queue[count:]
        return admitted

    def _schedule(self, until: float) -> None:
        self._scheduled = until
        parts = [clock.until(until) for clock in self._clocks]
        for index, part in enumerate(parts):
            part["inflow"] = index
        people = reduce(joined, parts, np.zeros(0, PERSON))
        people["id"][np.argsort(people["due"], kind="stable")] = self._new_ids(len(people))
        queue = joined(self._queue, people)
        if len(queue) > 10 * MAX_PEOPLE:
            raise InputError(f"over {10 * MAX_PEOPLE:,} people wait outside. Lower the rate.")
        self._queue = queue.take(np.argsort(queue["due"], kind="stable"))


@inline
def _is_free(spots: Floats, spot: int, room: float, taken: Floats, count: int) -> bool:
    clashes = 0
    for other in range(count):
        dx, dy = taken[other, 0] - spots[spot, 0], taken[other, 1] - spots[spot, 1]
        clashes += dx * dx + dy * dy < room * room
    return not clashes


@inline
def _free_spot(key: int, spots: Floats, room: float, taken: Floats, count: int, moment: int) -> int:
    first = int(draw(key, _SPOT, moment) * len(spots))
    for attempt in range(TRIES):
        if _is_free(spots, (first + attempt) % len(spots), room, taken, count):
            return (first + attempt) % len(spots)
    return -1


@inline
def _spot_beside(x: float, y: float, spots: Floats, room: float, taken: Floats, count: int) -> int:
    best, least = -1, math.inf
    for spot in range(len(spots)):
        square = (spots[spot, 0] - x) ** 2 + (spots[spot, 1] - y) ** 2
        if square < least and _is_free(spots, spot, room, taken, count):
            best, least = spot, square
    return best


@allocating_kernel
def _admit(
    queue: Records,
    inside: Records,
    spots: Floats,
    rooms: Floats,
    boxes: Floats,
    held_until: Floats,
    t: float,
) -> int:
    """Place whoever can come in, move them to the head of the queue, and count them."""
    due = 0
    while due < len(queue) and queue[due].due <= t + 1e-9:
        due += 1
    taken, spare, admitted = np.empty((len(inside) + due, 2)), np.empty(1, queue.dtype), 0
    for inflow in range(len(spots)):
        count = -1
        for row in range(admitted, due if held_until[inflow] <= t + 1e-9 else 0):
            if queue[row].inflow != inflow:
                continue
            if count < 0:
                count = 0
                for other in range(len(inside) + admitted):
                    person = inside[other] if other < len(inside) else queue[other - len(inside)]
                    taken[count, 0], taken[count, 1] = person.x, person.y
                    count += (boxes[inflow, 0] < person.x < boxes[inflow, 2]) and (
                        boxes[inflow, 1] < person.y < boxes[inflow, 3]
                    )
            waited = int((t - queue[row].due) * 10)
            free, before = (spots[inflow], rooms[inflow], taken, count), queue[admitted - 1]
            if admitted and before.family == queue[row].family:
                spot = _spot_beside(before.x, before.y, *free)
            else:
                spot = _free_spot(queue[row].family, *free, waited)
            if spot < 0:
                break
            queue[row].x = taken[count, 0] = spots[inflow, spot, 0]
            queue[row].y = taken[count, 1] = spots[inflow, spot, 1]
            spare[0] = queue[row]
            for later in range(row, admitted, -1):
                queue[later] = queue[later - 1]
            queue[admitted] = spare[0]
            admitted, count = admitted + 1, count + 1
    return admitted
