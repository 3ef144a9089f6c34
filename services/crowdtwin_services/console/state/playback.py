"""Any past moment of a site, as the console showed it then."""

import heapq
import threading
import time
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

from crowdtwin.alarms.ledger import AlarmLedger
from crowdtwin.clock import EPSILON
from crowdtwin.site.site import Site
from crowdtwin_services.console.state.snapshot import CHART_SECONDS, Snapshot
from crowdtwin_services.record.periods import Period, outlooks_of, steps_of
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.alarms import decode_alarm_records
from crowdtwin_services.wire.topics import BusMessage

MINUTE = 60.0
MINUTES_KEPT = 4
REREAD_SECONDS = 3.0
"""After which a minute that was not over when it was read is read again."""


@dataclass(frozen=True)
class _Minute:
    site: Site
    times: list[float]
    snapshots: list[Snapshot]
    walls: list[float]
    outdated_at: float


class Playback:
    """Reads the log a minute at a time, and keeps the last few."""

    def __init__(self, journal: Journal) -> None:
        self._journal, self._lock = journal, threading.Lock()
        self._minutes: dict[Period, _Minute] = {}

    def at(self, site: Site, run: int, t: float) -> tuple[Snapshot, float]:
        """The snapshot at a site time, and the wall-clock time to judge it at."""
        start = t // MINUTE * MINUTE
        period = Period(site.name, run, start, start + MINUTE)
        with self._lock:
            minute = self._minutes.pop(period, None)
            if minute is None or minute.site is not site or time.monotonic() > minute.outdated_at:
                minute = self._read(site, period)
            self._minutes = dict([*self._minutes.items(), (period, minute)][-MINUTES_KEPT:])
        if (index := bisect_right(minute.times, t + EPSILON) - 1) < 0:
            return Snapshot(site), t
        snapshot = minute.snapshots[index]
        since = t - snapshot.tracks.header.t if snapshot.tracks else 0.0
        return snapshot, minute.walls[index] + since

    def _read(self, site: Site, period: Period) -> _Minute:
        journal, charted = self._journal, period.from_earlier(CHART_SECONDS)
        kinds: tuple[type[BusMessage], ...] = pb.Advice, pb.Execution, pb.Alarm, pb.Shelving
        records = (m for kind in kinds for m in journal.history(kind, site.name))
        own = [m for m in records if m.header.run == period.run and m.header.t <= period.stop]
        messages: Iterator[tuple[float, BusMessage]] = heapq.merge(
            steps_of(journal, charted),
            ((0.0, m) for m in outlooks_of(journal, charted)),
            ((0.0, m) for m in sorted(own, key=lambda message: message.header.t)),
            key=lambda stamped: stamped[1].header.t,
        )
        snapshot, ledger, wall = Snapshot(site), AlarmLedger(), 0.0
        times, snapshots, walls = list[float](), list[Snapshot](), list[float]()
        for published, message in messages:
            if isinstance(message, pb.Tracks):
                wall = published if period.run else message.header.t
            snapshot = snapshot.after(message, wall)
            for record in decode_alarm_records([message]):
                ledger.add(record)
                snapshot = snapshot.with_alarms(ledger)
            if times and times[-1] < period.start:
                del times[:-1], snapshots[:-1], walls[:-1]
            times.append(message.header.t)
            snapshots.append(snapshot)
            walls.append(wall)
        newest = (journal.last(pb.Tracks, site.name) or pb.Tracks()).header
        is_over = newest.run != period.run or newest.t > period.stop + MINUTE
        outdated_at = time.monotonic() + (MINUTE if is_over else REREAD_SECONDS)
        return _Minute(site, times, snapshots, walls, outdated_at)
