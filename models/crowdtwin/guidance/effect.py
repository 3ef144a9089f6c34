"""What a plan does, against doing nothing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.guidance.exposure_change import ExposureChange, exposure_changes
from crowdtwin.guidance.paired_interval import paired_interval
from crowdtwin.languages.messages import stored
from crowdtwin.measures.exposure import Exposure
from crowdtwin.twin.ensemble import Outlook
from crowdtwin.twin.live_outlook import as_published

CLEAR_SAVING = 0.03
"""The share of everyone's time that a plan must save at the least, with 97.5 % confidence."""

CLEAR_RELIEF = 0.3
"""Or the people/m² that it must take off the peak, at the cost of `BEARABLE_LOSS` at the most."""

BEARABLE_LOSS = 0.01
BEARABLE_RISE = 0.15
"""People/m² by which a plan that saves time may raise the peak."""

BEARABLE_RISE_IN_A_CRUSH = 0.3
"""The same while it seems to shrink a crush, whose peak differs by that much from run to run."""

HARM = 0.02
"""The share of everyone's time that a plan on offer must come to cost to be taken back."""

PRICE_ABOVE_6, PRICE_ABOVE_4 = 3.0, 0.5
"""Person-seconds of delay that a plan may cost for each that it takes off the exposure."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A plan's runs. Trials with as many runs compare run by run."""

    person_seconds: Floats
    peaks: Mapping[str, Floats]
    """The highest density of each zone that has data."""

    exposures: Sequence[Exposure] = ()
    """On the whole floor, so that a plan gains nothing by moving a crush out of the zones."""

    excess: Mapping[str, Floats] = field(default_factory=dict)
    """For each of those zones, the mean over time of the people/m² above its threshold."""

    outside: Floats = field(default_factory=lambda: np.zeros(1))
    """The longest queue outside the entrances."""

    @classmethod
    def of(cls, outlook: Outlook, zones: Iterable[str]) -> "Trial":
        """The part of an outlook that plans are judged by, in the `zones` that have data."""
        peaks = {name: as_published(outlook.zones[name].peaks) for name in zones}
        excess = {name: as_published(outlook.zones[name].excess) for name in peaks}
        return cls(outlook.person_seconds, peaks, outlook.exposures, excess, outlook.outside)

    @classmethod
    def pooled(cls, parts: Sequence["Trial"]) -> "Trial":
        """The runs of several trials of one plan."""
        return cls(
            np.concatenate([part.person_seconds for part in parts]),
            {name: np.concatenate([part.peaks[name] for part in parts]) for name in parts[0].peaks},
            tuple(run for part in parts for run in part.exposures),
            {n: np.concatenate([part.excess[n] for part in parts]) for n in parts[0].excess},
            np.concatenate([part.outside for part in parts]),
        )

    @property
    def peak(self) -> Floats:
        """The highest density of any zone, for each run."""
        return np.max(list(self.peaks.values()), axis=0)


