"""When the twin looks ahead, in site time, and with how many runs."""

import math

OUTLOOK_INTERVAL = 4.0
"""Seconds between two outlooks."""

SMALL_CROWD = 50
PEOPLE_PER_INTERVAL = 100
"""An outlook's cost grows with the crowd. Fewer runs and rarer outlooks keep the machine free for
cameras and trials; the zones' counts still come at every step."""

LARGE_CROWD = 400
"""Above this many people the twin saves what it can: see docs/operators/sizing.md."""

LARGE_CROWD_INTERVAL, CALM_INTERVAL = 10.0, 20.0
"""Seconds between its outlooks then, and after one in which no zone came near its threshold."""

FEWEST_RUNS = 4
"""For a band that rests on one ensemble alone."""


def slot_of(t: float, interval: float = OUTLOOK_INTERVAL) -> int:
    """The number of the interval that site time `t` lies in."""
    return math.floor(t / interval + 1e-6)


def live_runs(people: int) -> int:
    """The size of the live outlook's whole ensemble."""
    return 16 if people <= SMALL_CROWD else 8 if people <= LARGE_CROWD else 6


class Cadence:
    """When the next outlook is due: in every interval for a small crowd, rarer for a large one."""

    def __init__(self) -> None:
        self._last = self._next = -math.inf
        self._made = 0
        self.is_calm = False
        """What the last outlook found."""

    def is_due(self, t: float, people: int, *, is_urgent: bool = False) -> bool:
        """Whether an outlook is to be made now. If so, it is taken as made.

        An urgent one is due in each interval, unless the crowd is large.
        """
        slot = slot_of(t)
        # The first may rest on too little history, so the second comes soon.
        if people > LARGE_CROWD and self._made > 1:
            interval = CALM_INTERVAL if self.is_calm else LARGE_CROWD_INTERVAL
            if slot_of(t, interval) <= slot_of(self._last, interval):
                return False
        elif slot < self._next and not (is_urgent and slot > slot_of(self._last)):
            return False
        intervals = math.ceil(min(max(people, 1), LARGE_CROWD) / PEOPLE_PER_INTERVAL)
        self._last, self._next = t, slot + (intervals if self._made else 1)
        self._made += 1
        return True
