"""Errors and band coverage by lead time, beside the plain rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.backtest.observed import RULES, Observed
from crowdtwin.backtest.replay import AHEAD, Foreseen

ROUNDING = 1e-6


@dataclass(frozen=True)
class LeadError:
    """Over the cases of one lead time: each outlook and zone whose outcome is recorded.

    Errors are mean absolute errors, and like the bias and the band's width in people/m².
    """

    ahead: int
    cases: int
    error: float
    rule_errors: Mapping[str, float]
    share_of_best_rule: float | None
    """None where a rule makes no error."""

    bias: float
    coverage: float
    band_width: float


def lead_errors(
    outlooks: Sequence[Foreseen], observed: Observed, zones: Sequence[int]
) -> list[LeadError]:
    """For the zones with these numbers, at each lead time that has a case."""
    times = np.array([outlook.t for outlook in outlooks])
    bands = np.array([outlook.bands for outlook in outlooks])[:, zones]
    rules = np.array([observed.means(times, seconds)[:, zones] for seconds in RULES.values()])
    found = []
    for index, ahead in enumerate(AHEAD):
        truth, band = observed.at(times + ahead)[:, zones], bands[:, :, index]
        if (known := np.isfinite(truth + band.sum(axis=-1) + rules.sum(axis=0))).any():
            found.append(_scored(ahead, truth[known], band[known], rules[:, known]))
    return found


def _scored(ahead: int, truth: Floats, band: Floats, rules: Floats) -> LeadError:
    low, median, high = band.T
    error, others = float(np.abs(median - truth).mean()), np.abs(rules - truth).mean(axis=1)
    return LeadError(
        ahead=ahead,
        cases=len(truth),
        error=error,
        rule_errors=dict(zip(RULES, others.tolist(), strict=True)),
        share_of_best_rule=float(error / others.min()) if others.min() > ROUNDING else None,
        bias=float(np.mean(median - truth)),
        coverage=float(np.mean((low - ROUNDING <= truth) & (truth <= high + ROUNDING))),
        band_width=float(np.mean(high - low)),
    )