@dataclass(frozen=True)
class Effect:
    """A plan against doing nothing. Densities are in people/m², savings are shares of time."""

    peak_without: float
    peak_with: float
    relief_low: float
    saving: float
    saving_low: float
    saving_high: float
    runs: int
    above_6: ExposureChange = field(default_factory=ExposureChange)
    above_4: ExposureChange = field(default_factory=ExposureChange)
    person_seconds: float = 0.0
    """Everyone's time without the plan. Stored advice does not have it."""

    @classmethod
    def between(cls, nothing: Trial, trial: Trial) -> "Effect":
        """Means and 95 % intervals over paired runs."""
        total = np.maximum(nothing.person_seconds, 1.0)
        saving = paired_interval((nothing.person_seconds - trial.person_seconds) / total)
        relief = paired_interval(nothing.peak - trial.peak)
        peaks = float(nothing.peak.mean()), float(trial.peak.mean())
        changes = exposure_changes(nothing.exposures, trial.exposures)
        return cls(
            *peaks, relief[1], *saving, len(trial.person_seconds), *changes, float(total.mean())
        )

    def exposure_sign(self, *, screening: bool = False) -> int:
        """−1 if it cuts exposure, 1 if it raises it, else 0. A change above 6 /m² goes first."""
        return self.above_6.sign(screening=screening) or self.above_4.sign(screening=screening)

    @property
    def is_worth_the_delay(self) -> bool:
        """Whether the exposure that it cuts makes up for any time that it costs."""
        prices = (PRICE_ABOVE_6, self.above_6), (PRICE_ABOVE_4, self.above_4)
        allowed = sum(price * max(cut.without - cut.planned, 0) for price, cut in prices)
        return -self.saving * self.person_seconds <= allowed + 1e-6

    @property
    def is_clear(self) -> bool:
        """Whether it clearly cuts exposure, at a fair price in time.

        Only a cut above 6 people/m² may cost time. One above 4 must be worth staff's while.

        Where exposure does not differ: whether it clearly saves time or thins the crowd, and
        costs little of the other.
        """
        if sign := self.exposure_sign():
            cut = self.above_4.without - self.above_4.planned
            gain = self.saving + cut / max(self.person_seconds, 1.0)
            is_a_gain = self.saving > -BEARABLE_LOSS and gain > 2 * CLEAR_SAVING
            return sign < 0 and (self.averts_a_crush or is_a_gain) and self.is_worth_the_delay
        rise = self.peak_with - self.peak_without
        bearable = BEARABLE_RISE_IN_A_CRUSH if self.above_6.seems_cut else BEARABLE_RISE
        return (self.saving_low > CLEAR_SAVING and rise < bearable) or (
            self.relief_low > CLEAR_RELIEF and self.saving_low > -BEARABLE_LOSS
        )

    @property
    def seems_to_help(self) -> bool:
        """Whether the means leave hope that more runs would make it clear."""
        is_safer = self.above_6.seems_cut or self.above_4.seems_cut
        is_thinner = self.peak_without - self.peak_with > CLEAR_RELIEF / 2 and self.saving > -HARM
        return is_safer or is_thinner or self.saving > CLEAR_SAVING / 2

    @property
    def seems_to_harm(self) -> bool:
        """Whether the means leave room for more runs to show harm."""
        return self.above_6.seems_raised or self.above_4.seems_raised or self.saving < -HARM / 2

    @property
    def does_harm(self) -> bool:
        """Whether it raises exposure, or costs time with nothing to show for it."""
        is_safer = self.exposure_sign(screening=True) < 0 and self.is_worth_the_delay
        return self.exposure_sign() > 0 or (self.saving < -HARM and not is_safer)

    @property
    def averts_a_crush(self) -> bool:
        """Whether it clearly cuts exposure above 6 people/m², which alone pays for its delay."""
        paid = PRICE_ABOVE_6 * (self.above_6.without - self.above_6.planned)
        return (
            self.above_6.sign() < 0 and (-self.saving - BEARABLE_LOSS) * self.person_seconds <= paid
        )

    @property
    def in_words(self) -> str:
        """What it brings."""
        peak = stored(
            "Peak density {without:.1f} → {planned:.1f} /m²",
            without=self.peak_without,
            planned=self.peak_with,
        )
        share = round(100 * abs(self.saving))
        is_slower, is_safer = self.saving_high < 0 and share > 0, self.exposure_sign() < 0
        if self.saving_low > 0:
            said = stored("{phrase}; people get out {share} % sooner.", phrase=peak, share=share)
        elif is_slower and not is_safer:
            said = stored("{phrase}; people get out {share} % later.", phrase=peak, share=share)
        else:
            said = stored(
                "Peak density {without:.1f} → {planned:.1f} /m².",
                without=self.peak_without,
                planned=self.peak_with,
            )
            if is_slower:
                said += " " + stored("Safer, but people get out {share} % later.", share=share)
            elif is_safer:
                said += " " + stored("Safer, though it saves no time.")
        return _exposure_in_words(self) + said


def _exposure_in_words(effect: Effect) -> str:
    parts = []
    for level, change in ((6, effect.above_6), (4, effect.above_4)):
        if not change.is_negligible:
            part = stored(
                "above {level} /m²: {without:,.0f} → {planned:,.0f}",
                level=level,
                without=change.without,
                planned=change.planned,
            )
            parts.append(
                part if change.sign() else stored("{phrase} (no clear change)", phrase=part)
            )
    return stored("Person-seconds {phrase}.", phrase="; ".join(parts)) + " " if parts else ""
