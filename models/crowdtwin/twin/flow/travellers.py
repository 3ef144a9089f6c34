"""Those on the floor and those to come, as travellers between places of the route graph."""

from collections.abc import Sequence

import numpy as np
import shapely

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.demand import BIN, Basis, Demand
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.network.route_table import USUAL_SPEED
from crowdtwin.crowd.parameters import ADULT_SPEED, ADULT_SPEED_SD
from crowdtwin.crowd.spawning.from_state import STANDING
from crowdtwin.crowd.spawning.placement import arrival_spots
from crowdtwin.crowd.state import CrowdState
from crowdtwin.site.site import Site
from crowdtwin.twin.flow.queues import Travellers
from crowdtwin.twin.flow.route_graph import RouteGraph

SPOTS = 48
"""Of an entrance, at which its people appear."""


class FlowCrowd:
    """`is_used` says of each exit whether it is open at any time within the horizon."""

    def __init__(
        self,
        site: Site,
        graph: RouteGraph,
        state: CrowdState,
        demands: Sequence[Demand],
        is_used: Bools,
        speed: float,
    ) -> None:
        self._state, self._speed, self._first = state, speed, len(graph.crossings)
        spots = [state.xy, *(_spots(site, state, demand) for demand in demands)]
        self.nodes, places = np.unique(graph.places_at(np.vstack(spots)), return_inverse=True)
        self._places = np.split(places, np.cumsum([len(part) for part in spots[:-1]]))
        self._exits = _substitutes(site, self.nodes, is_used)
        stands = (1 - state.exit_chances.sum(axis=1)) * (np.hypot(*state.velocity.T) < STANDING)
        inside = [shapely.intersects_xy(zone.area, state.xy) for zone in site.zones.values()]
        self.standing = np.array(inside) @ stands.clip(0)

    def drawn(self, demands: Sequence[Demand], random: np.random.Generator) -> Travellers:
        """One run's."""
        state, parts = self._state, []
        stays = np.zeros(len(state.ids)) if state.stays is None else state.stays
        parts.append((random.exponential(stays), self._places[0], state.exit_chances))
        for demand, places in zip(demands, self._places[1:], strict=True):
            came = np.append(0, np.cumsum(demand.rates)) * BIN
            is_counted = demand.basis in (Basis.TIMETABLE, Basis.UPSTREAM)
            count = round(came[-1]) if is_counted else random.poisson(came[-1])
            turns = random.uniform(0, came[-1], count)
            times = np.interp(turns, came, BIN * np.arange(len(came)))
            parts.append((times, random.choice(places, len(times)), demand.exit_shares[None]))
        wanted = np.concatenate(
            [(random.random((len(t), 1)) >= np.cumsum(c, axis=1)).sum(axis=1) for t, _, c in parts]
        )
        goes = wanted < self._exits.shape[1]
        times, places = (
            np.concatenate([part[column] for part in parts])[goes] for column in (0, 1)
        )
        groups = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])[goes]
        speeds = self._speed * random.normal(ADULT_SPEED, ADULT_SPEED_SD, len(times)).clip(0.7)
        exits = self._exits[places, wanted[goes]]
        return Travellers(times, self._first + places, USUAL_SPEED / speeds, exits, groups)


def _spots(site: Site, state: CrowdState, demand: Demand) -> Floats:
    if demand.entrance is not None:
        return arrival_spots(Terrain.of(site), site.entrances[demand.entrance].area)[:SPOTS]
    sources = [source for source in state.sources if source.entrance is None]
    rates = np.array([source.rate for source in sources])
    counts = np.ceil(SPOTS * rates / rates.sum()).astype(int)
    return np.repeat([source.position for source in sources], counts, axis=0)


def _substitutes(site: Site, nodes: Ints, is_used: Bools) -> Ints:
    """(places, exits): the exit itself, or for one that stays shut the nearest that would serve."""
    exits = np.tile(np.arange(len(is_used)), (len(nodes), 1))
    ends = np.array([part.leads_to for part in site.exits.values()], str)
    for shut in np.flatnonzero(~is_used):
        metres = np.where(
            is_used & (ends == ends[shut]), Terrain.of(site).exit_costs_at(nodes), np.inf
        )
        exits[:, shut] = np.where(np.isfinite(metres).any(axis=1), metres.argmin(axis=1), shut)
    return exits
