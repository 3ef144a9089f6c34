"""One simulated crowd, stepped through time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.clock import STEP
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.network.routing import NetworkRouting
from crowdtwin.crowd.numerics.rng import keys_for
from crowdtwin.crowd.parameters import Parameters, choose_parameters
from crowdtwin.crowd.people import NEAREST, NONE, Crowd, Records, joined, new_people, positions
from crowdtwin.crowd.plan import ChangeInflow, CloseExit, HoldEntrance, OpenExit, Plan, WayAction
from crowdtwin.crowd.recorder import DepartureLog, Departures, Recorder
from crowdtwin.crowd.registry import model_class, model_settings, require_model_for
from crowdtwin.crowd.results import Breakdown
from crowdtwin.crowd.routing.barriers import hold_back
from crowdtwin.crowd.routing.exit_choice import Queues
from crowdtwin.crowd.routing.families import keep_together
from crowdtwin.crowd.routing.journeys import Routing
from crowdtwin.crowd.routing.orders import Orders
from crowdtwin.crowd.routing.timed_changes import TimedChanges
from crowdtwin.crowd.spawning.from_site import SiteSpawner, free_speeds
from crowdtwin.crowd.spawning.from_state import StateSpawner
from crowdtwin.crowd.spawning.inflows import Inflows
from crowdtwin.crowd.state import CrowdState
from crowdtwin.crowd.tally import Tally, clock_queues
from crowdtwin.crowd.validation import check_plan, require_within
from crowdtwin.errors import InputError
from crowdtwin.site.checks import MAX_PEOPLE, require_name, require_near
from crowdtwin.site.groups import MAX_SPEED
from crowdtwin.site.site import Site
from crowdtwin.tracks.levels import fold_tracks
from crowdtwin.tracks.tracks import Tracks

DEFAULT_FPS = 10.0
FPS_RANGE = (0.001, 100.0)

LOOK_EVERY = 5
"""Steps of 0.4 s between two looks for a better exit."""

SORT_EVERY = 25
"""Steps between two sortings of the rows by place, which keeps neighbours close in memory."""


@dataclass(frozen=True, eq=False)
class People:
    """Everyone on the floor at one moment, sorted by id."""

    ids: Ints
    xy: Floats
    velocity: Floats
    exit: Ints
    """The place in the site file of the exit each is heading or waiting for, or -1 for none."""

    levels: NDArray[np.str_] | None = None
    """Each one's level, or the connector that they are on. None in a site without levels."""

    def __len__(self) -> int:
        return len(self.ids)


