"""From counts upstream to arrivals at an entrance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from crowdtwin.arrays import Floats
from crowdtwin.crowd.demand import BIN
from crowdtwin.site.expected_arrivals import Upstream

DISPERSION = 0.15
"""The standard deviation of travel times as a share of their mean: that of free speeds."""

SILENCE = 120.0
"""Seconds without a count after which a counter says nothing of the present."""

RECENT, FADING = 120.0, 300.0
"""Seconds over which its rate is taken, and in which that falls to 1/e of its lead on the mean."""

PAST = 3600.0
"""Seconds after which nobody who was counted is still on the way."""


class Count(NamedTuple):
    """So many people passed a counter in the `seconds` up to site time `t`."""

    t: float
    counter: str
    people: float
    seconds: float = BIN


def on_their_way(
    part: Upstream, counts: Sequence[Count], now: float, bins: int
) -> tuple[Floats, float]:
    """People/s at the entrance in each bin from `now`, and in the last 15 s.

    Beyond the travel time, people are taken to go on passing the counter as of late.
    """
    past = round(PAST / BIN)
    edges, passed = now + BIN * np.arange(-past, 1), np.zeros(past + bins)
    if not (counts := [count for count in counts if now - PAST < count.t <= now + SILENCE]):
        return np.zeros(bins), 0.0
    ends, people, seconds = np.array(
        [(min(c.t, now), c.people, max(c.seconds, BIN)) for c in counts]
    ).T
    # Each count is a constant rate over its period, so the sum is piecewise linear.
    knots, slopes = np.append(ends - seconds, ends), np.append(people / seconds, -people / seconds)
    knots, slopes = np.sort(knots), np.cumsum(slopes[np.argsort(knots)])
    total = np.append(0, np.cumsum(slopes[:-1] * np.diff(knots)))
    passed[:past] = np.maximum(np.diff(np.interp(edges, knots, total)), 0) / BIN
    if now - (last := ends.max()) < SILENCE + seconds[ends.argmax()]:
        spans = np.minimum([RECENT, 3 * FADING], last - knots[0])
        recent, mean = (total[-1] - np.interp(last - spans, knots, total)) / spans
        known = max(past - round((now - last) / BIN), 0)
        fading = np.exp(-BIN * np.arange(len(passed) - known) / FADING)
        passed[known:] = mean + (recent - mean) * fading
    lags = BIN * (np.arange(round(2 * part.travel / BIN) + 2) - 0.5)
    weights = np.diff(ndtr((lags - part.travel) / (DISPERSION * part.travel)))
    arriving = part.share * np.convolve(passed, weights)
    return arriving[past : past + bins], float(arriving[past - 8 : past].mean())
