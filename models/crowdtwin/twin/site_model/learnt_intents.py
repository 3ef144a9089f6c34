"""What the site's routes add to a state: where people go from here, and how long they stand."""

from dataclasses import replace

import numpy as np

from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.state import CrowdState
from crowdtwin.site.site import Site
from crowdtwin.twin.estimation.exit_intent import QUEUE_DENSITY
from crowdtwin.twin.estimation.track_summary import densities_around
from crowdtwin.twin.site_model.route_chain import RouteChain
from crowdtwin.twin.site_model.sampler import Walkers

MOST_TRUST, HALF_TRUST = 0.85, 1.0
"""The weight of the learnt chances at the most, and the counted moves at which it is half that."""

UNHEARD_OF = 0.05
"""Someone whose walk points to exits that are given less than this is doing something new."""

KNOWN_PLACE = 20.0
"""Counted moves from which standing somewhere is a habit of the site, with a known length."""

CROWD = 0.6
"""People/m² around someone who stands, from which they may be the start of a crowd."""


def with_learnt_intents(
    site: Site, state: CrowdState, chain: RouteChain, walkers: Walkers
) -> CrowdState:
    """Whoever is in a crowd, or goes where nobody used to, is left as the tracks show them."""
    _, own, theirs = np.intersect1d(state.ids, walkers.ids, return_indices=True)
    evidence = chain.evidence(walkers)[theirs]
    if not site.exits or not evidence.any():
        return state
    is_open = np.array([name in state.open_exits for name in site.exits])
    learnt, read = chain.exit_chances(walkers)[theirs], state.exit_chances[own]
    going, stays = read.sum(axis=1), chain.stays(walkers)[theirs]
    density = densities_around(Terrain.of(site), state.xy)[own]
    trust = MOST_TRUST * evidence / (evidence + HALF_TRUST) * (learnt @ is_open > 0.9)
    trust *= np.clip(2 - 2 * density / QUEUE_DENSITY, 0, 1)
    agreement = np.sum(learnt * read, axis=1) / np.maximum(going, 1e-9)
    blend = (trust * np.minimum(agreement / UNHEARD_OF, 1))[:, None]
    chances = state.exit_chances.copy()
    chances[own] = (1 - blend) * read + blend * learnt * going[:, None]
    dwells = (
        (going == 0) & (stays > 0) & (evidence >= KNOWN_PLACE) & (density < CROWD) & (trust > 0)
    )
    chances[own[dwells]] = learnt[dwells]
    seconds = np.zeros(len(state.ids))
    seconds[own[dwells]] = stays[dwells]
    return replace(state, exit_chances=chances, stays=seconds if dwells.any() else None)
