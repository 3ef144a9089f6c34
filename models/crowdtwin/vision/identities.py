"""One id for each person at a site, whichever cameras see them."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.clock import STEP
from crowdtwin.vision.walkers import TOP_SPEED

SAME_SPOT = 0.7
"""Metres by which two cameras may disagree about one person, besides their stated errors."""

CLOCK_TOLERANCE = 0.6
"""Seconds by which two cameras' clocks may differ."""

LOYALTY = 0.6
"""The share of the allowed distance that is forgiven two sightings that were one person before."""

HAND_OVER = 2.5
"""Seconds after which someone who left one view is no longer expected in another."""

CANDIDATES = 12
"""The nearest sightings of another camera that each person is compared with."""

Key = tuple[str, int]
"""A camera and its own id for someone."""


@dataclass(frozen=True, eq=False)
class Sightings:
    """The people whom one camera sees at a step, under its own ids."""

    camera: str
    ids: Ints
    xy: Floats
    sigma: Floats


@dataclass(eq=False)
class _Person:
    xy: Floats
    velocity: Floats
    sigma: float
    t: float
    id: int = 0
    keys: list[Key] = field(default_factory=list)


def far_apart(moved: Floats, seconds: float | Floats) -> Bools:
    """Whether each move is too long for one person, so that an id must have been used again."""
    return np.hypot(*moved.T) > TOP_SPEED * seconds + SAME_SPOT


class Identities:
    """Groups each step's sightings into people. Ids count from 1 and are never reused."""

    def __init__(self) -> None:
        self._sighted: dict[Key, _Person] = {}
        """The last sighting under each camera's id, with the site's id that it was given."""

        self._people: dict[int, _Person] = {}
        self._last_views: dict[str, tuple[float, int]] = {}
        """When each camera last had a view, and of how many people."""

        self._last_id = 0

    def join(self, t: float, views: list[Sightings]) -> tuple[Ints, Floats]:
        """The ids and positions of everyone in `views`, each person once."""
        self._sighted = {k: p for k, p in self._sighted.items() if t - p.t <= HAND_OVER}
        self._people = {i: p for i, p in self._people.items() if t - p.t <= HAND_OVER}
        people: list[_Person] = []
        restarted = set()
        for view in views:
            sighted = self._follow(t, view)
            # People leave one by one; ids that all end together, or at a break, were reset.
            then, count = self._last_views.get(view.camera, (t, 0))
            if not any(person.id for person in sighted) and (count > 1 or t - then > 1.5 * STEP):
                restarted.add(view.camera)
            self._last_views[view.camera] = t, len(sighted)
            people = self._group(people, sighted)
        self._name(t, people, restarted)
        people.sort(key=lambda person: person.id)
        ids = np.array([person.id for person in people], np.int64)
        return ids, np.array([person.xy for person in people]).reshape(-1, 2)

    def _follow(self, t: float, view: Sightings) -> list[_Person]:
        """Each sighting as a person, with the id and velocity that its own past gives it."""
        keys = [(view.camera, own_id) for own_id in view.ids.tolist()]
        before = [self._sighted.get(key) for key in keys]
        places = [then.xy if then else xy for then, xy in zip(before, view.xy, strict=True)]
        moved = view.xy - np.reshape(places, (-1, 2))
        seconds = np.array([t - then.t if then else STEP for then in before])
        jumped = far_apart(moved, seconds)
        velocities = np.where(jumped[:, None], 0, moved / seconds[:, None])
        rows = zip(keys, before, jumped, view.xy, velocities, view.sigma.tolist(), strict=True)
        sighted = [
            _Person(xy, velocity, sigma, t, then.id if then and not jump else 0, [key])
            for key, then, jump, xy, velocity, sigma in rows
        ]
        self._sighted.update(zip(keys, sighted, strict=True))
        return sighted

    def _group(self, people: list[_Person], sighted: list[_Person]) -> list[_Person]:
        """`people` from the cameras so far, joined with one more camera's sightings."""
        pairs = _pairs(people, sighted)
        for row, column in pairs:
            a, b = people[row], sighted[column]
            share = a.sigma**2 / (a.sigma**2 + b.sigma**2)
            faster = a.velocity if np.hypot(*a.velocity) > np.hypot(*b.velocity) else b.velocity
            oldest = min((known for known in (a.id, b.id) if known), default=0)
            xy, sigma = a.xy + share * (b.xy - a.xy), min(a.sigma, b.sigma)
            people[row] = _Person(xy, faster, sigma, a.t, oldest, a.keys + b.keys)
        paired = {column for _, column in pairs}
        return people + [person for column, person in enumerate(sighted) if column not in paired]

    def _name(self, t: float, people: list[_Person], restarted: set[str]) -> None:
        named: dict[int, _Person] = {}
        # When one person turns out to be two, the camera that saw them first keeps the id.
        for person in sorted(people, key=self._seniority):
            if person.id and named.setdefault(person.id, person) is not person:
                person.id = 0
        newcomers = [person for person in people if not person.id]
        present = {key for person in people for key in person.keys if self._sighted[key].id}
        lost = [
            _Person(
                p.xy + p.velocity * (t - p.t), p.velocity, p.sigma + 0.3 * (t - p.t), t, i, keys
            )
            for i, p in self._people.items()
            if i not in named and not present.intersection(p.keys)
            for keys in [[key for key in p.keys if key[0] not in restarted]]
        ]
        for row, column in _pairs(lost, newcomers):
            newcomers[column].id = lost[row].id
        for person in people:
            if not person.id:
                person.id = self._last_id = self._last_id + 1
            earlier = self._people.get(person.id)
            order = [key for key in (earlier.keys if earlier else []) if key in person.keys]
            keys = order + [key for key in person.keys if key not in order]
            self._people[person.id] = _Person(
                person.xy, person.velocity, person.sigma, t, person.id, keys
            )
            for key in keys:
                self._sighted[key].id = person.id

    def _seniority(self, person: _Person) -> int:
        earlier = self._people.get(person.id)
        ranks = [
            rank for rank, key in enumerate(earlier.keys if earlier else []) if key in person.keys
        ]
        return min(ranks, default=len(self._sighted))


