"""What training minimises: the paper's three losses, and one for the modes."""

import torch
from torch import Tensor
from torch.nn import functional

from crowdtwin.forecast.network import Output

LIKELIHOOD_WEIGHT = 0.03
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
    return (
        reconstruction
        + LIKELIHOOD_WEIGHT * likelihood_loss(truth - output.best.detach(), output.spread)
        + physics_weight * physics_loss(output)
        + _modes_loss(output, truth, unit)
    )


def likelihood_loss(error: Tensor, spread: Tensor) -> Tensor:
    """Eq. 7 less its constant: the mean negative log density under Gaussians (σx, σy, ρ)."""
    x, y = (error / spread[..., :2]).unbind(-1)
    rho = spread[..., 2]
    squared = (x * x + y * y - 2 * rho * x * y) / (1 - rho * rho)
    return (squared / 2 + spread[..., :2].log().sum(-1) + (1 - rho * rho).log() / 2).mean()


def physics_loss(output: Output) -> Tensor:
    """Eq. 8: the polynomial and its derivative agree with the decoded displacement and velocity."""
    displacement = (output.best - output.raw).square().sum(-1)
    velocity = (output.best_velocity - output.raw_velocity).square().sum(-1)
    return (displacement + velocity).mean()


def _modes_loss(output: Output, truth: Tensor, unit: Tensor) -> Tensor:
    """Winner takes all: only the nearest mode learns from a case, so the modes spread out."""
    with torch.no_grad():
        errors = _distance(output.modes - truth[:, None])
        nearest, nearest_end = errors.mean(-1).argmin(1), errors[..., -1].argmin(1)
    cases = torch.arange(len(truth), device=truth.device)
    along = _distance(output.modes[cases, nearest] - truth) * unit
    at_end = _distance(output.modes[cases, nearest_end, -1:] - truth[:, -1:]) * unit
    scores = functional.cross_entropy(output.logits, nearest)
    return MODES_WEIGHT * (along.mean() + ENDPOINT_WEIGHT * at_end.mean()) + SCORE_WEIGHT * scores


def _distance(error: Tensor) -> Tensor:
    x, y = error.unbind(-1)
    return (x * x + y * y + 1e-6).sqrt()
