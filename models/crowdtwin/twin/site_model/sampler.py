"""From a site's steps to what is counted. Ids are needed for this, and go no further."""

from collections import deque
from dataclasses import dataclass

import numpy as np
import shapely

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.clock import STEP
from crowdtwin.crowd.demand import BIN
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.site.site import Site
from crowdtwin.twin.estimation.arrivals import ENTRANCE_REACH
from crowdtwin.twin.estimation.exit_intent import EXIT_REACH
from crowdtwin.twin.estimation.track_summary import MOST_SPEED
from crowdtwin.twin.site_model.walk_states import nearby_states
from crowdtwin.twin.track_segments import changes_view
from crowdtwin.twin.zone_readings import Sight, ZoneMeter
from crowdtwin.vision.view import SiteView

STRIDE = 10.0
"""Seconds from one state of the chain to the next."""

SAMPLES = round(STRIDE / BIN)
STEPS = round(BIN / STEP)
HEADING_STEPS = 4

_PERSON = np.dtype(
    [
        ("id", "i8"),
        ("xy", "f8", 2),
        ("came", "i8"),
        ("seen", "i8"),
        ("origin", "i8"),
        ("exit", "i8"),
    ]
)
"""Steps at which they came and were last seen. Entrances and exits count from 1; 0 is elsewhere,
and -1 not known."""