def _pairs(first: list[_Person], second: list[_Person]) -> list[tuple[int, int]]:
    """Which of `first` and `second` are one person. One camera never sees a person twice."""
    if not first or not second:
        return []
    _, nearest = KDTree([p.xy for p in second]).query([p.xy for p in first], k=CANDIDATES)
    i, rank = np.nonzero(nearest < len(second))
    j = nearest[i, rank]
    a_xy, a_velocity, a_sigma, a_id = _columns(first, i)
    b_xy, b_velocity, b_sigma, b_id = _columns(second, j)
    apart = b_xy - a_xy
    # A clock that is off shows as a gap along the direction of walking.
    slower = (np.hypot(*a_velocity.T) < np.hypot(*b_velocity.T))[:, None]
    velocity = np.where(slower, b_velocity, a_velocity)
    lag = (apart * velocity).sum(axis=1) / ((velocity**2).sum(axis=1) + 0.1)
    aligned = apart - velocity * lag.clip(-CLOCK_TOLERANCE, CLOCK_TOLERANCE)[:, None]
    distance = 0.75 * np.hypot(*aligned.T) + 0.25 * np.hypot(*apart.T)
    both_known = (a_id > 0) & (b_id > 0)
    distance += 0.3 * np.hypot(*(a_velocity - b_velocity).T) * both_known
    cost = distance / (SAME_SPOT + np.minimum(np.hypot(a_sigma, b_sigma), 1.0))
    cost -= LOYALTY * (both_known & (a_id == b_id))
    for index in np.flatnonzero(cost < 1):
        seers = {camera for camera, _ in first[i[index]].keys}
        if any(camera in seers for camera, _ in second[j[index]].keys):
            cost[index] = 1
    rows, row = np.unique(i[cost < 1], return_inverse=True)
    columns, column = np.unique(j[cost < 1], return_inverse=True)
    costs = np.ones((len(rows), len(columns)))
    costs[row, column] = cost[cost < 1]
    chosen = zip(*linear_sum_assignment(costs), strict=True)
    return [(int(rows[r]), int(columns[c])) for r, c in chosen if costs[r, c] < 1]


def _columns(people: list[_Person], rows: Ints) -> list[np.ndarray]:
    columns = zip(*((p.xy, p.velocity, p.sigma, p.id) for p in people), strict=True)
    return [np.array(column)[rows] for column in columns]
