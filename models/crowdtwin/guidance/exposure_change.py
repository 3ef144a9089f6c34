"""What a plan does to exposure, and which of several plans expose people least."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from crowdtwin.guidance.paired_interval import paired_interval
from crowdtwin.measures.exposure import Exposure

Option = TypeVar("Option")

NEGLIGIBLE = 5.0
"""Person-seconds. A smaller change is none, however alike the runs are."""

WORTHWHILE_CUT = 0.05
"""The share of exposure that a cut must take off. A rise counts whatever its share."""

CHANCE_RISE = 0.01

APPARENT_CHANGE = 0.1
"""The share by which means must differ where the runs are too few for an interval."""


@dataclass(frozen=True)
class ExposureChange:
    """Mean person-seconds above one density, and the 95 % interval of `planned` less `without`."""

    without: float = 0.0
    planned: float = 0.0
    low: float = 0.0
    high: float = 0.0

    @classmethod
    def between(cls, without: Sequence[float], planned: Sequence[float]) -> "ExposureChange":
        """Over paired runs. A simulation service of an earlier release reports none.

        Exposure is heavy-tailed: one run's crush would widen an interval of the plain differences
        until no plan was clearly better. So it is taken on square roots, and scaled back by
        p − w = (√p − √w)(√p + √w).
        """
        if not (without and planned):
            return cls()
        means = float(np.mean(without)), float(np.mean(planned))
        _, low, high = paired_interval(np.sqrt(planned) - np.sqrt(without))
        scale = float(np.sqrt(means).sum()) or 1.0
        return cls(*means, low * scale, high * scale)

    @property
    def is_negligible(self) -> bool:
        """Whether there is next to no exposure either way."""
        return max(self.without, self.planned) < NEGLIGIBLE

    @property
    def seems_cut(self) -> bool:
        """Whether the means differ by at least half of what would count."""
        return self.without - self.planned > max(NEGLIGIBLE, WORTHWHILE_CUT * self.without) / 2

    @property
    def seems_raised(self) -> bool:
        """Whether the mean is higher by more than one run of a large crowd differs by chance."""
        return self.planned - self.without > max(NEGLIGIBLE / 2, CHANCE_RISE * self.without)

    def sign(self, *, screening: bool = False) -> int:
        """−1 for a clear cut, 1 for a clear rise, else 0. In `screening` the means decide."""
        rise = self.planned - self.without
        if abs(rise) < NEGLIGIBLE:
            return 0
        if screening:
            return int(np.sign(rise)) if abs(rise) > APPARENT_CHANGE * self.without else 0
        if rise > 0:
            return int(self.low > 0)
        return -1 if self.high < 0 and -rise >= WORTHWHILE_CUT * self.without else 0


def exposure_changes(
    without: Sequence[Exposure], planned: Sequence[Exposure]
) -> tuple[ExposureChange, ExposureChange]:
    """The change above 6 people/m², then that above 4, over paired runs."""
    above_6, above_4 = map(ExposureChange.between, _by_level(without), _by_level(planned))
    return above_6, above_4


def least_exposed(
    options: Mapping[Option, Sequence[Exposure]], *, screening: bool = False
) -> list[Option]:
    """The options that the best does not clearly beat above 6 people/m², nor then above 4."""
    levels = {option: _by_level(runs) for option, runs in options.items()}
    for level in range(2):
        best = min((both[level] for both in levels.values()), key=sum, default=[])
        levels = {
            option: both
            for option, both in levels.items()
            if ExposureChange.between(both[level], best).sign(screening=screening) >= 0
        }
    return list(levels)


def _by_level(runs: Sequence[Exposure]) -> tuple[list[float], list[float]]:
    above_6 = [run.person_seconds_above_6 for run in runs]
    return above_6, [run.person_seconds_above_4 for run in runs]
