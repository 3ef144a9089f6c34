"""People who are expected to arrive."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from scipy.special import ndtri

from crowdtwin.arrays import Floats

BIN = 2.0
"""Seconds for which each of a demand's rates holds."""


class Basis(Enum):
    """What an expectation rests on."""

    RECENT = "recent"
    HISTORY = "history"
    TIMETABLE = "timetable"
    UPSTREAM = "upstream"


@dataclass(frozen=True, eq=False, kw_only=True)
class Demand:
    """Arrivals at one entrance from now on, and how sure they are."""

    entrance: str | None
    """None stands for wherever people appear away from entrances."""

    rates: Floats
    """People/s in each `BIN`. After the last, nobody comes."""

    exit_shares: Floats
    spread: float = 0.2
    """The standard deviation of the logarithm of their number."""

    timing: float = 0.0
    """The standard deviation of when they come, in seconds."""

    chance: float = 1.0
    """That they come at all."""

    basis: Basis = Basis.RECENT
    reason: str = ""
    """In words, such as "the 07:02 of Eastbound, 4 min late, with 450 people reported"."""

    def people(self, start: float, stop: float) -> float:
        """How many come between two times ahead."""
        return float(self.rates[max(round(start / BIN), 0) : round(stop / BIN)].sum() * BIN)

    def drawn(self, amount: float, timing: float, chance: float) -> "Demand":
        """One of the demands that it could be, at these three quantiles."""
        rates = self.rates * np.exp(self.spread * ndtri(amount)) * (chance < self.chance)
        # Whoever comes early has still not come yet.
        shift = max(round(self.timing * ndtri(timing) / BIN), -int(np.argmax(self.rates > 0)))
        rates = np.append(np.zeros(max(shift, 0)), rates[max(-shift, 0) :])
        return replace(self, rates=rates, spread=0.0, timing=0.0, chance=1.0)
