"""Fitting the simulator to a site: how fast people walk, pass doors, and how many obey.

Each number is found by simulating the past again until it matches what the tracks show, and each
stays where it was when the tracks say nothing about it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.clock import STEP
from crowdtwin.crowd.plan import PostGuide, Send
from crowdtwin.learning.fit_compliance import fit_response
from crowdtwin.learning.hindcast import Hindcast
from crowdtwin.learning.promotion import Comparison
from crowdtwin.learning.training_window import CandidateModel, TrainingWindow
from crowdtwin.twin.active_plans import Executed
from crowdtwin.twin.ensemble import INTERVAL
from crowdtwin.twin.simulator_fit import SimulatorFit

JUDGED_SECONDS = 24.0
BLOCKS = 4
"""A judged episode counts as so many cases."""

MOST_JUDGED, JUDGED_RUNS = 6, 8
EPISODE_SECONDS = 16.0
MOST_EPISODES = 4
WARM_UP = 6.0
"""Seconds of tracks before the first episode, in which speeds and intents show."""

PRIOR_PEOPLE = 4.0
"""A number that is not yet measured counts as much as this many observed people."""

READINGS_PER_PERSON = 3

BRISK = 0.85
"""The quantile by which speeds are compared. Slower readings include people who hold back."""

REMEMBERED_QUEUERS = 60.0
"""Earlier queues count as this many people at the most, so that the fit can follow a change."""

NUDGE = 0.25
"""The change in the logarithm of door flow by which its effect is measured."""

Judged = tuple[Sequence[float], float]
"""The times from which hindcasts start, and that up to which their last 24 s are judged."""


def retrain(window: TrainingWindow) -> CandidateModel | None:
    """Fit to the minute before the last 24 s, and compare the zones' density errors in the rest."""
    start, _, stop = window.periods()
    split = stop - JUDGED_SECONDS
    starts = np.arange(split - EPISODE_SECONDS, start + WARM_UP, -EPISODE_SECONDS)[:MOST_EPISODES]
    if not len(starts) or not window.site.zones:
        return None
    parent = SimulatorFit.of(window.site, window.model).migrated(window.site)
    episodes = [Hindcast(window, t, t + EPISODE_SECONDS, parent) for t in starts]
    fit, judged_from = parent, [split]
    if order := _last_order(window.executed, start, split - EPISODE_SECONDS):
        fit = fit_response(fit, window, order, split)
        judged_from.append(order.t)
    # Slow walkers look like a slow door, and people who keep their distance like slow walkers.
    speeds = np.concatenate([episode.free_speeds() for episode in episodes])
    fit = _fit_speed(fit, episodes, speeds)
    fit = _fit_door_flow(fit, episodes)
    fit = _fit_speed(fit, episodes, speeds)

    unseen = _episodes(start, min(*starts, *judged_from))
    comparison = _compare(window, parent, fit, [(judged_from, stop), *unseen])
    evidence = (
        f"Speed × {fit.parameters.speed:.2f}, door flow × {fit.parameters.door_flow:.2f} and "
        f"compliance {fit.compliance:.2f}, fitted on {split - min(starts):.0f} s and judged on "
        f"the next {JUDGED_SECONDS:.0f} s"
        + f" and on {len(unseen) * JUDGED_SECONDS:.0f} s before"
        * bool(unseen)
    )
    return CandidateModel(fit.to_bytes(), comparison, f"{evidence}.")


def review(window: TrainingWindow) -> Comparison | None:
    """The earlier version as the challenger of the one in use, on the whole window."""
    site, (start, _, stop) = window.site, window.periods()
    if not (episodes := _episodes(start, stop)) or not site.zones:
        return None
    fits = (
        SimulatorFit.of(site, content).migrated(site) for content in (window.model, window.earlier)
    )
    return _compare(window, next(fits), next(fits), episodes)


def _episodes(start: float, stop: float) -> list[Judged]:
    """Spread over a period, without overlap."""
    count = min(int((stop - start - WARM_UP) // JUDGED_SECONDS), MOST_JUDGED)
    ends = np.linspace(stop, start + WARM_UP + JUDGED_SECONDS, max(count, 0))
    return [([end - JUDGED_SECONDS], end) for end in ends.tolist()]


def _compare(
    window: TrainingWindow, parent: SimulatorFit, other: SimulatorFit, judged: Sequence[Judged]
) -> Comparison:
    def errors(fit: SimulatorFit, start: float, stop: float) -> Floats:
        episode = Hindcast(window, start, stop + STEP / 2, fit)
        miss = episode.simulated(fit, runs=JUDGED_RUNS).densities - episode.observed().densities
        last = np.abs(miss[-round(JUDGED_SECONDS / INTERVAL) :]).mean(axis=1)
        return np.array([block.mean() for block in np.array_split(last, BLOCKS)])

    before, after = (
        np.concatenate(
            [np.mean([errors(fit, t, stop) for t in starts], axis=0) for starts, stop in judged]
        )
        for fit in (parent, other)
    )
    return Comparison.of("density error in /m²", before, after)


def _fit_speed(fit: SimulatorFit, episodes: Sequence[Hindcast], observed: Floats) -> SimulatorFit:
    """Two steps, since in a crowd the speeds that can be read change less than the free ones."""
    ratio, people = 1.0, len(observed) / READINGS_PER_PERSON
    for _ in range(2):
        trial = replace(fit, parameters=fit.parameters.adjusted(speed=ratio))
        simulated = np.concatenate(
            [e.free_speeds(trial, seed=seed) for e in episodes for seed in range(2)]
        )
        if not (len(observed) and len(simulated)):
            return fit
        ratio *= float(np.quantile(observed, BRISK) / np.quantile(simulated, BRISK))
    trusted = ratio ** (people / (people + PRIOR_PEOPLE))
    return replace(fit, parameters=fit.parameters.adjusted(speed=trusted))


def _fit_door_flow(fit: SimulatorFit, episodes: Sequence[Hindcast]) -> SimulatorFit:
    """Two Gauss-Newton steps on how many left, held back by what earlier windows showed."""
    observed = np.concatenate([episode.observed().left for episode in episodes])
    known, change = fit.queued + PRIOR_PEOPLE, 0.0
    for _ in range(2):
        slower, faster = (
            np.concatenate([e.simulated(_nudged(fit, change + n), runs=3).left for e in episodes])
            for n in (-NUDGE, NUDGE)
        )
        expected, slope = (slower + faster) / 2, (faster - slower) / (2 * NUDGE)
        # A door whose count barely responds has no queue, and its misses have other causes.
        weight = (slope > 0.3 * expected) / (expected + 4)
        shown = float(np.sum(weight * slope**2))
        step = (np.sum(weight * slope * (observed - expected)) - known * change) / (shown + known)
        change += float(np.clip(step, -0.4, 0.4))
    return replace(_nudged(fit, change), queued=min(fit.queued + shown, REMEMBERED_QUEUERS))


def _nudged(fit: SimulatorFit, change: float) -> SimulatorFit:
    return replace(fit, parameters=fit.parameters.adjusted(door_flow=np.exp(change)))


def _last_order(executed: Sequence[Executed], start: float, stop: float) -> Executed | None:
    orders = [
        done
        for done in executed
        if start < done.t <= stop and any(isinstance(a, Send | PostGuide) for a in done.plan)
    ]
    return orders[-1] if orders else None
