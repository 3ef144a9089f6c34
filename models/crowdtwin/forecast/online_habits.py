"""Picking up a site's habits while forecasting along its tracks, from the past alone."""

from collections import deque
from typing import NamedTuple

import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.forecast.habits import Habits
from crowdtwin.forecast.samples import FUTURE_SPAN, Timeline

NOTE_SPACING = 0.93
"""Metres that someone walks between two notes. No usual pace meets it exactly at a step."""

REVIEW_STEPS = 5
"""Steps between two looks at how the earlier guesses turned out."""

PRIOR_METRES = 5.0
"""The evidence that habits are credited with before any has been put to the test."""


class _Guesses(NamedTuple):
    at: float
    ids: Ints
    here: Floats
    guesses: Floats
    expected: Floats
    """The last step's departure that the habits foretold at the time."""


class OnlineHabits:
    """Notes how guesses turn out, and trusts the habits as far as they have proved right."""

    def __init__(self, timeline: Timeline, habits: Habits) -> None:
        self._timeline, self._habits = timeline, habits
        self._open: deque[_Guesses] = deque()
        self._noted_at: dict[int, complex] = {}
        self._steps = 0
        self._borne_out = self._foretold = PRIOR_METRES

    def expected(self, at: float, ids: Ints, here: Floats, guesses: Floats) -> Floats:
        """The departures to expect from the guesses of the next moment, (n, 12, 2)."""
        if self._steps % REVIEW_STEPS == 0:
            self._review(at)
        self._steps += 1
        expected = self._habits.expected(here, guesses)
        places = here[:, 0] + 1j * here[:, 1]
        # A newcomer's first guess rests on one step, so their notes start a little further on.
        pairs = zip(ids.tolist(), places.tolist(), strict=True)
        before = np.array([self._noted_at.get(person, place) for person, place in pairs])
        due = abs(places - before) > NOTE_SPACING
        self._noted_at = dict(zip(ids.tolist(), np.where(due, places, before), strict=True))
        if due.any():
            self._open.append(_Guesses(at, ids[due], here[due], guesses[due], expected[due, -1]))
        return expected * np.float32(np.clip(self._borne_out / self._foretold, 0.0, 1.2))

    def _review(self, now: float) -> None:
        notes = []
        while self._open and self._open[0].at + FUTURE_SPAN <= now:
            at, ids, here, guesses, expected = self._open.popleft()
            future, followed = self._timeline.future(ids, at)
            departures = future - here[:, None] - guesses
            # A tracker that swaps two far people must not teach anything.
            followed &= (abs(departures) < 20).all(axis=(1, 2))
            notes.append((here[followed], guesses[followed], departures[followed]))
            self._judge(expected[followed], departures[followed, -1])
        if notes:
            columns = zip(*reversed(notes), strict=True)
            self._habits = self._habits.with_notes(*map(np.concatenate, columns))

    def _judge(self, expected: Floats, actual: Floats) -> None:
        """Regress the actual departures on the expected, weighted so as to fit distances."""
        weights = 1 / (np.hypot(*(actual - expected / 2).T) + 0.2)
        self._borne_out += float(weights @ (expected * actual).sum(axis=1))
        self._foretold += float(weights @ (expected * expected).sum(axis=1))
