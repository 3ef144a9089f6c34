"""The route counts as a Markov chain, which carries a crowd ahead as people here really go."""

import numpy as np
import shapely
from scipy.sparse import csr_array

from crowdtwin.arrays import Floats, Ints
from crowdtwin.site.site import Site
from crowdtwin.twin.site_model.routes import RouteCounts
from crowdtwin.twin.site_model.sampler import STRIDE, Walkers
from crowdtwin.twin.site_model.walk_states import (
    BITS,
    PORTAL,
    STANDING,
    cell_classes,
    is_still,
    modes_of,
    spot_positions,
)

LEAK = 0.02
"""Added to each state's total, so that nobody stays for ever where one person was seen to stay."""

STRIDES_TO_AN_EXIT = 30

EVIDENCE = 10.0
"""Counted moves at which a person's state is half trusted. One person passing gives about one."""


class RouteChain:
    """Someone is spread over the states around them, by how much each has been seen."""

    def __init__(self, site: Site, routes: RouteCounts) -> None:
        keys, counts = routes.moves.items()
        before, after = keys >> BITS, keys & ((1 << BITS) - 1)
        comes, goes = modes_of(before) == PORTAL, modes_of(after) == PORTAL
        self._states = np.unique(np.append(before[~comes], after[~goes]))
        rows = np.where(comes, before >> 4, np.searchsorted(self._states, before))
        columns = np.where(goes, after >> 4, np.searchsorted(self._states, after))
        size, entrances = len(self._states), len(routes.entrances)

        def table(chosen: np.ndarray, shape: tuple[int, int]) -> csr_array:
            return csr_array((counts[chosen], (rows[chosen], columns[chosen])), shape)

        self._moves = table(~comes & ~goes, (size, size))
        self._leaving = table(~comes & goes, (size, len(routes.exits)))
        self._totals = np.bincount(rows[~comes], counts[~comes], size).astype(float)
        came = np.bincount(rows[comes & goes], counts[comes & goes], entrances)
        self._entering = table(comes & ~goes, (entrances, size))
        self._came = np.maximum(came, self._entering.sum(axis=1))
        self._in_zones = _zone_shares(site, routes, self._states)

    def zone_counts(self, walkers: Walkers | None, arrivals: Floats) -> Floats:
        """People in each zone after each stride, given the `arrivals`, (strides, entrances)."""
        flow, counts = np.zeros(len(self._states)), []
        if walkers:
            around = self._around(walkers)
            flow = around.T @ (1 / (around @ self._totals + LEAK))
        elif not arrivals.any():
            return np.zeros((len(arrivals), self._in_zones.shape[0]))
        onward, entering = self._moves.T.tocsr(), self._entering.T.tocsr()
        for shares in arrivals / (self._came + LEAK):
            people = onward @ flow + entering @ shares
            counts.append(self._in_zones @ people)
            flow = people / (self._totals + LEAK)
        return np.array(counts)

    def evidence(self, walkers: Walkers) -> Floats:
        """For each person, how many moves have been counted from states like theirs."""
        return np.asarray(self._around(walkers) @ self._totals)

    def unknown_share(self, arrivals: Floats) -> float:
        """Of so many arrivals at each entrance, the share at those that have seen few."""
        return float(arrivals @ (EVIDENCE / (self._came + EVIDENCE)) / max(arrivals.sum(), 1.0))

    def exit_chances(self, walkers: Walkers) -> Floats:
        """(people, exits), for those who do leave by one. A row with no evidence is 0."""
        leaving = self._leaving.toarray()[:, 1:]
        ahead = leaving
        for _ in range(STRIDES_TO_AN_EXIT):
            ahead = leaving + self._moves @ (ahead / (self._totals[:, None] + LEAK))
        chances = self._around(walkers) @ ahead
        return np.asarray(chances / np.maximum(chances.sum(axis=1, keepdims=True), 1e-12))

    def stays(self, walkers: Walkers) -> Floats:
        """The mean seconds for which each goes on standing, from how many did; 0 for a walker."""
        around = self._around(walkers)
        stayed, total = around @ (self._moves @ is_still(self._states)), around @ self._totals
        seconds = -STRIDE / np.log((stayed + 0.5) / (total + 1))
        return np.where(modes_of(walkers.states) == STANDING, seconds, 0.0)

    def _around(self, walkers: Walkers) -> csr_array:
        rows, corners = np.nonzero(np.isin(walkers.nearby, self._states))
        columns = np.searchsorted(self._states, walkers.nearby[rows, corners])
        shape = len(walkers.ids), len(self._states)
        return csr_array((walkers.weights[rows, corners], (rows, columns)), shape)


def _zone_shares(site: Site, routes: RouteCounts, states: Ints) -> csr_array:
    """(zones, states): the share of the people in a state who are in a zone."""
    spots, counts = routes.spots.items()
    xy = spot_positions(spots, np.array(site.floor.bounds[:2]))
    classes, of_spots = np.unique(spots >> 4, return_inverse=True)
    shares = counts / np.bincount(of_spots, counts)[of_spots]
    inside = [np.flatnonzero(shapely.intersects_xy(z.area, xy)) for z in site.zones.values()]
    zones, rows = np.repeat(np.arange(len(inside)), [*map(len, inside)]), np.concatenate(inside)
    by_class = csr_array((shares[rows], (zones, of_spots[rows])), (len(inside), len(classes)))
    known = np.flatnonzero(np.isin(own := cell_classes(states), classes))
    members = np.ones(len(known)), (np.searchsorted(classes, own[known]), known)
    return by_class @ csr_array(members, (len(classes), len(states)))
