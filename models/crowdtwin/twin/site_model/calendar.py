"""Arrivals at each entrance by time of day and day of the week."""

import math
from datetime import datetime, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.demand import BIN
from crowdtwin.site.moments import is_date
from crowdtwin.site.site import Site
from crowdtwin.twin.site_model.sampler import Sample
from crowdtwin.twin.site_model.stored import Arrays, by_name, names_of

SLOT = 300
A_DAY = 86_400 // SLOT
WEEKDAYS = 5

KEPT_A_WEEK = 0.92
"""What is left of a slot's counts each time that it is watched again: half after eight weeks."""

OTHER_DAYS = 0.25
"""The weight of the same time on all other days of the same kind, as a number of own weeks."""

MEMORY = 1800.0
"""Seconds in which the mean rate, and how busy today is, fade to 1/e."""

PRIOR_PEOPLE = 30.0
"""Today counts as usual until it has shown otherwise with about so many."""


class ArrivalCalendar:
    """A clock that counts from 0 has no days, and then only the mean rate is learnt."""

    def __init__(self, site: Site, zone: tzinfo | None) -> None:
        self._names, self._zone = ["", *site.entrances], zone
        self._weeks = np.zeros((len(self._names), 2, 7 * A_DAY))
        """For each entrance, the people and the seconds watched in each slot."""
        self._slot = np.zeros((len(self._names), 2))
        self._today = np.zeros((len(self._names), 4))
        """People and seconds of late, and of the slots known before, people seen and foreseen."""
        self._t = -math.inf

    def learn(self, sample: Sample) -> None:
        """Count a sample. A slot enters the week when it is over."""
        if math.isfinite(self._t) and sample.t // SLOT != self._t // SLOT:
            self._close_slot()
        counts = np.column_stack(
            [np.nan_to_num(sample.arrivals), BIN * np.isfinite(sample.arrivals)]
        )
        self._today *= math.exp(-abs(sample.t - self._t) / MEMORY)
        self._today[:, :2] += counts
        self._slot += counts
        self._t = sample.t

    def expected(
        self, entrance: str | None, t: float, bins: int, lately: float
    ) -> tuple[Floats, Floats]:
        """People/s in each bin from `t`: up to what is usual now, and beyond that."""
        row = self._names.index(entrance or "")
        people, seconds, seen, foreseen = self._today[row]
        rates = np.full(bins, (people + 10 * lately) / (seconds + 10))
        if is_date(t):
            slots = (self._slot_at(t) + (t % SLOT + BIN * np.arange(bins)) // SLOT).astype(np.int64)
            usual, trust = self._usual(row, slots % (7 * A_DAY))
            rates += trust * (usual * (seen + PRIOR_PEOPLE) / (foreseen + PRIOR_PEOPLE) - rates)
        return np.minimum(rates, rates[0]), np.maximum(rates - rates[0], 0)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """For storing."""
        return {"entrances": names_of(self._names), "weeks": self._weeks.astype(np.float32)}

    def restore(self, stored: Arrays) -> None:
        """Take up the counts of the entrances that the site still has."""
        by_name(stored["weeks"], stored["entrances"].tolist(), self._names, self._weeks)

    def _usual(self, row: int, slots: Ints) -> tuple[Floats, Floats]:
        """The rate in some slots, and how far it can be trusted."""
        days, times = np.divmod(slots, A_DAY)
        week = self._weeks[row].reshape(2, 7, A_DAY)[:, :, times]
        is_alike = (np.arange(7)[:, None] < WEEKDAYS) == (days < WEEKDAYS)
        own = self._weeks[row][:, slots]
        others = (week * is_alike).sum(axis=1) - own
        people, seconds = own + others * np.minimum(OTHER_DAYS * SLOT / np.maximum(others[1], 1), 1)
        watched = own[1] + others[1]
        return people / np.maximum(seconds, 1), watched / (watched + SLOT / 2)

    def _close_slot(self) -> None:
        if is_date(self._t):
            slot = self._slot_at(self._t)
            for row, (people, seconds) in enumerate(self._slot):
                [usual], [trust] = self._usual(row, np.array([slot]))
                self._today[row, 2:] += trust * np.array([people, usual * seconds])
            kept = KEPT_A_WEEK ** (self._slot[:, 1:] / SLOT)
            self._weeks[:, :, slot] = kept * self._weeks[:, :, slot] + self._slot
        self._slot[:] = 0

    def _slot_at(self, t: float) -> int:
        local = datetime.fromtimestamp(t, self._zone)
        return local.weekday() * A_DAY + (3600 * local.hour + 60 * local.minute) // SLOT
