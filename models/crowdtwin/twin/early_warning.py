"""When the flow model's runs amount to a warning."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from crowdtwin.arrays import Floats
from crowdtwin.crowd.demand import BIN

LASTING = 6.0
"""Seconds over which the density is averaged. The model's people walk through each other, so
shorter peaks are chance."""

SAME_JAM = 150.0
"""Seconds within which the jams of two runs are the same one. Several unlikely jams do not add up
to a likely one."""

LEADS, CHANCES = (360.0, 600.0), (0.5, 0.95)
"""The chance that raises a warning, by the seconds ahead. What is far off can wait for a report."""

HYSTERESIS = 0.25
"""By which the chance must fall below that for a warning to end."""


class ExpectedJam(NamedTuple):
    """A zone at its threshold, from so many `seconds` ahead."""

    seconds: float
    chance: float
    is_likely: bool
    """Whether it is warned of."""


def expected_jams(
    densities: Floats, threshold: float, after: float, standing: Sequence[float] = ()
) -> list[ExpectedJam]:
    """From one zone's (runs, bins), `after` so many seconds: the likely ones in order, or else the
    likeliest. Those that were warned of last time, so many seconds ahead, are `standing`.
    """
    first, width = round(after / BIN) + 1, round(SAME_JAM / BIN) | 1
    over = (uniform_filter1d(densities, round(LASTING / BIN), axis=1) >= threshold)[:, first:]
    if not over.any():
        return []
    ahead = BIN * (first + np.arange(over.shape[1]))
    chances = maximum_filter1d(over, width, axis=1, mode="constant").mean(axis=0)
    stands = (np.abs(ahead[:, None] - np.array(standing)) <= SAME_JAM / 2).any(axis=1)
    is_likely = chances >= np.interp(ahead, LEADS, CHANCES) - HYSTERESIS * stands - 1e-9

    jams = []
    for start, stop in _humps(uniform_filter1d(over.mean(axis=0), width // 2, mode="constant")):
        reached = start + np.flatnonzero(over[:, start:stop].any(axis=0))
        if onsets := [ahead[start + run.argmax()] for run in over[:, start:stop] if run.any()]:
            chance, warns = chances[reached].max(), is_likely[reached].any()
            is_own = len(onsets) >= chance * len(over) / 2
            jams.append(
                ExpectedJam(float(np.median(onsets)), float(chance), bool(warns and is_own))
            )
    return [jam for jam in jams if jam.is_likely] or [max(jams, key=lambda jam: jam.chance)]


def _humps(shares: Floats) -> Iterable[tuple[int, int]]:
    """The bins of each jam. Two are parted where the share of runs falls to half of both."""
    from scipy.signal import find_peaks  # Half a second, which the console need not wait for.

    peaks, cuts, top = find_peaks(np.pad(shares, 1))[0] - 1, [0], 0.0
    for before, after in pairwise(peaks.tolist()):
        trough, top = before + int(shares[before:after].argmin()), max(top, shares[before])
        if shares[trough] < 0.5 * min(top, shares[after]):
            cuts, top = [*cuts, trough], 0.0
    return pairwise([*cuts, len(shares)])
