"""Training the guidance policy onwards in a site's twin, from states that really occurred."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from crowdtwin.arrays import Floats
from crowdtwin.clock import STEP
from crowdtwin.crowd.state import CrowdState
from crowdtwin.guidance.lesson import Candidate, Lesson
from crowdtwin.guidance.maddpg.evacuation import EvacuationEnv, Opening
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.guidance.maddpg.posting import can_guide, twin_opening
from crowdtwin.guidance.maddpg.practice import RECIPE
from crowdtwin.guidance.maddpg.training import Training, play
from crowdtwin.guidance.restrictions import Restrictions
from crowdtwin.guidance.site_fit import SiteFit
from crowdtwin.guidance.situation import MEMORY, Situation

ONWARDS = replace(RECIPE, episodes=14, updates_per_decision=3.0, noise=(0.3, 0.3))
DECISIONS = 14

STATES = 6
"""Taken from each part of a lesson, evenly in time."""

LEAST_STATES = 4

CROWD = (20, 2000)
"""People. Guides have nothing to learn from fewer, and more would take too long."""

WARM_UP = 4.0
"""Seconds of tracks before the first state, in which speeds and intents show."""

LEAST_GAIN = 0.01
"""The share by which even a sure improvement must be better to be worth a new version."""


class _Start(NamedTuple):
    state: CrowdState
    usable: list[str]


def teach(lesson: Lesson) -> Candidate | None:
    """Train from the earlier states, and compare with the parent from the later ones."""
    if not len(lesson.tracks):
        return None
    start, split, stop = lesson.periods()
    fit = SiteFit.of(lesson.site, lesson.simulator)
    earlier = _starts(lesson, fit, start + WARM_UP, split)
    later = _starts(lesson, fit, split + STEP, stop)
    if min(len(earlier), len(later)) < LEAST_STATES:
        return None
    parent = Policy.from_bytes(lesson.model) if lesson.model else Policy.load()

    def env(starts: Sequence[_Start]) -> EvacuationEnv:
        def opening(random: np.random.Generator) -> Opening:
            state, usable = starts[int(random.integers(len(starts)))]
            return twin_opening(lesson.site, state, usable, fit, seed=int(random.integers(2**31)))

        return EvacuationEnv(opening, parent.forecaster(), decisions=DECISIONS)

    def head_counts(policy: Policy) -> Floats:
        seeded = enumerate(later, start=lesson.seed)
        return np.array([play(env([one]), policy.act, seed)["people"] for seed, one in seeded])

    training = Training(env(earlier), ONWARDS, parent.networks, lesson.seed)
    training.run()
    child = replace(parent, networks=training.networks)
    before, after = head_counts(parent), head_counts(child)
    evidence = (
        f"Trained in the twin from {len(earlier)} states in {split - start:.0f} s. From "
        f"{len(later)} later states, with paired seeds, {after.mean():.1f} people were inside or "
        f"waiting on average, against {before.mean():.1f}. The new figure is raised by its "
        "uncertainty."
    )
    measure = "people inside or waiting, at most"
    return Candidate(
        child.to_bytes(), measure, float(before.mean()), at_most(before, after), evidence
    )


def at_most(before: Floats, after: Floats) -> float:
    """The mean of `after`, plus the doubt in its paired difference from `before`.

    The doubt is half the 95 % interval, and at least `LEAST_GAIN`.
    """
    count = len(before)
    doubt = stdtrit(count - 1, 0.975) * np.std(after - before, ddof=1) / np.sqrt(count)
    return float(after.mean() + max(doubt, LEAST_GAIN * before.mean()))


def _starts(lesson: Lesson, fit: SiteFit, first: float, last: float) -> list[_Start]:
    site, executed, starts = lesson.site, lesson.executed, []
    steps = np.linspace(np.ceil(first / STEP), np.floor(last / STEP), STATES)
    for t in (np.unique(steps.round()) * STEP).tolist() if first < last else []:
        usable = Restrictions(site, [done for done in executed if done.t <= t], t).usable
        recent = lesson.tracks.between(t - MEMORY, t + STEP / 2)
        state = Situation.read(site, recent, t, executed=executed, fit=fit).state
        if can_guide(state, usable) and CROWD[0] <= len(state.ids) <= CROWD[1]:
            starts.append(_Start(state, usable))
    return starts
