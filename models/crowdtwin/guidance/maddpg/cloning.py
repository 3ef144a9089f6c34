"""Behaviour cloning: the actor learns by regression to walk to given posts."""

from collections.abc import Iterable, Iterator
from copy import copy, deepcopy

import numpy as np
import torch

from crowdtwin.arrays import Floats
from crowdtwin.guidance.maddpg.learner import FlatAdam
from crowdtwin.guidance.maddpg.networks import Networks, squash
from crowdtwin.guidance.maddpg.post_search import Posts, steps_towards
from crowdtwin.guidance.maddpg.rollout import Rollout

PERTURBED_COPIES = 3
"""Displaced copies of the team at each decision, which show the actor the way back to the path."""

PERTURBATION_STEPS = (1.0, 0.6)
"""Metres: the standard deviations of a copy's random steps. The last also gives it a velocity."""

UPDATES = 400
BATCH = 128
RATE = 5e-3
"""For the first half of the updates. It then falls linearly to nothing."""


def clone(
    start: Networks,
    posts: Posts,
    rollouts: Iterable[Rollout],
    decisions: int,
    random: np.random.Generator,
) -> Networks:
    """A copy of `start` whose actor walks to `posts` in crowds like those of the rollouts."""
    shown = [pair for one in rollouts for pair in _demonstrate(posts, one, decisions, random)]
    seen, wanted = (torch.from_numpy(np.concatenate(c)).float() for c in zip(*shown, strict=True))
    networks = deepcopy(start).requires_grad_(True)
    adam = FlatAdam(networks.actor)
    for done in range(UPDATES):
        rows = torch.from_numpy(random.integers(len(seen), size=BATCH))
        error = squash(networks.actor(seen[rows])) - wanted[rows]
        rate = RATE * min(1.0, 2 - 2 * done / UPDATES)
        adam.descend(error.square().sum(-1).mean(), rate, done + 1)
    return networks


def _demonstrate(
    posts: Posts, rollout: Rollout, decisions: int, random: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Observations near the guides' path to their posts, each with the actions that lead there."""
    team = rollout.team
    for _ in range(decisions):
        people, foreseen = rollout.steps[-1].xy, team.foresee(rollout.steps)
        for _ in range(PERTURBED_COPIES):
            perturbed = copy(team)
            for spread in PERTURBATION_STEPS:
                perturbed.step(random.normal(0, spread, team.xy.shape))
            seen = perturbed.observe_given(people, foreseen)
            yield seen, perturbed.actions_for(steps_towards(posts, perturbed))
        team.step(steps_towards(posts, team))
        rollout.advance()
        if rollout.simulation.finished:
            return
