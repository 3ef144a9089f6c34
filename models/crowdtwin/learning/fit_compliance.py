"""How a crowd answers an order: how many obey, and how many would have gone that way unasked."""

from dataclasses import replace

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.plan import PostGuide, Send
from crowdtwin.learning.hindcast import Hindcast
from crowdtwin.learning.training_window import TrainingWindow
from crowdtwin.twin.active_plans import Executed
from crowdtwin.twin.simulator_fit import SimulatorFit

SHARES = np.linspace(0.005, 0.995, 100)

PRIOR_PEOPLE = 2.0
"""A share that is not yet measured counts as much as this many observed people."""

REMEMBERED_PEOPLE = 400.0
"""Earlier responses count as this many at the most, so that the fit can follow a change."""


def fit_response(
    fit: SimulatorFit, window: TrainingWindow, order: Executed, stop: float
) -> SimulatorFit:
    """Update both shares by Bayes' rule, from the number who made for the advised exits.

    That number is simulated with each share at 0 and at 1, and is bilinear in between.
    """
    advised = {action.exit for action in order.plan if isinstance(action, Send | PostGuide)}
    columns = [name in advised for name in window.site.exits]
    episode = Hindcast(window, order.t, stop, fit)

    def bound(compliance: float, switching: float) -> float:
        supposed = replace(fit, compliance=compliance, switching=switching)
        return float(episode.simulated(supposed, runs=2).bound[columns].sum())

    corners = np.array([[bound(obeys, turns) for turns in (0.0, 1.0)] for obeys in (0.0, 1.0)])
    people = float(np.ptp(corners))
    if people < 1:
        return fit
    blend = np.column_stack([1 - SHARES, SHARES])
    expected = blend @ corners @ blend.T
    share = (expected - corners.min()) / people
    variance = people * share * (1 - share) + 2
    miss = np.clip(episode.observed().bound[columns].sum(), corners.min(), corners.max()) - expected
    belief = (
        _log_prior(fit.compliance, fit.asked)[:, None]
        + _log_prior(fit.switching, fit.tempted)
        - (miss**2 / variance + np.log(variance)) / 2
    )
    belief = np.exp(belief - belief.max())
    compliance, asked = _summary(belief.sum(axis=1))
    switching, tempted = _summary(belief.sum(axis=0))
    return replace(fit, compliance=compliance, asked=asked, switching=switching, tempted=tempted)


def _log_prior(share: float, people: float) -> Floats:
    """A beta distribution with this mean."""
    weight = people + PRIOR_PEOPLE
    return (weight * share - 1) * np.log(SHARES) + (weight * (1 - share) - 1) * np.log1p(-SHARES)


def _summary(weights: Floats) -> tuple[float, float]:
    """The inverse of `_log_prior`, by mean and variance."""
    mean = float(np.average(SHARES, weights=weights))
    variance = max(float(np.average((SHARES - mean) ** 2, weights=weights)), 1e-9)
    return mean, float(
        np.clip(mean * (1 - mean) / variance - 1 - PRIOR_PEOPLE, 0, REMEMBERED_PEOPLE)
    )
