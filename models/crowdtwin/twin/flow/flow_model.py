"""The zones' counts over the long horizon, from an ensemble of runs of the queueing network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.special import ndtri

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.demand import BIN, Basis, Demand
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.numerics.rng import purpose
from crowdtwin.crowd.parameters import Parameters
from crowdtwin.crowd.state import CrowdState
from crowdtwin.crowd.way_states import WayState
from crowdtwin.site.site import Site
from crowdtwin.twin.flow.fronts import PRESSING
from crowdtwin.twin.flow.queues import Counts, Gateways, Routes, Stretches, Travellers, run_queues
from crowdtwin.twin.flow.route_graph import Leg, RouteGraph
from crowdtwin.twin.flow.settings import NEVER, Settings
from crowdtwin.twin.flow.travellers import FlowCrowd
from crowdtwin.twin.hypercube import drawn_demands, quantiles
from crowdtwin.twin.site_model.capacities import Capacities

RUNS, FEWEST_RUNS, BUDGET = 32, 4, 60_000
"""A crowd so large that the runs would hold more than `BUDGET` people together gets fewer."""

DISPLACED = 0.65
"""Of those who would be walking where a queue stands, the share who are further back."""

LOOKED_BACK = 180.0
"""Seconds before a zone fills in which those arrive who fill it."""


@dataclass(frozen=True, eq=False)
class FlowOutlook:
    """People in each zone, (runs, bins, zones), from now on."""

    counts: Floats
    queueing: Floats
    """Those among them who queue."""

    demands: Sequence[Demand]
    visitors: Floats
    """(zones, groups): how many of those on the floor, and then of each demand, pass through."""

    @property
    def unannounced(self) -> Floats:
        """For each zone, the share of its visitors who come only if recent arrivals go on."""
        is_recent = [False, *(demand.basis is Basis.RECENT for demand in self.demands)]
        return np.asarray(self.visitors @ is_recent / np.maximum(self.visitors.sum(axis=1), 1))

    def cause(self, zone: int, ahead: float) -> Demand | None:
        """The demand that does most to fill a zone by a time. None for those on the floor now."""
        shares = [
            demand.people(ahead - LOOKED_BACK, ahead + demand.timing)
            / max(demand.people(0, NEVER), 1)
            for demand in self.demands
        ]
        index = int(np.argmax(self.visitors[zone] * [ahead <= LOOKED_BACK, *shares]))
        return self.demands[index - 1] if index else None


def flow_outlook(
    site: Site,
    state: CrowdState,
    demands: Sequence[Demand],
    *,
    ways: Mapping[str, WayState],
    parameters: Parameters,
    horizon: float,
    seed: int,
    capacities: Capacities | None = None,
    factors: Floats | None = None,
) -> FlowOutlook:
    """Of an unfolded site, with the crowd of `state` and no other arrivals than the `demands`.

    `factors` on all capacities, one for each run, take the place of the learnt `capacities`.
    """
    graph, bins = RouteGraph.of(site), round(horizon / BIN)
    demands = [
        demand for demand in demands if demand.people(0, horizon) * demand.exit_shares.sum() >= 1
    ]
    people = len(state.ids) + sum(demand.people(0, horizon) for demand in demands)
    runs = int(np.clip(BUDGET // max(people, 1), FEWEST_RUNS, RUNS))
    runs = runs if factors is None else len(factors)
    settings = Settings(
        site=site,
        graph=graph,
        t=state.t,
        bins=bins,
        open_exits=state.open_exits,
        ways=ways,
        door_flow=parameters.door_flow,
    )
    gateways = settings.gateways()
    is_used = gateways.opens[len(graph.crossings) :, 0] < NEVER
    crowd = FlowCrowd(site, graph, state, demands, is_used, parameters.speed)
    routes, origins = settings.routes(crowd.nodes)
    travellers = [
        crowd.drawn(drawn, np.random.default_rng(purpose(seed, "flow", run)))
        for run, drawn in enumerate(drawn_demands(demands, runs, seed))
    ]
    if factors is None:
        mean, spread = (capacities or Capacities(site)).of(graph.zones_before)
        factors = np.exp(mean + np.outer(ndtri(quantiles(runs, seed, "capacity")), spread))
    tracer = _Tracer(graph, routes, origins, shape=(len(site.zones), bins + 2, len(demands) + 1))
    results = tracer.run(
        [gateways._replace(headways=gateways.headways / factor) for factor in factors], travellers
    )
    walking = np.array([counts.walking for counts in results]).cumsum(axis=2)[..., :-1]
    queues = np.zeros((2, runs, bins + 1, len(site.zones)))
    for index in np.flatnonzero(
        np.any([counts.queueing.any(axis=1) for counts in results], axis=0)
    ):
        queue = np.array([counts.queueing[index, :-1] for counts in results]).cumsum(axis=1)
        queues += graph.fronts[index].in_zones(queue)
    areas = np.array([Terrain.of(site).size(zone.area) for zone in site.zones.values()])
    queueing, filled = queues
    beside = walking.transpose(0, 2, 1) * (1 - DISPLACED * np.minimum(filled / areas, 1))
    everyone = np.minimum(beside + queueing + crowd.standing, PRESSING[-1] * areas)
    visitors = np.mean([counts.visitors for counts in results], axis=0)
    return FlowOutlook(everyone, queueing, demands, visitors)


class _Tracer:
    """Most legs are never taken. So all runs are made again until those taken have been traced."""

    def __init__(
        self, graph: RouteGraph, routes: Routes, origins: Ints, shape: tuple[int, int, int]
    ) -> None:
        self._graph, self._routes, self._origins, self._shape = graph, routes, origins, shape

    def run(self, gateways: Sequence[Gateways], travellers: Sequence[Travellers]) -> list[Counts]:
        """The counts of each run. They do not depend on which other legs have been traced."""
        pairs = list(zip(self._origins.tolist(), self._routes.goals.tolist(), strict=True))
        used, (zones, bins, groups) = self._graph.are_traced(pairs), self._shape
        while True:
            traced, results = used.copy(), []
            stretches = _stretches(self._graph.legs(list(compress(pairs, traced))), traced)
            for ways, people in zip(gateways, travellers, strict=True):
                walking, queueing = (
                    np.zeros((zones, bins)),
                    np.zeros((len(self._graph.fronts), bins)),
                )
                results.append(Counts(walking, queueing, np.zeros((zones, groups)), used))
                run_queues(self._routes, stretches, ways, people, results[-1])
            if np.array_equal(used, traced):
                return results


def _stretches(legs: list[Leg], traced: Bools) -> Stretches:
    counts = np.zeros(len(traced), np.int64)
    counts[traced] = [len(leg.gateways) for leg in legs]
    starts = np.append(0, np.cumsum(counts))
    visits = np.vstack([np.zeros((0, 4)), *(leg.visits for leg in legs)])
    owners = visits[:, 0] + np.repeat(starts[:-1][traced], [len(leg.visits) for leg in legs])
    return Stretches(
        starts,
        np.concatenate([np.zeros(0, np.int64), *(leg.gateways for leg in legs)]),
        np.concatenate([np.zeros(0), *(leg.shares for leg in legs)]),
        np.searchsorted(owners, np.arange(starts[-1] + 1)),
        np.ascontiguousarray(visits[:, 1:]),
    )
