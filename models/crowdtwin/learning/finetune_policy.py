"""Training the guidance policy onwards in a site's twin, from states that really occurred."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.clock import STEP
from crowdtwin.crowd.state import CrowdState
from crowdtwin.guidance.maddpg.cloning import clone
from crowdtwin.guidance.maddpg.evacuation_env import EvacuationEnv
from crowdtwin.guidance.maddpg.networks import Networks
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.guidance.maddpg.post_search import search_posts
from crowdtwin.guidance.maddpg.rollout import Opening, Rollout
from crowdtwin.guidance.maddpg.to_plan import can_guide, twin_opening
from crowdtwin.guidance.maddpg.training import Training
from crowdtwin.guidance.maddpg.training_episodes import CONFIG
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.learning.promotion import LEAST_GAIN, Comparison
from crowdtwin.learning.training_window import CandidateModel, TrainingWindow
from crowdtwin.site.site import Site
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import MEMORY, Situation

ONWARDS = replace(CONFIG, episodes=14, updates_per_decision=3.0, noise=(0.3, 0.3))
DECISIONS = 14

STATES = 6
"""Taken from each part of a window, evenly in time."""

LEAST_STATES = 4

JUDGED_RUNS = 6
"""Paired runs from each later state. In one run, chance is about as large as a good gain."""

CROWD = (20, 2000)
"""People. Guides have nothing to learn from fewer, and more would take too long."""

WARM_UP = 4.0
"""Seconds of tracks before the first state, in which speeds and intents show."""


class _Start(NamedTuple):
    state: CrowdState
    usable: list[str]


@dataclass(frozen=True)
class _FittedSimulator:
    """The site's fitted simulator, and the states of one part of a window to start it from."""

    site: Site
    fit: SimulatorFit
    starts: Sequence[_Start]
    seed: int

    def opening(self, run: int) -> Opening:
        """Runs take the states in turn, the latest first. Each has a seed of its own."""
        state, usable = self.starts[-1 - run % len(self.starts)]
        return twin_opening(self.site, state, usable, self.fit, seed=self.seed + run)

    def head_counts(self, policy: Policy, runs: range) -> Floats:
        """The mean number inside or waiting in each of these runs."""

        def move(rollout: Rollout) -> None:
            rollout.team.walk(policy.act(rollout.observe()))

        rollouts = (Rollout(self.opening(run), policy.forecaster()) for run in runs)
        return np.array([rollout.head_count(move, DECISIONS) for rollout in rollouts])


def retrain(window: TrainingWindow) -> CandidateModel | None:
    """Train from the earlier states, and compare with the parent from the later ones."""
    if not len(window.tracks) or window.site.unfolding is not None:
        return None
    start, split, stop = window.periods()
    fit, random = SimulatorFit.of(window.site, window.simulator), np.random.default_rng(window.seed)
    earlier, later = (
        _FittedSimulator(
            window.site, fit, _starts(window, fit, *period), int(random.integers(2**30))
        )
        for period in ((start + WARM_UP, split), (split + STEP, stop))
    )
    if min(len(earlier.starts), len(later.starts)) < LEAST_STATES:
        return None
    parent = _loaded(window.model)
    method, networks = _train(parent, earlier, random)
    child = replace(parent, networks=networks)
    evidence = (
        f"Trained in the twin by {method}, from {len(earlier.starts)} states in "
        f"{split - start:.0f} s, and judged from {len(later.starts)} later states "
        "with paired seeds."
    )
    return CandidateModel(child.to_bytes(), _compare(parent, child, later), evidence)


def review(window: TrainingWindow) -> Comparison | None:
    """The earlier version as the challenger of the one in use, from states of the whole window."""
    if window.site.unfolding is not None:
        return None
    (start, _, stop), fit = window.periods(), SimulatorFit.of(window.site, window.simulator)
    if len(starts := _starts(window, fit, start + WARM_UP, stop)) < LEAST_STATES:
        return None
    twin = _FittedSimulator(window.site, fit, starts, window.seed)
    return _compare(_loaded(window.model), _loaded(window.earlier), twin)


def _loaded(content: bytes) -> Policy:
    return Policy.from_bytes(content) if content else Policy.load()


def _train(
    parent: Policy, twin: _FittedSimulator, random: np.random.Generator
) -> tuple[str, Networks]:
    """Imitate the best fixed posts if they beat the parent, and otherwise reinforce the parent.

    One never follows the other. A window is too short to train a critic for a new actor, whose
    gradient would then undo what was imitated.
    """
    posts, head_counts = search_posts(twin.opening, DECISIONS, random)
    parents = twin.head_counts(parent, range(len(head_counts)))
    forecaster = parent.forecaster()
    if head_counts.mean() < (1 - LEAST_GAIN) * parents.mean():
        rollouts = (Rollout(twin.opening(run), forecaster) for run in range(len(twin.starts)))
        return "imitating the best posts", clone(
            parent.networks, posts, rollouts, DECISIONS, random
        )
    env = EvacuationEnv(
        lambda scene: twin.opening(int(scene.integers(2**30))), forecaster, decisions=DECISIONS
    )
    training = Training(env, ONWARDS, parent.networks, twin.seed)
    training.run()
    return "reinforcement", training.networks


def _compare(parent: Policy, child: Policy, twin: _FittedSimulator) -> Comparison:
    """By the mean head count from each state. A child that is behind gets no more runs."""
    states, rounds = len(twin.starts), []
    for first in range(0, JUDGED_RUNS * states, states):
        runs = range(first, first + states)
        rounds.append([twin.head_counts(policy, runs) for policy in (parent, child)])
        before, after = np.mean(rounds, axis=0)
        if after.mean() >= before.mean():
            break
    return Comparison.of("people inside or waiting", before, after)


def _starts(window: TrainingWindow, fit: SimulatorFit, first: float, last: float) -> list[_Start]:
    site, executed, starts = window.site, window.executed, []
    steps = np.linspace(np.ceil(first / STEP), np.floor(last / STEP), STATES)
    for t in (np.unique(steps.round()) * STEP).tolist() if first < last else []:
        usable = SafetyRules(site, [done for done in executed if done.t <= t], t).usable
        recent = window.tracks.between(t - MEMORY, t + STEP / 2)
        state = Situation.read(site, recent, t, executed=executed, fit=fit).state
        if can_guide(state, usable) and CROWD[0] <= len(state.ids) <= CROWD[1]:
            starts.append(_Start(state, usable))
    return starts