@dataclass(frozen=True, eq=False)
class Walkers:
    """The tracked people of one step."""

    ids: Ints
    xy: Floats
    nearby: Ints
    weights: Floats

    @property
    def states(self) -> Ints:
        """Each one's nearest state."""
        return self.nearby[np.arange(len(self.ids)), self.weights.argmax(axis=1)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """One for each `BIN`. Entrances and exits count from 1, and 0 is anywhere else."""

    t: float
    walkers: Walkers
    zones: Floats
    """The count in each zone; NaN unless it is seen whole."""

    arrivals: Floats
    """Since the last sample, at each entrance; NaN where they cannot be told."""

    moves: tuple[Ints, Ints]
    """The states of people a `STRIDE` ago and now."""

    departures: tuple[Ints, Ints]
    """The states a `STRIDE` ago of those who have left since, and their exits."""

    newcomers: tuple[Ints, Ints]
    """The entrances of those who have come since, and their states now."""

    trips: tuple[Ints, Ints]
    """The entrance and the exit of those who have just left."""


class Sampler:
    """Takes the steps of an unfolded site in order."""

    def __init__(self, site: Site) -> None:
        self._site, self._meter, self._terrain = site, ZoneMeter(site), Terrain.of(site)
        self._entrances = np.array([part.area for part in site.entrances.values()], object)
        self._areas = np.array([self._terrain.size(zone.area) for zone in site.zones.values()])
        self._steps: deque[tuple[int, Ints, Floats]] = deque(maxlen=SAMPLES * STEPS + 1)
        self._earlier: dict[int, Walkers] = {}
        self._people, self._since = np.zeros(0, _PERSON), 0
        self._view: SiteView | None = None

    def add(self, view: SiteView) -> Sample | None:
        """The sample that a step completes, if any."""
        step = round(view.t / STEP)
        if self._view is None or changes_view(self._view, view):
            self._steps.clear()
            self._earlier, self._people, self._since = {}, np.zeros(0, _PERSON), step
        rows = np.flatnonzero(~view.field.covers(view.xy)) if len(view.field) else slice(None)
        order = np.argsort(view.ids[rows])
        self._view, ids, xy = view, view.ids[rows][order], view.xy[rows][order]
        self._steps.append((step, ids, xy))
        self._follow(step, ids, xy)
        return None if step % STEPS else self._sample(step, view)

    def walkers(self) -> Walkers:
        """Those of the newest step."""
        step, ids, xy = self._steps[-1]
        steps = list(self._steps)
        velocity = _velocities(step, ids, xy, steps[-1 - HEADING_STEPS : -1])
        drift = np.hypot(*_velocities(step, ids, xy, steps[:-1:STEPS]).T)
        return Walkers(ids, xy, *nearby_states(xy, velocity, np.nan_to_num(drift)))

    def _follow(self, step: int, ids: Ints, xy: Floats) -> None:
        if len(fresh := np.flatnonzero(~np.isin(ids, self._people["id"], assume_unique=True))):
            new = np.zeros(len(fresh), _PERSON)
            new["id"], new["came"], new["exit"] = ids[fresh], step, -1
            is_watched = step > self._since + HEADING_STEPS
            new["origin"] = self._entrances_at(xy[fresh]) if is_watched else -1
            everyone = np.concatenate([self._people, new])
            self._people = everyone[np.argsort(everyone["id"])]
        rows = np.searchsorted(self._people["id"], ids)
        self._people["xy"][rows], self._people["seen"][rows] = xy, step

    def _sample(self, step: int, view: SiteView) -> Sample:
        people, now = self._people, self.walkers()
        left = (people["seen"] < step) & (people["exit"] < 0)
        people["exit"][left] = self._exits_at(people["xy"][left])
        people["exit"][people["seen"] == step] = -1
        self._earlier[step] = now
        before = self._earlier.get(step - SAMPLES * STEPS)
        self._earlier = {s: w for s, w in self._earlier.items() if s > step - SAMPLES * STEPS}
        ids, states = (before.ids, before.states) if before else (now.ids[:0], now.ids[:0])
        stayed = np.isin(ids, now.ids, assume_unique=True)
        own = people[np.searchsorted(people["id"], now.ids)]
        is_new = (own["came"] > step - SAMPLES * STEPS) & (own["origin"] >= 0)
        came = people["origin"][(people["came"] > step - STEPS) & (people["origin"] >= 0)]
        arrivals = np.bincount(came, minlength=len(self._entrances) + 1).astype(float)
        arrivals[self._is_doubtful(view) | (step <= self._since + HEADING_STEPS + STEPS)] = np.nan
        trips = people[left & (people["origin"] >= 0)]
        self._people = people[people["seen"] > step - SAMPLES * STEPS]
        readings = self._meter.read(view).values()
        seen = [r.density if r.sight is Sight.SEEN else np.nan for r in readings]
        return Sample(
            t=view.t,
            walkers=now,
            zones=np.array(seen, float) * self._areas,
            arrivals=arrivals,
            moves=(states[stayed], now.states[np.searchsorted(now.ids, ids[stayed])]),
            departures=(
                states[~stayed],
                people["exit"][np.searchsorted(people["id"], ids[~stayed])],
            ),
            newcomers=(own["origin"][is_new], now.states[is_new]),
            trips=(trips["origin"], trips["exit"]),
        )

    def _entrances_at(self, xy: Floats) -> Ints:
        return _nearest(
            shapely.distance(np.asarray(shapely.points(xy))[:, None], self._entrances),
            ENTRANCE_REACH,
        )

    def _exits_at(self, xy: Floats) -> Ints:
        return _nearest(self._terrain.exit_distances(xy), EXIT_REACH)

    def _is_doubtful(self, view: SiteView) -> Bools:
        """For anywhere else and for each entrance, whether tracks may miss its arrivals."""
        doubtful = np.zeros(len(self._entrances), bool)
        if not view.unseen.is_empty:
            hidden = shapely.area(shapely.intersection(self._entrances, view.unseen))
            doubtful |= hidden > 0.5 * np.array([*map(self._terrain.size, self._entrances)])
        for crowded in (view.undercounted, *([view.field.area] if len(view.field) else [])):
            doubtful |= shapely.intersects(self._entrances, crowded)
        return np.append(False, doubtful)


def _nearest(metres: Floats, reach: float) -> Ints:
    """For each row, the number from 1 of the nearest column within reach, or else 0."""
    return np.column_stack([np.full(len(metres), reach), metres]).argmin(axis=1)


def _velocities(step: int, ids: Ints, xy: Floats, past: list[tuple[int, Ints, Floats]]) -> Floats:
    """Since the first of the `past` steps that has each person, unless they changed level since."""
    velocity = np.full(xy.shape, np.nan)
    for then, others, places in reversed(past):
        _, mine, theirs = np.intersect1d(ids, others, assume_unique=True, return_indices=True)
        moved = (xy[mine] - places[theirs]) / (STEP * (step - then))
        walked = np.hypot(*moved.T) <= MOST_SPEED
        velocity[mine[walked]] = moved[walked]
    return velocity
