"""A site's recent steps: kept as they come, or looked up in the log."""

from collections.abc import Iterator
from typing import TypeVar

from crowdtwin.clock import EPSILON, is_outdated
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb

Timed = TypeVar("Timed", pb.Tracks, pb.Outlook)


def logged_between(
    journal: Journal, kind: type[Timed], header: pb.Header, start: float, stop: float
) -> list[Timed]:
    """The messages of a header's site and run from site time `start` to `stop`, each once.

    The mark of a run's end is left out: it has the time of the last step, but no people.
    """
    # The log is indexed by the wall clock, and site time may have run at any speed.
    found: dict[float, Timed] = {}
    for seconds in _widening():
        reached_start = False
        for message in journal.history(kind, header.site, seconds=seconds):
            t, same_run = message.header.t, message.header.run == header.run
            reached_start |= t <= max(start, 0.0) if same_run else message.header.run < header.run
            if same_run and start - EPSILON <= t <= stop + EPSILON:
                if not getattr(message, "last", False):
                    found[t] = message
            elif same_run and t > stop + EPSILON and reached_start:
                break
        if reached_start:
            break
    return [found[t] for t in sorted(found)]


def _widening() -> Iterator[float | None]:
    yield from (10.0, 60.0, 400.0, 3600.0, None)


class TrackWindow:
    """The last `seconds` of the current run's tracks, starting from what the log holds."""

    def __init__(self, journal: Journal, site: str, seconds: float) -> None:
        self._seconds = seconds
        self._steps: dict[float, pb.Tracks] = {}
        self.run = 0
        self.t = float("-inf")
        if newest := journal.last(pb.Tracks, site):
            t = newest.header.t
            for step in logged_between(journal, pb.Tracks, newest.header, t - seconds, t):
                self.add(step)

    def add(self, step: pb.Tracks) -> None:
        """Keep a step, in any order and however often it comes. A new run starts afresh."""
        if is_outdated(step.header.run, self.run):
            return
        if step.header.run != self.run:
            self.run, self.t, self._steps = step.header.run, float("-inf"), {}
        if step.last:
            return
        self._steps[step.header.t] = step
        self.t = max(self.t, step.header.t)
        for t in [t for t in self._steps if t < self.t - self._seconds - EPSILON]:
            del self._steps[t]

    def between(self, start: float, stop: float) -> list[pb.Tracks]:
        """The steps kept from `start` to `stop`, the oldest first."""
        return [
            self._steps[t] for t in sorted(self._steps) if start - EPSILON <= t <= stop + EPSILON
        ]
