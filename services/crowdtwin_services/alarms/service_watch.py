"""Which services of a site have fallen silent, by their heartbeats and by what comes of them."""

import time
from collections.abc import Iterator

from crowdtwin.alarms.conditions import Observation, trouble
from crowdtwin.alarms.ledger import Key
from crowdtwin.alarms.wording import OUTLOOKS, TRACKS
from crowdtwin.site.alarms import Condition
from crowdtwin_services.runtime.heartbeats import SILENT_SECONDS
from crowdtwin_services.wire import pb

NEEDED = ("perception", "fusion", "simulation", "intervention")
CONSOLE = "console"
"""An installation may have none. It is missed once it has been heard."""

NO_OUTLOOK_SECONDS = 120.0
"""The first outlook on a new machine compiles kernels for about a minute."""

FRESH_SECONDS = 5.0
"""For which a heartbeat's complaint stands."""


class ServiceWatch:
    """Goes by when things arrive here, so no other machine's clock matters.

    Until a service has been heard, it is as it was by the log: silent if it is among `missed`.
    """

    def __init__(self, *, is_live: bool, missed: set[str]) -> None:
        now, self._is_live = time.monotonic(), is_live
        watched = *NEEDED, TRACKS, OUTLOOKS, *missed
        self._heard = {name: float("-inf") if name in missed else now for name in watched}
        self._failing: dict[str, tuple[float, str]] = {}
        self._file = float("-inf"), ""

    def hear(self, message: pb.Heartbeat | pb.Tracks | pb.Outlook) -> None:
        """Take in a sign of life."""
        now = time.monotonic()
        if isinstance(message, pb.Outlook):
            self._heard[OUTLOOKS] = now
        elif isinstance(message, pb.Tracks):
            if now - self._heard[TRACKS] > SILENT_SECONDS:
                self._heard[OUTLOOKS] = now
            self._heard[TRACKS] = now
        else:
            served = [name for name in message.services if name in (*NEEDED, CONSOLE)]
            self._heard |= dict.fromkeys(served, now)
            if message.failing and served:
                name = served[0] if len(served) == 1 else "crowdtwin"
                self._failing[name] = now, ", ".join(message.failing)
            if message.file_problem:
                self._file = now, message.file_problem

    def observe(self, *, is_running: bool) -> Iterator[Observation]:
        """Every key of the services. Nothing is missed of a drill or a recording that is over."""
        now = time.monotonic()
        ages = {name: now - heard for name, heard in self._heard.items()}
        silent = {name for name, age in ages.items() if age > SILENT_SECONDS} - {OUTLOOKS}
        if (
            TRACKS not in silent
            and "simulation" not in silent
            and ages[OUTLOOKS] > NO_OUTLOOK_SECONDS
        ):
            silent.add(OUTLOOKS)
        if not self._is_live or silent & {"perception", "fusion"}:
            silent.discard(TRACKS)
        problems = {
            n: parts for n, (at, parts) in self._failing.items() if now - at < FRESH_SECONDS
        }
        problems |= dict.fromkeys(silent, "")
        for name in dict.fromkeys([*self._heard, *self._failing]):
            yield trouble(
                Key(Condition.SILENT_SERVICE, name), problems.get(name) if is_running else None
            )
        at, problem = self._file
        yield trouble(Key(Condition.WRONG_SITE_FILE), problem if now - at < FRESH_SECONDS else None)
