"""Fitting the simulator to a site: how fast people walk, pass doors, and how many obey.

Each number is found by simulating the past again until it matches what the tracks show, and each
stays where it was when the tracks say nothing about it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crowdtwin.crowd.plan import PostGuide, Send
from crowdtwin.guidance.hindsight import Episode
from crowdtwin.guidance.lesson import Candidate, Lesson
from crowdtwin.guidance.site_fit import SiteFit
from crowdtwin.guidance.standing import Executed

JUDGED_SECONDS = 24.0
EPISODE_SECONDS = 16.0
MOST_EPISODES = 4
WARM_UP = 6.0
"""Seconds of tracks before the first episode, in which speeds and intents show."""

PRIOR_PEOPLE = 4.0
"""A number that is not yet measured counts as much as this many observed people."""

REMEMBERED_PEOPLE = 400.0
"""Earlier responses count as this many at the most, so that the fit can follow a change."""

NUDGE = 0.15
"""The change in the logarithm of door flow by which its effect is measured."""


def teach(lesson: Lesson) -> Candidate | None:
    """Fit to all but the lesson's last 24 s, and compare the zones' density errors in those."""
    start, _, stop = lesson.periods()
    split = stop - JUDGED_SECONDS
    starts = np.arange(split - EPISODE_SECONDS, start + WARM_UP, -EPISODE_SECONDS)[:MOST_EPISODES]
    if not len(starts) or not lesson.site.zones:
        return None
    parent = SiteFit.of(lesson.site, lesson.model)
    episodes = [Episode(lesson, t, t + EPISODE_SECONDS, parent) for t in starts]
    fit = _fit_door_flow(_fit_speed(parent, episodes), episodes)
    judged_from = [split]
    if order := _last_order(lesson.executed, start, split - EPISODE_SECONDS):
        fit = _fit_compliance(fit, lesson, order, split)
        judged_from.append(order.t)

    def error(candidate: SiteFit) -> float:
        misses = []
        for episode in (Episode(lesson, t, stop, candidate) for t in judged_from):
            miss = episode.simulated(candidate, runs=4).densities - episode.observed().densities
            misses.append(np.abs(miss[episode.times > split]).mean())
        return float(np.mean(misses))

    evidence = (
        f"Speed × {fit.parameters.speed:.2f}, door flow × {fit.parameters.door_flow:.2f} and "
        f"compliance {fit.compliance:.2f}, fitted on {split - min(starts):.0f} s and judged on "
        f"the next {JUDGED_SECONDS:.0f} s."
    )
    return Candidate(fit.to_bytes(), "density error in /m²", error(parent), error(fit), evidence)


def _fit_speed(fit: SiteFit, episodes: Sequence[Episode]) -> SiteFit:
    observed = np.concatenate([episode.free_speeds() for episode in episodes])
    simulated = np.concatenate([episode.free_speeds(fit) for episode in episodes])
    if not (len(observed) and len(simulated)):
        return fit
    # Each person is read about three times.
    trust = min(len(observed), len(simulated)) / 3
    ratio = (observed.mean() / simulated.mean()) ** (trust / (trust + PRIOR_PEOPLE))
    return replace(fit, parameters=fit.parameters.adjusted(speed=ratio))


def _fit_door_flow(fit: SiteFit, episodes: Sequence[Episode]) -> SiteFit:
    """Two Gauss-Newton steps on how many left. Only a door with a queue responds."""
    observed = np.concatenate([episode.observed().left for episode in episodes])
    for _ in range(2):
        slower, faster = (
            np.concatenate([e.simulated(_nudged(fit, nudge), runs=1).left for e in episodes])
            for nudge in (-NUDGE, NUDGE)
        )
        expected, slope = (slower + faster) / 2, (faster - slower) / (2 * NUDGE)
        # A door whose count barely responds has no queue, and its misses have other causes.
        weight = (slope > 0.4 * expected) / (expected + 4)
        step = np.sum(weight * slope * (observed - expected)) / (
            np.sum(weight * slope**2) + PRIOR_PEOPLE
        )
        fit = _nudged(fit, float(np.clip(step, -0.4, 0.4)))
    return fit


def _nudged(fit: SiteFit, change: float) -> SiteFit:
    return replace(fit, parameters=fit.parameters.adjusted(door_flow=np.exp(change)))


def _last_order(executed: Sequence[Executed], start: float, stop: float) -> Executed | None:
    orders = [
        done
        for done in executed
        if start < done.t <= stop and any(isinstance(a, Send | PostGuide) for a in done.plan)
    ]
    return orders[-1] if orders else None


def _fit_compliance(fit: SiteFit, lesson: Lesson, order: Executed, stop: float) -> SiteFit:
    """Where the number who made for the advised exits lies between nobody and all obeying."""
    advised = {action.exit for action in order.plan if isinstance(action, Send | PostGuide)}
    columns = [name in advised for name in lesson.site.exits]
    episode = Episode(lesson, order.t, stop, fit)
    nobody, everyone = (
        episode.simulated(replace(fit, compliance=share), runs=3).bound[columns].sum()
        for share in (0.0, 1.0)
    )
    asked = float(everyone - nobody)
    if asked < 1:
        return fit
    obeyed = float(np.clip(episode.observed().bound[columns].sum() - nobody, 0, asked))
    known = fit.asked + PRIOR_PEOPLE
    compliance = (known * fit.compliance + obeyed) / (known + asked)
    return replace(fit, compliance=compliance, asked=min(fit.asked + asked, REMEMBERED_PEOPLE))
