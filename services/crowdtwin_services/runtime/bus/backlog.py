"""What this process has published and not yet dealt with.

A replay or a drill waits on it, so that nothing is skipped and the answers are the same at any
speed. It knows only readers in this process; services elsewhere skip when they fall behind.
"""

import threading
from collections import Counter, defaultdict
from collections.abc import Iterable

from crowdtwin_services.runtime.bus.interface import Record
from crowdtwin_services.wire.topics import Topic


class Backlog:
    """Per site: the records that a reader has still to handle, and the jobs under way."""

    def __init__(self, stop: threading.Event) -> None:
        self._stop = stop
        self._changed = threading.Condition()
        self._readers: dict[Topic, list[str]] = defaultdict(list)
        self._unread: dict[str, dict[tuple[str, Topic], int]] = defaultdict(dict)
        self._jobs: Counter[str] = Counter()
        self._patient: set[str] = set()

    def add_reader(self, reader: str, topics: Iterable[Topic], *, slow: bool) -> None:
        """Register a reader. Only the end of a run waits for a `slow` one, such as training."""
        with self._changed:
            for topic in topics:
                self._readers[topic].append(reader)
            if slow:
                self._patient.add(reader)

    def published(self, record: Record) -> None:
        """Note a record that is about to reach its readers."""
        with self._changed:
            for reader in self._readers[record.topic]:
                self._unread[record.site][reader, record.topic] = record.stamp

    def handled(self, records: Iterable[Record], reader: str | None = None) -> None:
        """Note that a reader is done with records, or, without a reader, that they were lost."""
        with self._changed:
            for record in records:
                unread = self._unread.get(record.site, {})
                for name in [reader] if reader else self._readers[record.topic]:
                    if unread.get((name, record.topic), record.stamp + 1) <= record.stamp:
                        del unread[name, record.topic]
            self._changed.notify_all()

    def count_job(self, site: str, change: int) -> None:
        """Note that a job for a site was queued (+1) or is over (−1)."""
        with self._changed:
            self._jobs[site] += change
            self._changed.notify_all()

    def wait(self, site: str, *, jobs: bool = False, slow: bool = False) -> None:
        """Block until a site's readers have caught up, and its `jobs` and `slow` readers too."""

        def behind() -> bool:
            readers = {reader for reader, _ in self._unread[site]}
            return bool(readers if slow else readers - self._patient) or (
                jobs and self._jobs[site] > 0
            )

        with self._changed:
            while behind() and not self._stop.is_set():
                self._changed.wait(0.2)
