"""Replaying recordings at a chosen speed, in step with each other."""

import math
import threading
from collections.abc import Callable

from crowdtwin.clock import STEP
from crowdtwin.vision.video.wall_clock import now

SLACK = 2.0
"""Seconds that a replay may run late, and catch up, before it settles for a slower pace."""

POLL = 0.1


class ReplaySpeed:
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

    def start_over(self) -> None:
        """The next moment that is waited for is due at once, and the pace goes on from there."""
        self._anchor = None

    def due(self, t: float) -> float:
        """When the moment `t` of the recording is due, in seconds since 1970."""
        then, start = self._anchor = self._anchor or (now(), t)
        return then + (t - start) / self._speed

    def _seconds_until(self, t: float) -> float:
        early = self.due(t) - now()
        if early < -SLACK:
            self._anchor = now(), t
            if not self._said_so:
                self._said_so = True
                self._notify(
                    f"This machine cannot replay at {self._speed:g}× speed; "
                    "the replay slows to the detector's pace and skips nothing."
                )
        return early
