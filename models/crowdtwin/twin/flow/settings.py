"""How the ways and exits are set over the long horizon, as the flow model needs it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.demand import BIN
from crowdtwin.crowd.network.controls import CONTROL, SHUT, set_controls
from crowdtwin.crowd.network.crossings import ON, THROUGH
from crowdtwin.crowd.network.route_table import (
    LIFT_RELUCTANCE,
    PASSING,
    RIDING,
    USUAL_SHARES,
    USUAL_SPEED,
)
from crowdtwin.crowd.way_states import WayState
from crowdtwin.site.site import Site
from crowdtwin.site.timetable import KnownExits, Timetable
from crowdtwin.twin.flow.narrowings import door_capacity
from crowdtwin.twin.flow.queues import Gateways, Routes
from crowdtwin.twin.flow.route_graph import RouteGraph

NEVER = 1e6
"""Seconds from now at which what stays shut opens."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """At site time `t`, with the timed changes that are to come."""

    site: Site
    graph: RouteGraph
    t: float
    bins: int
    open_exits: Collection[str]
    ways: Mapping[str, WayState]
    door_flow: float

    def gateways(self) -> Gateways:
        """With each one's capacity, and when it is open."""
        site, graph, controls = self.site, self.graph, self._controls()
        capacities = np.append(controls["capacity"], self.door_flow * graph.capacities)
        opens = np.zeros((graph.goals, self.bins + 1))
        opens[len(controls) :] = self._opens(site.timetable, list(site.exits), self.open_exits)
        opens[: len(controls)] = np.where(controls["toll"] >= SHUT, NEVER, 0)[:, None]
        if plane := site.unfolding:
            doors = [name for name in site.doors if self.ways[name].open]
            timed = self._opens(site.door_timetable, list(site.doors), doors)
            for number, (name, way) in enumerate(plane.ways.items()):
                rows = np.flatnonzero(graph.crossings["way"] == number)
                if way.kind == "door":
                    opens[rows] = timed[list(site.doors).index(name)]
                if way.kind in ("door", "ramp"):
                    rows = rows[np.isfinite(capacities[rows])]
                    capacities[rows] = self.door_flow * door_capacity(way.width)
        held = np.maximum(controls["held_until"] - self.t, 0)[:, None]
        opens[: len(controls)] = np.maximum(opens[: len(controls)], held)
        return Gateways(1 / np.maximum(capacities, 1e-3), graph.meters, graph.front_of, opens)

    def routes(self, nodes: Ints) -> tuple[Routes, Ints]:
        """The legs from the crossings and then from `nodes`, and the node at which each begins."""
        graph, controls, exits = self.graph, self._controls(), len(self.site.exits)
        crossings, count = graph.crossings, len(controls)
        nodes = np.append(crossings["landing"], nodes).astype(np.int64)
        metres = graph.metres(nodes)
        if graph.network:
            metres[:count, :count] = np.inf
            metres[tuple(graph.network.graph.edges.T)] = graph.network.graph.metres
        on_foot = USUAL_SPEED * controls["pace"] * np.take(USUAL_SHARES, controls["grade"])
        speeds = np.where(controls["carries"] > 0, controls["carries"], on_foot)
        is_lift, is_carried = crossings["is_lift"] > 0, controls["carries"] > 0
        tolls = controls["toll"] + PASSING * (crossings["leads"] == THROUGH)
        tolls += LIFT_RELUCTANCE * (is_lift & (crossings["leads"] == ON))
        places, goals = np.nonzero(np.isfinite(metres))
        seconds = metres[places, goals] / np.append(speeds, np.full(exits, USUAL_SPEED))[goals]
        liking = np.append(np.where(is_carried & ~is_lift, RIDING, 1.0), np.ones(exits))
        routes = Routes(
            np.searchsorted(places, np.arange(len(nodes) + 1)),
            goals.astype(np.int64),
            seconds,
            seconds * liking[goals],
            np.append(tolls, np.zeros(exits)),
            np.append(is_carried, np.zeros(exits, bool)),
            count,
            exits,
        )
        return routes, nodes[places]

    def _controls(self) -> np.ndarray:
        controls = np.zeros(len(self.graph.crossings), CONTROL)
        for name, state in self.ways.items():
            assert self.graph.network
            set_controls(controls, self.graph.network, name, state, self.door_flow)
        return controls

    def _opens(self, timetable: Timetable, names: list[str], now: Collection[str]) -> Floats:
        times, known = BIN * np.arange(self.bins + 1), KnownExits(self.t, now)
        is_open = np.tile(np.array([name in now for name in names], bool)[:, None], len(times))
        t = self.t
        while (changes := timetable.after(t)) and (t := changes[0].t) <= self.t + times[-1]:
            then = timetable.open_at(t, known=known)
            is_open[:, times >= t - self.t] = np.array([name in then for name in names])[:, None]
        return np.minimum.accumulate(np.where(is_open, times, NEVER)[:, ::-1], axis=1)[:, ::-1]
