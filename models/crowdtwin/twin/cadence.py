"""When the twin looks ahead, in site time, and with how many runs."""

import math

OUTLOOK_INTERVAL = 4.0
"""Seconds between two outlooks."""

SMALL_CROWD = 50
PEOPLE_PER_INTERVAL = 100
MOST_INTERVALS = 5
"""An outlook's cost grows with the crowd. Fewer runs and rarer outlooks keep the machine free for
cameras and trials; the zones' counts still come at every step."""


def outlook_slot(t: float) -> int:
    """The number of the outlook interval that site time `t` lies in."""
    return math.floor(t / OUTLOOK_INTERVAL + 1e-6)


def live_runs(people: int) -> int:
    """The size of the live outlook's ensemble."""
    return 16 if people <= SMALL_CROWD else 8


class Cadence:
    """When the next outlook is due: in every interval for a small crowd, rarer for a large one."""

    def __init__(self) -> None:
        self._last = self._next = -math.inf

    def is_due(self, t: float, people: int, *, is_urgent: bool = False) -> bool:
        """Whether an outlook is to be made now. If so, it is taken as made.

        An urgent one is due in each interval, unless the crowd is of the largest kind.
        """
        slot = outlook_slot(t)
        intervals = min(MOST_INTERVALS, max(1, math.ceil(people / PEOPLE_PER_INTERVAL)))
        if slot < (self._last + 1 if is_urgent and intervals < MOST_INTERVALS else self._next):
            return False
        # The first may rest on too little history, so the second comes soon.
        self._last, self._next = slot, slot + (1 if self._next == -math.inf else intervals)
        return True
