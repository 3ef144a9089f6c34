"""When the flow model's runs amount to a warning."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from crowdtwin.arrays import Floats
from crowdtwin.crowd.demand import BIN

LASTING = 6.0
"""Seconds over which the density is averaged. The model's people walk through each other, so
shorter peaks are chance."""

SAME_JAM = 150.0
"""Seconds within which the jams of two runs are the same one. Several unlikely jams do not add up
to a likely one."""

LEADS, CHANCES = (480.0, 660.0), (0.7, 0.95)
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

    def jam(middle: int) -> ExpectedJam:
        start = max(middle - width // 2, 0)
        onsets = [
            ahead[start + run.argmax()] for run in over[:, start : start + width] if run.any()
        ]
        return ExpectedJam(
            float(np.median(onsets)), float(chances[middle]), bool(is_likely[middle])
        )

    if not is_likely.any():
        return [jam(int(chances.argmax()))]
    # Each hump of the share of runs that are over is one jam.
    shares = np.pad(uniform_filter1d(over.mean(axis=0), width // 2, mode="constant"), 1)
    humps = find_peaks(shares, distance=width, prominence=0.02)[0] - 1
    likely = [hump for hump in humps.tolist() if is_likely[hump]]
    return [jam(middle) for middle in likely or [int(np.argmax(chances * is_likely))]]
