"""Turning a live state into people: one of the crowds that it could be."""

import math
from functools import partial
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from crowdtwin.arrays import Floats, Ints
from crowdtwin.clock import STEP
from crowdtwin.crowd.demand import BIN, Demand
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.numerics.rng import keys_for, uniform
from crowdtwin.crowd.parameters import DOOR_FLOW_POWER, Parameters
from crowdtwin.crowd.people import NEAREST, NO_EXIT, NONE, Records, new_people, positions
from crowdtwin.crowd.spawning.from_site import free_speeds
from crowdtwin.crowd.spawning.inflows import Inflow
from crowdtwin.crowd.spawning.placement import ELBOW_ROOM, arrival_spots
from crowdtwin.crowd.state import CrowdState, Source
from crowdtwin.errors import InputError
from crowdtwin.jit import kernel
from crowdtwin.site.checks import require_name
from crowdtwin.site.site import Site

STANDING = 0.2
"""m/s below which someone bound for no exit is taken to stand."""

CATCH_UP = 1.2
"""Seconds in which someone makes good their distance from their forecast path."""

FASTEST = 3.0
"""m/s that following a forecast may ask for."""

PRESSED = (3.3, 4.5)
"""People/m² from which a crowd that is taken over is pressing on, and at which it does so fully."""

EDGING_IN = 0.33
"""Metres of room that arrivals need where the edge of the view cuts through a crush."""

CLOSING_UP = 60.0
"""Seconds over which a crowd that stands loosely becomes a usual one. A tight one stays tight."""


