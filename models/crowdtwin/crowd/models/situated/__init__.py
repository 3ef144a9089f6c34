"""Situated cellular agents: people and things on a graph of sites, who act on each other's fields.

docs/researchers/model-situated.md says how to declare them, and what differs from the source.
"""

import math
from typing import Any, ClassVar

import numpy as np
import shapely

from crowdtwin.arrays import Ints
from crowdtwin.crowd.geometry.grid import own_copy
from crowdtwin.crowd.models import _cellular
from crowdtwin.crowd.models._groups import by_group, check_groups
from crowdtwin.crowd.models.situated import turn
from crowdtwin.crowd.models.situated.settings import AgentType, SituatedSettings
from crowdtwin.crowd.models.situated.signals import AGENT, SIGNAL, Diffusion, emit
from crowdtwin.crowd.models.situated.tables import WALKER, state_names, tabulate
from crowdtwin.crowd.numerics.rng import uniform
from crowdtwin.crowd.people import NONE, Crowd, Records
from crowdtwin.errors import InputError
from crowdtwin.site.checks import require_near
from crowdtwin.site.section import Section
from crowdtwin.site.site import Site

DOOR_FLOW = 1.9
"""People/(m·s) through laboratory doors, which sets the time gap."""


class Situated(_cellular.Cellular):
    """Runs a turn whenever one is due, and shows the steps as smooth movement."""

    Settings: ClassVar[type[Section]] = SituatedSettings
    memory = np.dtype(_cellular.MEMORY + turn.MEMORY)
    sides = 8

    def __init__(self, site: Site, terrain: Any, settings: SituatedSettings, *rest: Any) -> None:
        super().__init__(site, terrain, settings, *rest, cell=settings.cell)
        self._tables, names = tabulate(settings), state_names(settings)
        first = {name: f"{name}.{next(iter(kind.states))}" for name, kind in settings.types.items()}
        starts = by_group(site, settings.groups, names[WALKER])
        self._starts = np.array([names.index(first.get(start, start)) for start in starts])
        things = [
            (place, names.index(first[name]), NONE, False)
            for name, kind in settings.types.items()
            for place in self._sites_of(kind)
        ]
        self._things, self._emitted = np.array(things, AGENT), np.zeros(0, np.int32)
        sites = len(self.lattice.xy)
        self._spread = Diffusion.over(sites)
        self._board = turn.Occupancy(
            signals=np.zeros((2, len(self._tables.kinds), sites), SIGNAL),
            first_agent=np.full(sites, NONE, np.int32),
            holders=self.holders,
            entered=np.full(sites, -np.inf),
            pace=terrain.grid.pace[self.lattice.nodes],
        )
        self._manners = turn.Manners(
            turn=settings.turn,
            paced=settings.paced,
            headway=1 / (DOOR_FLOW * self.parameters.door_flow * settings.cell) - settings.turn / 2,
            step_back_penalty=settings.step_back_penalty,
            standing_penalty=settings.standing_penalty,
        )

    @classmethod
    def check(cls, site: Site, settings: Any) -> None:
        check_groups(site, settings.groups, "situated")
        for name, kind in settings.types.items():
            place = f"models.situated.types.{name}"
            require_near(site.floor, np.reshape(kind.positions, (-1, 2)), f"{place}.positions")
            if kind.area is not None and not kind.area.intersection(site.floor).area:
                raise InputError(
                    "this area is off the floor. Move it onto it.", place=f"{place}.area"
                )

    def on_spawn(self, crowd: Crowd, first: int) -> None:
        super().on_spawn(crowd, first)
        people, memory = crowd.people[first:], crowd.memory[first:]
        memory["state"], memory["before"] = self._starts[people["group"]], NONE

    def choose(self, crowd: Crowd, t: float) -> None:
        number = math.ceil(t / self._manners.turn - 1e-6)
        if (due := number * self._manners.turn) < t + self.step - 1e-6:
            self._take_turn(crowd, number, due)

    def _take_turn(self, crowd: Crowd, number: int, t: float) -> None:
        people, memory, count = crowd.people, crowd.memory, len(crowd)
        memory["state"][_cellular.is_sent(people, memory)] = WALKER
        agents = np.zeros(count + len(self._things), AGENT)
        agents[count:] = self._things
        agents["site"][:count], agents["state"][:count] = memory["site"], memory["state"]
        self._emit(agents[:count], self._board.signals[0])
        if not np.array_equal(self._things["state"], self._emitted):
            self._emit(self._things, self._board.signals[1])
            self._emitted = self._things["state"].copy()
        order = np.argsort(uniform(people["key"], "order", number))
        lattice, tables = self.lattice, self._tables
        turn.change_states(lattice, tables, self._board, agents, count, order)
        memory["state"], self._things["state"] = agents["state"][:count], agents["state"][count:]
        scene = lattice, tables, self._manners, self._board, self.distances
        turn.transport(*scene, people, memory, agents, order, t)
        gone = tables.states["leaves_at"][memory["state"]] <= t
        people["leaves"][gone] = np.minimum(people["leaves"][gone], t)
        people["exit"][gone] = NONE

    def _emit(self, agents: Records, signals: Records) -> None:
        signals.view(np.uint8).fill(0)
        emit(self.lattice, self._tables, agents, self._spread, signals)

    def _sites_of(self, kind: AgentType) -> Ints:
        xy, points = self.lattice.xy, list(kind.positions)
        sites = np.zeros(0, np.int64)
        if kind.area is not None:
            sites = np.flatnonzero(shapely.intersects_xy(own_copy(kind.area), *xy.T))
            if not len(sites):
                inner = kind.area.intersection(self.terrain.floor).representative_point()
                points.append((inner.x, inner.y))
        nearest = [np.hypot(*(xy - point).T).argmin() for point in points if len(xy)]
        return np.append(sites, nearest).astype(np.int64)


MODEL = Situated
