"""By how much one version of a model must beat another to take its place."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from crowdtwin.arrays import Floats

LEAST_GAIN = 0.01
"""The share by which even a sure improvement must be better to be worth a change."""

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Comparison:
    """A challenger beside the version in use, on data that neither was trained on."""

    measure: str
    """What the errors measure. Lower is better."""

    parent_error: float
    error: float
    margin: float

    @classmethod
    def of(cls, measure: str, before: Floats, after: Floats) -> "Comparison":
        """From the paired errors of cases that are about independent.

        The margin is the one-sided 95 % bound of Student's test, and at least `LEAST_GAIN`.
        """
        count, margin = len(before), np.inf
        if count > 1:
            error = np.std(after - before, ddof=1) / np.sqrt(count)
            margin = stdtrit(count - 1, CONFIDENCE) * error
        least = LEAST_GAIN * before.mean()
        return cls(measure, float(before.mean()), float(after.mean()), float(max(margin, least)))

    @property
    def is_better(self) -> bool:
        """Whether the challenger wins. An error that is not a number never does."""
        return self.error + self.margin < self.parent_error

    def as_rollback(self, worse: int, better: int) -> str:
        """Why the version in use gave way to an earlier one."""
        return (
            f"Version {worse} did worse than version {better} on later data: {self.measure} "
            f"{self.parent_error:.3g} against {self.error:.3g}, with a margin of {self.margin:.2g}."
        )
