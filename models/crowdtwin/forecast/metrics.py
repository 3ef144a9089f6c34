"""How far a forecaster's answers lie from what people then did."""

import math
from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.clock import FORECAST_STEPS
from crowdtwin.forecast.forecast import REGION_90
from crowdtwin.forecast.forecaster import Answers, Forecaster
from crowdtwin.forecast.samples import Samples
from crowdtwin.tracks.tracks import Tracks

MOST_SCORED = 20_000
"""Samples beyond which `score` draws moments from the tracks, to bound its work."""


@dataclass(frozen=True)
class Score:
    """Mean errors in metres: ADE over the 12 steps, FDE at the last. NaN with no sample."""

    cases: int
    ade: float
    fde: float
    best_of_20_ade: float
    best_of_20_fde: float
    coverage: float
    """The share of true positions inside the 90 % regions."""

    constant_velocity_ade: float
    """The error of repeating the last step."""

    constant_velocity_fde: float


def score(forecaster: Forecaster, tracks: Tracks) -> Score:
    """Forecast from each step at which a person has 2 or more steps behind and 12 ahead.

    The samples depend on the tracks alone, so two forecasters' scores are paired.
    """
    return score_samples(forecaster, Samples.of(tracks, limit=MOST_SCORED))


def score_samples(forecaster: Forecaster, samples: Samples) -> Score:
    """The score on samples that are already cut out."""
    return score_answers(forecaster.predict_histories(samples.histories), samples)


def score_answers(answers: Answers, samples: Samples) -> Score:
    """The score of answers that match the samples row for row."""
    if not len(samples):
        return Score(0, *[math.nan] * 7)
    best, covariance, modes, _ = answers
    single = np.linalg.norm(best - samples.future, axis=-1)
    several = np.linalg.norm(modes - samples.future[:, None], axis=-1)
    straight = np.linalg.norm(_constant_velocity(samples) - samples.future, axis=-1)
    return Score(
        cases=len(samples),
        ade=float(single.mean()),
        fde=float(single[:, -1].mean()),
        best_of_20_ade=float(several.mean(axis=-1).min(axis=1).mean()),
        best_of_20_fde=float(several[..., -1].min(axis=1).mean()),
        coverage=float(
            np.mean(squared_mahalanobis(samples.future - best, covariance) <= REGION_90)
        ),
        constant_velocity_ade=float(straight.mean()),
        constant_velocity_fde=float(straight[:, -1].mean()),
    )


def squared_mahalanobis(error: Floats, covariance: Floats) -> Floats:
    """eᵀ Σ⁻¹ e for errors (..., 2) and covariances (..., 2, 2)."""
    x, y = error[..., 0], error[..., 1]
    xx, xy, yy = covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
    return (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)


def _constant_velocity(samples: Samples) -> Floats:
    ago = 1 + samples.histories.seen[:, 0, -2::-1].argmax(axis=1)
    step = -samples.histories.xy[np.arange(len(samples)), 0, -1 - ago] / ago[:, None]
    return step[:, None] * np.arange(1, FORECAST_STEPS + 1)[:, None]
