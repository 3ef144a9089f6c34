"""Model output statistics: each zone's median and band, corrected from the past errors.

Where people flow freely, the count is a weighted sum of predictors. The weights are a ridge
regression about prior ones, over all zones, and each zone has its own bias and spread. Where the
simulation foresees a crowd, its own median stands and only the band's width is learnt.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from crowdtwin.arrays import Floats
from crowdtwin.site.site import Site
from crowdtwin.twin.ensemble import BAND
from crowdtwin.twin.site_model.sampler import STRIDE, Sample
from crowdtwin.twin.site_model.stored import Arrays, by_name, names_of

LEADS = np.array([10.0, 30.0, 60.0, 120.0, 300.0, 900.0])
"""Seconds ahead at which errors are learnt. Between them all is interpolated."""

PRIOR_WEIGHTS = np.array(
    [  # Route chain, simulation, now, last minute, last five, last fifteen.
        [0.80, 0.17, 0.03, 0.00, 0.00, 0.00],
        [0.80, 0.10, 0.03, 0.02, 0.00, 0.05],
        [0.80, 0.05, 0.02, 0.03, 0.00, 0.10],
        [0.75, 0.05, 0.02, 0.03, 0.00, 0.15],
        [0.50, 0.00, 0.00, 0.03, 0.17, 0.30],
        [0.20, 0.00, 0.00, 0.00, 0.65, 0.15],
    ]
)
PRIOR_SPREADS = np.array([0.38, 0.46, 0.51, 0.56, 0.62, 0.66])
"""Of the square root of a count. That of a Poisson count is 0.5."""

RIDGE, PRIOR_ERRORS_BIAS, PRIOR_ERRORS_SPREAD = 100.0, 40.0, 8.0
"""What the priors weigh, in independent errors."""

REMEMBERED = 400.0
"""Independent errors after which one of a zone weighs 1/e, and likewise ten times that for all."""

ANSCOMBE = 3 / 8
LEAST_SPREAD = 0.4
"""People. An ensemble that agrees with itself is still not sure to the last one."""

_Z = float(ndtri(BAND[2]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Predictors:
    """People in each zone after each stride."""

    t: float
    values: Floats
    """(predictors, strides, zones), in the order of `PRIOR_WEIGHTS`."""

    trust: Floats
    """(strides, zones): 1 where people flow freely as they have been seen to, 0 in a crowd."""

    median: Floats
    spread: Floats
    """Of the simulation, as from `simulated_spread`."""


class ZoneCorrection:
    """Learns from each outlook as the times that it was about come."""

    def __init__(self, site: Site) -> None:
        self._names, count = list(site.zones), PRIOR_WEIGHTS.shape[1]
        self._normal = np.zeros((len(LEADS), count, count + 1))
        """The normal equations of the regression, with their right side."""
        self._zones = np.zeros((len(self._names), len(LEADS), 5))
        """Weight, error and squared error in free flow; weight and squared error in a crowd."""
        self._waiting: list[deque[tuple[float, float, Floats]]] = [deque() for _ in LEADS]
        self._t = -np.inf

    def expect(self, predictors: Predictors) -> None:
        """Hold an outlook to be learnt from. Those close in time err alike, and weigh less."""
        since, self._t = predictors.t - self._t, predictors.t
        means = self.mean(predictors)
        for waiting, lead in zip(self._waiting, LEADS, strict=True):
            at = round(lead / STRIDE) - 1
            parts = means, predictors.trust, predictors.median, predictors.spread
            rows = np.vstack([predictors.values[:, at], *(part[at] for part in parts)])
            waiting.append((predictors.t + lead, min(since / min(lead, 120.0), 1.0), rows))

    def learn(self, sample: Sample) -> None:
        """Set the outlooks that are due beside a sample."""
        for lead, waiting in enumerate(self._waiting):
            while waiting and waiting[0][0] < sample.t + 1.01:
                due, weight, rows = waiting.popleft()
                if due > sample.t - 1.01:
                    self._learn(lead, weight, rows, sample.zones)

    def mean(self, predictors: Predictors) -> Floats:
        """The expected count in free flow, (strides, zones)."""
        count, strides = predictors.values.shape[:2]
        ridged = self._normal[..., :count] + RIDGE * np.eye(count)
        changes = np.linalg.solve(ridged, self._normal[..., count:])[..., 0]
        weights = PRIOR_WEIGHTS + changes - changes.sum(axis=1, keepdims=True) * PRIOR_WEIGHTS
        mean = np.einsum("sp,psz->sz", _by_stride(weights, strides), predictors.values).clip(0)
        bias = self._zones[..., 1] / (self._zones[..., 0] + PRIOR_ERRORS_BIAS)
        return np.asarray(mean + _by_stride(bias.T, strides) * np.sqrt(mean + 1)).clip(0)

    def bands(self, predictors: Predictors) -> tuple[Floats, Floats]:
        """Low, median and high in free flow, (3, strides, zones), and the factor on the
        simulation's spread."""
        mean, sums = self.mean(predictors), self._zones.T
        free = (sums[2] + PRIOR_ERRORS_SPREAD * PRIOR_SPREADS[:, None] ** 2) / (
            sums[0] + PRIOR_ERRORS_SPREAD
        )
        crowded = (sums[4] + PRIOR_ERRORS_SPREAD) / (sums[3] + PRIOR_ERRORS_SPREAD)
        reach = _Z * np.sqrt(_by_stride(free, len(mean)))
        low, high = (np.maximum(_root(mean) + side * reach, 0) ** 2 - ANSCOMBE for side in (-1, 1))
        # The median of a Poisson count.
        median = np.floor(mean + 1 / 3)
        band = np.array([np.clip(low, 0, median), median, np.maximum(high, median)])
        return band, np.sqrt(_by_stride(crowded, len(mean)))

    def arrays(self) -> dict[str, NDArray[Any]]:
        """For storing."""
        return {"zones": names_of(self._names), "normal": self._normal, "sums": self._zones}

    def restore(self, stored: Arrays) -> None:
        """Take up the errors of the zones that the site still has."""
        self._normal = stored["normal"].copy()
        by_name(stored["sums"], stored["zones"].tolist(), self._names, self._zones)

    def _learn(self, lead: int, weight: float, rows: Floats, observed: Floats) -> None:
        values, (mean, trust, median, spread) = rows[:-4], rows[-4:]
        is_seen, observed = np.isfinite(observed), np.nan_to_num(observed)
        free, crowded = weight * is_seen * trust, weight * is_seen * (1 - trust)
        prior = PRIOR_WEIGHTS[lead] @ values
        # One surge must not teach more than a few usual errors do.
        errors = np.clip((observed - prior) / np.sqrt(prior + 1), -4, 4)
        scaled = np.vstack([(values - prior) / np.sqrt(prior + 1), errors])
        self._normal[lead] *= np.exp(-free.mean() / (10 * REMEMBERED))
        self._normal[lead] += (free * scaled[:-1]) @ scaled.T
        sums = self._zones[:, lead]
        sums[:, :3] *= np.exp(-free / REMEMBERED)[:, None]
        sums[:, 3:] *= np.exp(-crowded / REMEMBERED)[:, None]
        left = np.clip((observed - mean) / np.sqrt(mean + 1), -4, 4)
        bias = sums[:, 1] / (sums[:, 0] + PRIOR_ERRORS_BIAS)
        missed = np.minimum((_root(observed) - _root(mean)) ** 2, 4.0)
        sums[:, :3] += (free * [np.ones(len(free)), left + bias, missed]).T
        sums[:, 3:] += (
            crowded * [np.ones(len(free)), np.minimum(((observed - median) / spread) ** 2, 9)]
        ).T