class StateSpawner:
    """Draws each person's exit, and any speed that was not seen, for one seed."""

    def __init__(
        self, site: Site, terrain: Terrain, state: CrowdState, parameters: Parameters, seed: int
    ) -> None:
        _check(site, state)
        self._site, self._terrain, self._state = site, terrain, state
        self._parameters, self._seed = parameters, seed
        self.pending: list[tuple[float, bool, int]] = []
        supposed = uniform(np.zeros(1, int), seed, "switching")[0]
        self._switching = supposed if state.switching is None else state.switching
        self._factors = [
            np.append(np.ones(len(site.exits)) if factors is None else factors, 1.0)
            for factors in (state.packing, state.door_flow)
        ]
        """For each exit, and last for no exit."""
        self._by_id = np.argsort(state.ids)
        others = KDTree(state.xy).query_ball_point(state.xy, 1.0, return_length=True) - 1
        self._loads = np.interp(others / np.pi, PRESSED, (0, 1))

    def people(self) -> Records:
        """Those on the floor."""
        state = self._state
        keys = keys_for(state.ids, self._seed, "seen")
        beliefs = state.exit_chances, self._nearest_open(state.xy), state.velocity
        people = self._walkers(*beliefs, keys, np.zeros(len(keys)))
        # Someone who is not seen walking freely is still at least as fast as they go now.
        unseen = np.maximum(people["speed"], np.hypot(*state.velocity.T))
        people["speed"] = np.where(state.free_speed > 0, state.free_speed, unseen)
        people["id"] = state.ids
        people["x"], people["y"] = self._terrain.onto_floor(state.xy).T
        people["vx"], people["vy"] = state.velocity.T
        people["load"] = self._loads
        if state.stays is not None:
            stays = np.append(state.stays, np.zeros(len(keys)))[: len(keys)]
            people["wakes"] = -np.log1p(-uniform(keys, "set off")) * stays
        return people

    def inflows(self) -> list[Inflow]:
        """Those who will come."""
        recent = [
            Inflow(
                spots=self._spots(source),
                rate=source.rate,
                make=partial(
                    self._walkers,
                    source.exit_shares,
                    self._nearest_open(np.array([source.position])),
                    np.array(source.velocity),
                ),
                entrance=source.entrance,
                at_random=True,
                room=EDGING_IN if self._is_in_a_crush(source) else ELBOW_ROOM,
                trend=self._state.trends.get(source.entrance or "", 1.0),
            )
            for source in self._state.sources
        ]
        return recent + [self._inflow_of(demand) for demand in self._state.expected]

    def steer(self, people: Records, t: float) -> None:
        """Have people go on as they were seen to, for the next 0.4 s."""
        if self._state.packing is not None or self._state.door_flow is not None:
            self._keep_their_ways(people, t)
        self._follow_forecast(people, t)

    def _inflow_of(self, demand: Demand) -> Inflow:
        spots = arrival_spots(self._terrain, self._site.entrances[str(demand.entrance)].area)
        nearest = self._nearest_open(spots[:1])
        return Inflow(
            spots=spots,
            rate=1.0,
            make=partial(self._walkers, demand.exit_shares, nearest, np.zeros(2)),
            entrance=demand.entrance,
            stop=BIN * len(demand.rates),
            at_random=True,
            course=demand.rates,
        )

    def _keep_their_ways(self, people: Records, t: float) -> None:
        packing, door_flow = self._factors
        packing = np.maximum(packing, packing ** math.exp(-t / CLOSING_UP))
        _set_by_exit(people, np.sqrt(packing), (door_flow / packing) ** DOOR_FLOW_POWER)

    def _follow_forecast(self, people: Records, t: float) -> None:
        state, step = self._state, round(t / STEP)
        if state.paths is None or step >= state.paths.shape[1] or not len(state.ids):
            return
        at = np.searchsorted(state.ids, people["id"], sorter=self._by_id)
        own = self._by_id[np.minimum(at, len(state.ids) - 1)]
        here = state.paths[own, step - 1] if step else state.xy[own]
        course = (state.paths[own, step] - here) / STEP
        if step + 1 < state.paths.shape[1]:
            course += (here - positions(people)) / CATCH_UP
        course *= FASTEST / np.maximum(np.hypot(*course.T), FASTEST)[:, None]
        follows = (state.ids[own] == people["id"]) & (people["told"] == 0)
        rows = np.flatnonzero(follows & np.isfinite(course[:, 0]))
        if step + 1 == state.paths.shape[1]:
            course[np.hypot(*course.T) < STANDING] = 0
        people["course_x"][rows], people["course_y"][rows] = course[rows].T
        people["course_ends"][rows] = t + STEP - 1e-6

    def _is_in_a_crush(self, source: Source) -> bool:
        near = np.hypot(*(self._state.xy - source.position).T) < source.radius + 1
        return source.entrance is None and bool((self._loads[near] == 1).any())

    def _spots(self, source: Source) -> Floats:
        terrain = self._terrain
        area = terrain.remember(
            ("around", source.position, source.radius),
            lambda: terrain.around(source.position, max(source.radius, 0.5)),
        )
        if source.entrance in self._site.entrances:
            area = self._site.entrances[source.entrance].area
        return arrival_spots(terrain, area)

    def _nearest_open(self, xy: Floats) -> Ints:
        if not self._state.open_exits:
            return np.full(len(xy), NEAREST)
        is_open = [name in self._state.open_exits for name in self._site.exits]
        return self._terrain.quickest_exits(xy, is_open)

    def _walkers(
        self, chances: Floats, nearest: Ints, velocity: Floats, keys: Ints, due: Floats
    ) -> Records:
        people = new_people(keys, due=due, speed=free_speeds(keys, self._parameters))
        choice = (uniform(keys, "intent")[:, None] >= np.cumsum(chances, axis=-1)).sum(axis=1)
        adrift = choice == len(self._site.exits)
        flexible = (choice == nearest) & (uniform(keys, "switch") < self._switching)
        people["wanted"] = np.where(adrift, NO_EXIT, np.where(flexible, NEAREST, choice))
        people["usual"] = np.where(adrift, NONE, choice)
        if self._state.awaited is not None:
            people["waits_for"] = np.where(
                np.append(self._state.awaited, False)[choice], choice, NONE
            )
        walking = adrift & (np.hypot(*velocity.T) >= STANDING)
        people["course_x"], people["course_y"] = (velocity * walking[:, None]).T
        if self._state.vanishing > 0:
            stays = -np.log1p(-uniform(keys, "stay")) / self._state.vanishing
            people["leaves"] = np.where(walking, due + STEP + stays, np.inf)
        return people


@kernel
def _set_by_exit(people: Records, stretch: Floats, quickness: Floats) -> None:
    for person in people:
        person.stretch, person.quickness = stretch[person.exit], quickness[person.exit]


def _check(site: Site, state: CrowdState) -> None:
    for name in state.open_exits:
        require_name(name, site.exits, "exit")
    for demand in state.expected:
        require_name(str(demand.entrance), site.entrances, "entrance")
    shapes = [state.exit_chances.shape[1:], *(source.exit_shares.shape for source in state.sources)]
    shapes += [demand.exit_shares.shape for demand in state.expected]
    factors = [each for each in (state.packing, state.door_flow) if each is not None]
    shapes += [each.shape for each in (*factors, state.awaited) if each is not None]
    if any(shape != (len(site.exits),) for shape in shapes):
        raise InputError(f"this state was not made for the {len(site.exits)} exits of {site.name}.")
    if not (np.isfinite(state.xy).all() and np.isfinite(state.velocity).all()):
        raise InputError("this state has positions or velocities that are not finite numbers.")
    if not all(0 < factor < math.inf for factor in chain(*factors, state.trends.values())):
        raise InputError("this state has a trend, packing or door flow that is not above 0.")
