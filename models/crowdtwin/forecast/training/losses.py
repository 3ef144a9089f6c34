"""What training minimises: the paper's three losses, and more for modes and regions."""

import torch
from torch import Tensor
from torch.nn import functional

from crowdtwin.forecast.forecast import REGION_90
from crowdtwin.forecast.network import Output, departures

LIKELIHOOD_WEIGHT = 0.01
REGION_WEIGHT = 0.02
PHYSICS_WEIGHT = 0.1
"""ω_p of table B1."""

MODES_WEIGHT = 1.5
ENDPOINT_WEIGHT = 0.5
SCORE_WEIGHT = 0.03


def total_loss(output: Output, future: Tensor, to_floor: Tensor, physics_weight: float) -> Tensor:
    """The loss of a batch whose true future, (n, 12, 2), is in metres on the floor."""
    square_unit = to_floor[:, :1].square().sum(-1)
    truth = future @ to_floor.mT / square_unit[..., None]
    unit = square_unit.sqrt()
    # The mean distance, unsquared, is the error that is scored, and is less swayed by rare turns.
    reconstruction = (_distance(output.best - truth) * unit).mean()
    missed = truth - output.best.detach()
    return (
        reconstruction
        + LIKELIHOOD_WEIGHT * likelihood_loss(missed, output.spread)
        + REGION_WEIGHT * _region_loss(missed, output.spread)
        + physics_weight * physics_loss(output)
        + _modes_loss(output, missed, unit)
    )


def likelihood_loss(error: Tensor, spread: Tensor) -> Tensor:
    """Eq. 7 less its constant: the mean negative log density under Gaussians (σx, σy, ρ)."""
    squared, log_area = _ellipse(error, spread)
    return (squared / 2 + log_area).mean()


def _region_loss(error: Tensor, spread: Tensor) -> Tensor:
    """Least for the smallest ellipse that misses one sample in ten, however heavy the tails."""
    squared, log_area = _ellipse(error, spread)
    return (log_area + 10 * (squared / REGION_90).clamp(min=1).log()).mean()


def _ellipse(error: Tensor, spread: Tensor) -> tuple[Tensor, Tensor]:
    """The squared Mahalanobis distance, and the logarithm of the covariance's root determinant."""
    along, across, rho = spread
    x, y, free = error[..., 0] / along, error[..., 1] / across, 1 - rho * rho
    return (x * x + y * y - 2 * rho * x * y) / free, (along * across * free.sqrt()).log()


def physics_loss(output: Output) -> Tensor:
    """Eq. 8: the polynomial and its derivative agree with the decoded displacement and velocity."""
    displacement = (output.best - output.raw).square()
    velocity = (output.best_velocity - output.raw_velocity).square()
    return 2 * (displacement + velocity).mean()


def _modes_loss(output: Output, missed: Tensor, unit: Tensor) -> Tensor:
    """Winner takes all: only the nearest mode learns from a sample, so the modes spread out."""
    with torch.no_grad():
        errors = _distance(departures(output.branches) - missed[:, None])
        nearest, nearest_end = errors.mean(-1).argmin(1), errors[..., -1].argmin(1)
    samples = torch.arange(len(missed), device=missed.device)
    along = _distance(departures(output.branches[samples, nearest]) - missed) * unit
    at_end = _distance((departures(output.branches[samples, nearest_end]) - missed)[:, -1:]) * unit
    scores = functional.cross_entropy(output.logits, nearest)
    return MODES_WEIGHT * (along.mean() + ENDPOINT_WEIGHT * at_end.mean()) + SCORE_WEIGHT * scores


def _distance(error: Tensor) -> Tensor:
    x, y = error.unbind(-1)
    return (x * x + y * y + 1e-6).sqrt()
