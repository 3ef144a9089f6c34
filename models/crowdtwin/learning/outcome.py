"""What was expected beside what was then observed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.clock import STEP

TOLERANCE = 1e-4
"""People/m². Densities cross the wire in single precision."""


@dataclass(frozen=True)
class Band:
    """A zone's expected density in people/m², at each time ahead."""

    low: Sequence[float]
    median: Sequence[float]
    high: Sequence[float]


@dataclass(frozen=True, eq=False)
class Outcome:
    """For each zone, rows of low, expected, high and observed density; NaN is no data."""

    ahead: Floats
    zones: dict[str, Floats]

    @property
    def error(self) -> float | None:
        """The mean absolute error of the expected density; None if nothing was observed."""
        _, expected, _, observed = self._observed()
        return float(np.abs(expected - observed).mean()) if len(observed) else None

    @property
    def within_band(self) -> float | None:
        """The share of observations from low to high."""
        low, _, high, observed = self._observed()
        inside = (observed >= low - TOLERANCE) & (observed <= high + TOLERANCE)
        return float(inside.mean()) if len(observed) else None

    @property
    def is_whole(self) -> bool:
        """Whether every zone was seen throughout."""
        return bool(self.zones) and all(np.isfinite(rows).all() for rows in self.zones.values())

    def _observed(self) -> Floats:
        # The start is left out: there the outlook is the observation.
        later = np.hstack([np.empty((4, 0)), *(rows[:, 1:] for rows in self.zones.values())])
        return later[:, np.isfinite(later[3])]


def compare(
    ahead: Sequence[float],
    bands: Mapping[str, Band],
    observed: Mapping[float, Mapping[str, float]],
    *,
    seconds: float,
) -> Outcome:
    """The first `seconds` of an outlook beside the densities `observed` at seconds ahead."""
    times = np.array([time for time in ahead if time <= seconds + STEP / 2])
    by_step = {round(time / STEP): densities for time, densities in observed.items()}
    seen = [by_step.get(round(time / STEP), {}) for time in times]
    zones = {}
    for name, band in bands.items():
        expected = np.array([band.low, band.median, band.high])[:, : len(times)]
        zones[name] = np.vstack([expected, [densities.get(name, np.nan) for densities in seen]])
    return Outcome(times, zones)
