"""Keeps one site's snapshot up to date from the bus, and rebuilds it after a restart."""

import threading
import time
from collections.abc import Sequence

from crowdtwin.site.site import Site
from crowdtwin_services.console.state.snapshot import CHART_SECONDS, Snapshot
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import TOPICS, BusMessage

STREAMS: tuple[type[BusMessage], ...] = (pb.Tracks, pb.Forecast, pb.Outlook)
RECORDS: tuple[type[BusMessage], ...] = (pb.Advice, pb.Execution, pb.Outcome, pb.ModelEvent)


class SnapshotStage:
    """The console's stage for one site."""

    def __init__(self, site: Site, journal: Journal) -> None:
        self.snapshot = Snapshot(site)
        self._journal = journal
        self._restoring = threading.Lock()
        self._restored = False

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        self.restore()
        snapshot, now = self.snapshot, time.time()
        for message in messages:
            snapshot = snapshot.after(message, now)
        self.snapshot = snapshot

    def restore(self) -> None:
        """Read the site's past, once. Raises `UnavailableError` when the log is down."""
        with self._restoring:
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
        return snapshot
