"""Learning capacities: the last minutes' arrivals are run through the flow model again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crowdtwin.crowd.demand import BIN, Basis, Demand
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.parameters import Parameters
from crowdtwin.crowd.state import CrowdState
from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.active_plans import Executed, way_states
from crowdtwin.twin.flow.flow_model import flow_outlook
from crowdtwin.twin.site_model.capacities import FACTORS, TELLING, Capacities
from crowdtwin.twin.site_model.recent_counts import RecentCounts
from crowdtwin.twin.situation import read_state

PERIOD, LEAD_IN = 120.0, 360.0
"""Seconds that a hindcast is judged on, and before those in which its empty floor fills."""

RUNS = 3
"""For each factor."""

QUEUE = 5.0
"""People who must queue in a zone, at the lowest capacity, for it to tell anything."""


def learn_capacities(
    capacities: Capacities,
    site: Site,
    recent: RecentCounts,
    state: CrowdState,
    usual: Sequence[Demand],
    executed: Sequence[Executed],
    parameters: Parameters,
) -> None:
    """From the `PERIOD` up to the `state`. The `usual` demands say where arrivals go."""
    bins, judged, t = (
        round((PERIOD + LEAD_IN) / BIN),
        round(PERIOD / BIN),
        state.t - PERIOD - LEAD_IN,
    )
    limits = [Terrain.of(site).size(zone.area) * zone.threshold for zone in site.zones.values()]
    observed = recent.zones(bins) / limits
    came = {demand.entrance: recent.arrivals(demand.entrance)[-bins:] / BIN for demand in usual}
    is_known = np.isfinite(observed).all(axis=0) & (observed[0] < TELLING[0])
    is_busy = np.nan_to_num(observed[-judged:]).max() >= TELLING[0]
    if not (is_busy and is_known.any() and np.isfinite(list(came.values())).all()):
        return
    # An entrance's weightiest demand comes last, and so stands for it.
    weightiest = {d.entrance: d for d in sorted(usual, key=lambda demand: demand.rates.sum())}
    demands = [
        replace(demand, rates=came[name], spread=0.0, timing=0.0, chance=1.0, basis=Basis.UPSTREAM)
        for name, demand in weightiest.items()
    ]
    empty = read_state(site, Tracks.empty(), max(t, 0.0), executed=executed)
    flow = flow_outlook(
        site,
        replace(empty, sources=state.sources),
        demands,
        ways=way_states(site, executed, t),
        parameters=parameters,
        horizon=PERIOD + LEAD_IN,
        seed=0,
        factors=FACTORS.repeat(RUNS),
    )
    counts = flow.counts[:, -judged:].reshape(len(FACTORS), RUNS, judged, -1).mean(axis=1)
    has_a_queue = flow.queueing[:RUNS, -judged:].mean(axis=0).max(axis=0) >= QUEUE
    capacities.learn(counts / limits, observed[-judged:], is_known & has_a_queue)