class Simulation:
    """A site's `crowd`, or a live `state`, moved by a crowd model.

    The same seed gives the same run, at any thread count and however it is cut into `advance`
    calls. With `fps=None` no tracks are recorded, and memory stays flat. `compliance` is the
    share of people who follow a plan's messages and guides. If `coarse`, the default model takes
    longer steps for those who are away from doors and ways, which is two to three times as fast
    for thousands. Its run then also depends on calls that end within 0.4 s.

    Places are given and taken in the site's own x and y, with a level. Only a site that is
    `unfolded` gets them in the plane, where a `state` always is.
    """

    def __init__(
        self,
        site: Site,
        *,
        model: str | None = None,
        parameters: Parameters | str | None = None,
        seed: int = 0,
        compliance: float = 1.0,
        fps: float | None = DEFAULT_FPS,
        state: CrowdState | None = None,
        coarse: bool = False,
    ) -> None:
        require_within(compliance, 0, 1, "compliance")
        if fps is not None:
            require_within(fps, *FPS_RANGE, "fps")
        self.site = site
        self._folds = None if site.is_unfolded else site.unfolding
        self._plane_site = site = site.unfolded()
        self.model = model or site.simulation.model
        self.parameters = choose_parameters(parameters, site.simulation.parameters)
        self.entered = 0
        """How many have come onto the floor, including those there at the start."""
        self._seed = seed = int(seed)
        settings = model_settings(self.model, site)
        require_model_for(site, self.model)
        self._terrain = terrain = Terrain.of(site)
        self._model = model_class(self.model)(site, terrain, settings, self.parameters, seed)
        self._model.is_coarse = coarse
        self._substeps_per_step = round(STEP / self._model.step)
        self._substeps, self._t, self._target = 0, 0.0, 0.0
        self._origin = 0.0 if state is None else float(state.t)
        self._last_id = 0 if state is None else int(state.ids.max(initial=0))
        self._added = 0
        opened = site.open_exits_at(0) if state is None else state.open_exits
        self._crowd = Crowd(terrain, self._model.memory, [name in opened for name in site.exits])
        self._network = terrain.network and NetworkRouting(
            site, terrain, terrain.network, self._crowd, self.parameters, self._origin
        )
        self._routing = self._network or Routing(site, terrain, self._crowd)
        self._timed = TimedChanges(site, self._routing.ways.opens_at, self._origin)
        self._offsets = terrain.plane.offsets if terrain.plane else np.zeros((1, 2))
        self._tally = Tally(site, len(self._offsets)) if state is None else None
        self._has_families = state is None and any(group.family for group in site.crowd)
        self._queues = Queues(len(site.exits), self.parameters.door_flow)
        self._recorder = None if fps is None else Recorder(fps)
        self._ledger = DepartureLog(complete=fps is not None)
        self._source: SiteSpawner | StateSpawner
        if state is None:
            self._source = SiteSpawner(site, terrain, self._routing, self.parameters, seed)
        else:
            self._source = StateSpawner(site, terrain, state, self.parameters, seed)
            self._routing.let_people_walk_off()
            self._add(self._source.people())
        self._inflows = Inflows(self._source.inflows(), seed, self._new_ids)
        self._orders = Orders(site, terrain, self._crowd, self._routing, compliance)
        self._decide()

    @property
    def time(self) -> float:
        """Seconds since the start, or on the clock of the `state` that it started from."""
        return self._origin + self._t

    @property
    def people(self) -> People:
        """Everyone on the floor now."""
        people = self._crowd.people
        rows = np.flatnonzero(people["leaves"] > self._t + 1e-9)
        rows = rows[np.argsort(people["id"][rows])]
        velocity = np.column_stack([people["vx"][rows], people["vy"][rows]])
        xy, levels = positions(people).take(rows, axis=0), None
        if self._folds:
            xy, regions = self._folds.fold(xy)
            levels = np.array(self._folds.names)[regions]
        return People(people["id"][rows], xy, velocity, people["exit"][rows], levels)

    @property
    def open_exits(self) -> frozenset[str]:
        """The names of the exits that are open now."""
        states = zip(self.site.exits, self._routing.ways.open, strict=True)
        return frozenset(name for name, is_open in states if is_open)

    @property
    def exited(self) -> int:
        """How many have left."""
        return self._ledger.count

    @property
    def inside(self) -> int:
        """How many are on the floor."""
        return self.entered - self.exited

    @property
    def waiting(self) -> int:
        """How many are due, but still outside: held there, or for want of room."""
        return len(self._inflows.waiting(self._t))

    @property
    def shut_in(self) -> int:
        """How many on the floor cannot walk to any open exit; 0 at a site without exits."""
        is_open = self._routing.ways.open
        if not len(is_open):
            return 0
        people = self._crowd.people
        if self._network:
            cut_off = people["cut_off"] > 0
        else:
            cut_off = self._terrain.cut_off(is_open).take(people["node"])
        return int(np.count_nonzero(people["leaves"][cut_off] > self._t + 1e-9))

    @property
    def exit_counts(self) -> dict[str, int]:
        """How many have left by each exit."""
        return dict(zip(self.site.exits, self._routing.ways.taken.tolist(), strict=True))

    @property
    def breakdown(self) -> Breakdown:
        """The results so far by way, level, group, profile and train. A live `state` has none."""
        if self._tally is None:
            return Breakdown()
        ways = (self._network.queues(), self._network.last_left) if self._network else ({}, 0.0)
        is_over = self._inflows.exhausted and not self._source.pending
        return self._tally.breakdown(self._inside(), self._t, *ways, is_over=is_over)

    @property
    def held_up(self) -> Bools:
        """For each of `people`, whether they wait for something that is shut."""
        inside = self._inside()
        shut = ~np.append(self._routing.ways.open, True)[inside["exit"]] | (inside["barred"] > 0)
        return np.asarray(shut[np.argsort(inside["id"])])

    @property
    def finished(self) -> bool:
        """Whether everyone has left and nobody else will come."""
        return not self.inside and self._inflows.exhausted and not self._source.pending

    @property
    def expects_change(self) -> bool:
        """Whether someone is yet to appear or to set off."""
        coming = self._source.pending or not (self._inflows.exhausted or self.waiting)
        return bool(coming or (self._crowd.people["wakes"] > self._t - 1).any())

    @property
    def departures(self) -> Departures:
        """Who left when, and after how long. Without tracks, the last hour's or more."""
        return self._ledger.departures(self._origin)

    @property
    def mean_transit_seconds(self) -> float | None:
        """From when they were due until they left, over all who have; None before anyone has."""
        return self._ledger.seconds / self.exited if self.exited else None

    @property
    def person_seconds(self) -> float:
        """The transit time so far of everyone who was due: gone, inside or waiting outside."""
        due = np.concatenate([self._inside()["due"], self._inflows.waiting(self._t)["due"]])
        return self._ledger.seconds + float(np.sum(self._t - due))

    @property
    def tracks(self) -> Tracks:
        """Everyone's positions so far."""
        if self._recorder is None:
            raise InputError("this simulation records no tracks. Give it an `fps`.")
        tracks = self._recorder.tracks(self._crowd.people, self._t, self._origin)
        return fold_tracks(tracks, self.site) if self._folds else tracks

    def advance(self, seconds: float) -> None:
        """Move on. What falls short of a whole step of the model is carried to the next call."""
        require_within(seconds, 0, 1e9, "seconds")
        self._target += seconds
        last = math.floor(self._target / self._model.step + 1e-3)
        while self._substeps < last:
            to_step = self._substeps_per_step - self._substeps % self._substeps_per_step
            # A model knows no barrier, so each of its steps is checked before the next.
            barred = not self._crowd.open.all() and bool(self._crowd.people["barred"].any())
            self._move(1 if barred else min(to_step, last - self._substeps), barred=barred)
            if self._substeps % self._substeps_per_step == 0:
                self._decide()

    def add_people(
        self,
        positions: ArrayLike,
        *,
        speed: ArrayLike | None = None,
        exit: str | None = None,
        level: str | None = None,
    ) -> Ints:
        """Put people on the floor and return their ids. `speed` is one number, or one each."""
        xy = _points(positions)
        require_within(self.inside + len(xy), 0, MAX_PEOPLE, "the number of people")
        placed = self._unfolded(xy, level)
        require_near(self.site.floor_of(level) if self._folds else self.site.floor, xy, "positions")
        keys = keys_for(self._added + np.arange(len(xy)), self._seed, "added")
        speeds = free_speeds(keys, self.parameters) if speed is None else np.asarray(speed, float)
        if speeds.shape not in ((), (len(xy),)) or not ((speeds > 0) & (speeds <= MAX_SPEED)).all():
            raise InputError(
                f"give one speed, or one for each, above 0 and up to {MAX_SPEED:g} m/s.",
                place="speed",
            )
        people = new_people(keys, due=self._t, speed=speeds)
        people["wanted"] = self._exit_index(exit)
        people["x"], people["y"] = self._terrain.onto_floor(placed).T
        people["id"] = self._new_ids(len(xy))
        self._added += len(xy)
        self._add(people)
        return people["id"].copy()

    def set_exit(self, name: str, *, open: bool) -> None:
        """Open or close an exit. Whoever has no open exit of their own takes the nearest.

        With none open, people gather at their own, or the next to open, or the nearest.
        """
        index = self._exit_index(name)
        if self._routing.ways.open[index] != open:
            self._routing.ways.open[index] = open
            self._routing.aim(afresh=True)

    def send(self, ids: ArrayLike, exit: str | None) -> None:
        """Give these people an exit, or with None their nearest. All of them obey."""
        people = self._crowd.people
        rows = np.isin(people["id"], np.asarray(ids)) & (people["leaves"] > self._t + 1e-9)
        people["wanted"][rows] = self._exit_index(exit)
        people["exit"][rows] = people["leg"][rows] = NONE
        if exit is not None:
            people["bound"][rows] = self._routing.ways.leads_to[self._exit_index(exit)]
        self._routing.aim()

    def apply(self, plan: Plan) -> None:
        """Start all actions of a plan now. If one of them is refused, none is started."""
        check_plan(self._plane_site, plan)
        for action in plan:
            match action:
                case OpenExit() | CloseExit():
                    self.set_exit(action.exit, open=isinstance(action, OpenExit))
                case HoldEntrance():
                    self._inflows.hold(action.entrance, self._t + action.seconds)
                case ChangeInflow():
                    self._inflows.change(action.entrance, action.factor, self._t)
        self._set_ways([action for action in plan if isinstance(action, WayAction)])
        self._orders.give(plan, self._t)
        if self._orders.carry_out(self._t):
            self._routing.aim()

    def exit_distances(self, points: ArrayLike, level: str | None = None) -> Floats:
        """Walking distance in metres, (points, exits); infinite where there is no way."""
        return self._terrain.exit_distances(self._unfolded(_points(points), level))

    def zone_densities(self) -> Floats:
        """People/m² in each zone now, in the order of the site file."""
        people = self._crowd.people
        nodes = people["node"][people["leaves"] > self._t + 1e-9]
        return np.array([np.count_nonzero(mask.take(nodes)) / size for mask, size in self._zones])

    def motion(self) -> Floats:
        """A row of x, y, vx and vy for everyone on the floor, in the plane and in any order."""
        people = self._crowd.people
        rows = np.empty((len(people), 4))
        for column, name in enumerate(("x", "y", "vx", "vy")):
            rows[:, column] = people[name]
        return rows.compress(people["leaves"] > self._t + 1e-9, axis=0)

    def person_seconds_to_go(self, *, trapped: float) -> float:
        """An estimate of the time that those inside and waiting still need, in sum.

        Each walks to their exit and queues there. A shut exit is taken to open on time, or after
        `trapped` seconds if that is sooner. Someone with no way to any exit counts `trapped`.
        """
        outside = self._inflows.waiting(self._t).copy()
        outside["x"], outside["y"] = self._inflows.spots[outside["inflow"], 0].T
        outside["wakes"] = np.maximum(outside["wakes"], self._inflows.held_until[outside["inflow"]])
        self._routing.bind(outside)
        self._routing.aim_others(outside)
        everyone = joined(self._inside(), outside)
        ways = self._routing.ways
        shut_for = np.where(ways.open, 0.0, np.minimum(ways.opens_at - self.time, trapped))
        if self._network:
            return self._network.seconds_to_go(everyone, self._t, shut_for, trapped)
        return self._queues.seconds_to_go(everyone, self._crowd.fields, self._t, shut_for, trapped)

    @cached_property
    def _zones(self) -> list[tuple[Bools, float]]:
        areas = [zone.area for zone in self._plane_site.zones.values()]
        return [(self._terrain.mask(area), self._terrain.size(area)) for area in areas]

    def _inside(self) -> Records:
        people = self._crowd.people
        if len(people) == self.inside:
            return people
        return people.take(np.flatnonzero(people["leaves"] > self._t + 1e-9))

    def _exit_index(self, name: str | None) -> int:
        if name is None:
            return NEAREST
        require_name(name, self.site.exits, "exit")
        return list(self.site.exits).index(name)

    def _new_ids(self, count: int) -> Ints:
        self._last_id += count
        return np.arange(self._last_id - count + 1, self._last_id + 1)

    def _unfolded(self, xy: Floats, level: str | None) -> Floats:
        if self._folds:
            return self._folds.unfold(xy, self._folds.number(level))
        if level is not None:
            require_name(level, (), "level")
        return xy

    def _set_ways(self, actions: list[WayAction]) -> None:
        if actions and self._network:
            for action in actions:
                self._network.set_way(action, self.time)
            self._network.aim()

    def _add(self, people: Records) -> None:
        first = len(self._crowd)
        self._routing.bind(people)
        if self._tally:
            self._tally.enter(people)
        self._crowd.add(people)
        self.entered += len(people)
        self._routing.aim(first=first)
        self._model.on_spawn(self._crowd, first)

    def _move(self, steps: int, *, barred: bool) -> None:
        crowd, t, step = self._crowd, self._t, self._model.step
        start = positions(crowd.people) if self._recorder or barred else None
        trail = np.empty((steps, len(crowd), 2))
        self._substeps += steps
        self._t = round(self._substeps * step, 9)
        if trail.size:
            self._model.move(crowd, t, trail)
            if barred and start is not None:
                hold_back(crowd.grid, crowd.fields, crowd.people, start, trail[0], step)
            gone = self._routing.follow(trail, t, step)
            if len(gone):
                self._ledger.enter(left := crowd.people.take(gone))
                if self._tally:
                    self._tally.leave(left)
        if self._recorder and start is not None:
            self._recorder.record(crowd.people, start, trail, t, step)

    def _decide(self) -> None:
        """Everything that happens once in 0.4 s, other than walking."""
        crowd, t, step = self._crowd, self._t, self._substeps // self._substeps_per_step
        if len(crowd) > self.inside:
            gone_by = t - self._model.linger + 1e-9
            if self._model.is_coarse and crowd.memory.itemsize:
                crowd.drop_those_who_left(gone_by)
            else:
                crowd.keep((crowd.people["leaves"] > gone_by).nonzero()[0])
        if self._tally:
            clock_queues(crowd.grid, crowd.people, t)
        if self._network:
            self._network.step_over_seams(t)
        exits, doors = self._timed.due(self.time)
        for change in exits:
            self.set_exit(change.exit, open=change.opens)
        self._set_ways(doors)
        while isinstance(self._source, SiteSpawner) and self._source.is_due(t):
            people = self._source.place_next(positions(crowd.people))
            people["id"] = self._new_ids(len(people))
            self._add(people)
        if len(arrivals := self._inflows.admit(crowd.people, t)):
            self._add(arrivals)
        if self._orders.carry_out(t) | self._routing.linger(t):
            self._routing.aim()
        if self._network:
            self._network.reconsider(None if step % LOOK_EVERY else step)
        elif step % LOOK_EVERY == 0:
            self._look_for_better_exits(step)
        if self._has_families:
            keep_together(crowd.fields, self._offsets, crowd.people)
        if self._network:
            self._network.operate(t)
        if step % SORT_EVERY == 0:
            crowd.keep(np.argsort(crowd.people["node"], kind="stable"))
        if isinstance(self._source, StateSpawner):
            self._source.steer(crowd.people, t)
        crowd.forget_neighbours()

    def _look_for_better_exits(self, step: int) -> None:
        ways, reroute = self._routing.ways, self.site.simulation.reroute
        self._queues.watch(ways.taken, LOOK_EVERY * STEP)
        if len(ways.open) > 1:
            if reroute:
                self._queues.reroute(self._crowd.people, self._crowd.fields, ways, step)
            self._routing.aim(afresh=not reroute)


def _points(given: ArrayLike) -> Floats:
    xy = np.asarray(given, float)
    if (xy.size and (xy.ndim > 2 or xy.shape[-1:] != (2,))) or not np.isfinite(xy).all():
        raise InputError("these are not points. Give rows of two finite numbers, x and y.")
    return xy.reshape(-1, 2)
