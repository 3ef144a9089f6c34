"""When the flow model's runs amount to a warning."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from crowdtwin.arrays import Floats
from crowdtwin.crowd.demand import BIN

LASTING = 10.0
"""Seconds over which the density is averaged. The model's people walk through each other, so
shorter peaks are chance."""

SAME_JAM = 150.0
"""Seconds within which the jams of two runs are the same one. Several unlikely jams do not add up
to a likely one."""

LEADS, CHANCES = (480.0, 660.0), (0.45, 0.85)
"""The chance that raises a warning, by the seconds ahead. What is far off can wait for a report."""

HYSTERESIS = 0.15
"""By which the chance must fall below that for a warning to end."""


class EarlyWarning(NamedTuple):
    """Of the first jam that is likely enough, or else of the likeliest."""

    warns: bool
    chance: float
    seconds: float | None


def early_warning(
    densities: Floats, threshold: float, after: float, *, stands: bool
) -> EarlyWarning:
    """From one zone's (runs, bins), `after` so many seconds. One that `stands` holds longer."""
    first, width = round(after / BIN) + 1, round(SAME_JAM / BIN) | 1
    over = (uniform_filter1d(densities, round(LASTING / BIN), axis=1) >= threshold)[:, first:]
    if not over.any():
        return EarlyWarning(False, 0.0, None)
    ahead = BIN * (first + np.arange(over.shape[1]))
    chances = maximum_filter1d(over, width, axis=1, mode="constant").mean(axis=0)
    is_likely = chances >= np.interp(ahead, LEADS, CHANCES) - HYSTERESIS * stands - 1e-9
    begins, span = (int(is_likely.argmax()), width) if is_likely.any() else (0, len(chances))
    middle = begins + int(chances[begins : begins + span].argmax())
    start = max(middle - width // 2, 0)
    onsets = [ahead[start + run.argmax()] for run in over[:, start : start + width] if run.any()]
    return EarlyWarning(bool(is_likely.any()), float(chances[middle]), float(np.median(onsets)))