def simulated_spread(members: Floats, earlier: Sequence[Floats] = ()) -> Floats:
    """Over the first axis, the standard deviation of a normal whose 90 % hold a new run as often.

    The range of eight runs holds only 7 in 9. The variance is pooled with that of `earlier`
    ensembles, where that makes it larger.
    """
    freedoms = [len(runs) - 1 for runs in (members, *earlier)]
    variances = [runs.var(axis=0, ddof=1) for runs in (members, *earlier)]
    variance = np.maximum(variances[0], np.average(variances, axis=0, weights=freedoms))
    widening = stdtrit(sum(freedoms), BAND[2]) / _Z * np.sqrt(1 + 1 / len(members))
    return np.asarray(np.hypot(widening * np.sqrt(variance), LEAST_SPREAD))


def band_around(median: Floats, spread: Floats) -> Floats:
    """Low, median and high of a simulation."""
    return np.array([np.maximum(median - _Z * spread, 0), median, median + _Z * spread])


def _root(count: Floats) -> Floats:
    return np.sqrt(count + ANSCOMBE)


def _by_stride(by_lead: Floats, strides: int) -> Floats:
    ahead = np.log(STRIDE * np.arange(1, strides + 1))
    shares = np.array([np.interp(ahead, np.log(LEADS), unit) for unit in np.eye(len(LEADS))])
    return np.asarray(shares.T @ by_lead)
