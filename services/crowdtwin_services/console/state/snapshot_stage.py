"""Keeps one site's snapshot up to date from the bus, and rebuilds it after a restart."""

import threading
import time
from collections.abc import Sequence

from crowdtwin.alarms.ledger import AlarmLedger
from crowdtwin.site.site import Site
from crowdtwin_services.console.state.snapshot import CHART_SECONDS, Snapshot
from crowdtwin_services.record.stored_alarms import read_alarms
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.alarms import decode_alarm_records
from crowdtwin_services.wire.topics import TOPICS, BusMessage

STREAMS: tuple[type[BusMessage], ...] = (pb.Tracks, pb.Forecast, pb.Outlook, pb.Heartbeat)
RECORDS: tuple[type[BusMessage], ...] = (pb.Advice, pb.Execution, pb.Outcome, pb.ModelEvent)
EVENTS: tuple[type[BusMessage], ...] = (pb.Alarm, pb.Shelving, pb.Note, pb.Incident)


class SnapshotStage:
    """The console's stage for one site."""

    def __init__(self, site: Site, journal: Journal) -> None:
        self.snapshot = Snapshot(site, alarms_heard=time.time())
        self._alarms = AlarmLedger()
        self.edition = 0
        """How often the site's file has changed."""

        self._journal = journal
        self._lock = threading.Lock()
        self._restored = False

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        self.restore()
        with self._lock:
            snapshot, now = self.snapshot, time.time()
            for message in messages:
                snapshot = snapshot.after(message, now)
            for record in decode_alarm_records(messages):
                self._alarms.add(record)
                snapshot = snapshot.with_alarms(self._alarms)
            self.snapshot = snapshot

    def change_site(self, site: Site) -> None:
        """Go on with a site's new file."""
        with self._lock:
            self.snapshot = self.snapshot.at_site(site)
            self.edition += 1

    def restore(self) -> None:
        """Read the site's past, once. Raises `UnavailableError` when the log is down."""
        with self._lock:
            if not self._restored:
                self.snapshot = self._read_past()
                self._restored = True

    def _read_past(self) -> Snapshot:
        snapshot, journal = self.snapshot, self._journal
        site = snapshot.site.name
        # Old tracks count from when they were published, so that they are not taken for news.
        newest = journal.bus.last(TOPICS[pb.Tracks], site)
        heard = newest.stamp / 1e9 if newest else 0.0
        for kind in RECORDS:
            for message in journal.history(kind, site):
                snapshot = snapshot.after(message, heard)
        for kind in (pb.Tracks, pb.Outlook):
            for message in journal.history(kind, site, seconds=CHART_SECONDS):
                snapshot = snapshot.after(message, heard)
        if snapshot.tracks is None and (last := journal.last(pb.Tracks, site)):
            snapshot = snapshot.after(last, heard)
        self._alarms = read_alarms(journal, site)
        return snapshot.with_alarms(self._alarms)
