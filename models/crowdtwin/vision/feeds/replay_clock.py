"""Putting a recording's moments on the site's clock: once or in a loop, at the site's pace."""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from crowdtwin.clock import STEP
from crowdtwin.site.cameras import Camera
from crowdtwin.vision.feeds.replay_speed import ReplaySpeed

Moment = TypeVar("Moment")


@dataclass
class ReplayClock:
    """How the recordings of one site are replayed."""

    pace: ReplaySpeed
    resume_at: float = 0.0
    present: bool = False
    """Whether moments are stamped as happening now, to fit the site's live sources."""

    def play(
        self,
        name: str,
        camera: Camera,
        moments: Callable[[], Iterable[tuple[float, Moment]]],
        stop: threading.Event,
    ) -> Iterator[tuple[int, float, Moment]]:
        """Each moment when it is due, with its lap and its site time."""
        shift = camera.clock_offset
        try:
            for lap in itertools.count() if camera.loop else [0]:
                first = last = None
                for last, moment in moments():
                    first = last if first is None else first
                    t = last + shift
                    if stop.is_set():
                        return
                    if self.resume_at and t < self.resume_at:
                        continue
                    if not self.pace.wait(name, t, stop):
                        return
                    yield lap, self.pace.due(t) if self.present else t, moment
                if first is None or last is None:
                    return
                length = last - first + STEP
                shift += length * max(1, (self.resume_at - first - shift) // length)
        finally:
            self.pace.leave(name)
