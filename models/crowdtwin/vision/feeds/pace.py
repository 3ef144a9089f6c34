"""Replaying recordings at a chosen speed, in step with each other."""

import math
import threading
import time
from collections.abc import Callable

from crowdtwin.clock import STEP

SLACK = 2.0
"""Seconds that a replay may run late, and catch up, before it settles for a slower pace."""

POLL = 0.1


class Pace:
    """The clock that the recordings of one site share. None runs ahead of the slowest."""

    def __init__(self, speed: float, notify: Callable[[str], None]) -> None:
        self._speed = speed
        self._notify = notify
        self._positions: dict[str, float] = {}
        self._anchor: tuple[float, float] | None = None
        self._said_so = math.isinf(speed)
        self._moved = threading.Condition()

    def join(self, name: str) -> None:
        """Make the others wait for this recording from now on."""
        with self._moved:
            self._positions[name] = -math.inf

    def leave(self, name: str) -> None:
        """Let the others go on without this recording."""
        with self._moved:
            self._positions.pop(name, None)
            self._moved.notify_all()

    def wait(self, name: str, t: float, stop: threading.Event) -> bool:
        """Wait until the moment `t` of the recording is due. False if stopped meanwhile."""
        with self._moved:
            self._positions[name] = t
            self._moved.notify_all()
            while t > min(self._positions.values()) + STEP and not stop.is_set():
                self._moved.wait(POLL)
            early = self._seconds_until(t)
        return not stop.wait(min(max(0.0, early), threading.TIMEOUT_MAX))

    def _seconds_until(self, t: float) -> float:
        now = time.monotonic()
        then, start = self._anchor = self._anchor or (now, t)
        early = then + (t - start) / self._speed - now
        if early < -SLACK:
            self._anchor = now, t
            if not self._said_so:
                self._said_so = True
                self._notify(
                    f"This machine cannot replay at {self._speed:g}× speed; "
                    "the replay slows to the detector's pace and skips nothing."
                )
        return early
