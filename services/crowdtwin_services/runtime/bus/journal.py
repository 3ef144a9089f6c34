"""The bus as services use it: protobuf messages in and out."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import TypeVar

from google.protobuf.message import DecodeError

from crowdtwin.errors import CrowdtwinError
from crowdtwin_services.runtime.bus.backlog import Backlog
from crowdtwin_services.runtime.bus.interface import Bus, Record
from crowdtwin_services.runtime.complaints import Complaints
from crowdtwin_services.runtime.health import Health
from crowdtwin_services.runtime.metrics import Metrics
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.folding import Folding
from crowdtwin_services.wire.topics import TOPICS, BusMessage, Topic

M = TypeVar("M", bound=BusMessage)

KINDS: dict[Topic, type[BusMessage]] = {topic: kind for kind, topic in TOPICS.items()}
SET_BACK_NS = 10**9
"""A clock that goes back by more than this has been put right, and stamps follow it."""

log = logging.getLogger(__name__)


def decode(record: Record) -> BusMessage:
    """The message in a record. Raises `DecodeError` unless it is one, for the record's site."""
    message = KINDS[record.topic].FromString(record.value)
    if message.header.site != record.site:
        raise DecodeError(f"the header names {message.header.site!r}, the key {record.site!r}")
    return message


class Journal:
    """Publishes messages and reads a site's past.

    Messages are in the plane for the sites of its `folding`, and as they are stored for others.
    """

    def __init__(
        self,
        bus: Bus,
        backlog: Backlog | None = None,
        metrics: Metrics | None = None,
        health: Health | None = None,
        folding: Folding | None = None,
    ) -> None:
        self.bus = bus
        self.folding = folding or Folding()
        self._metrics = metrics or Metrics()
        self._health = health or Health()
        self._complaints = Complaints()
        self.backlog = backlog or Backlog(threading.Event())
        self._order: dict[tuple[Topic, str], threading.Lock] = defaultdict(threading.Lock)
        self._stamps: dict[tuple[Topic, str], int] = defaultdict(int)

    def publish(self, message: BusMessage) -> None:
        """Append a message to its topic.

        Raises `UnavailableError` when the log is down, and `TooLargeError` when it never takes it.
        """
        topic, site = TOPICS[type(message)], message.header.site
        part = message.camera if isinstance(message, pb.CameraTracks) else ""
        if isinstance(message, pb.Heartbeat):
            part = "+".join(message.services)
        value = self.folding.fold(message).SerializeToString()
        # The backlog relies on stamps that rise in the order of the log.
        with self._order[topic, site]:
            now, rising = time.time_ns(), self._stamps[topic, site] + 1
            stamp = self._stamps[topic, site] = rising if 0 < rising - now < SET_BACK_NS else now
            record = Record(topic, site, value, stamp, part)
            self.backlog.published(record)
            try:
                self.bus.publish(record, partial(self._lost, record))
            except CrowdtwinError:
                self._refused(record)
                raise
        self._metrics.published.labels(site, topic.name).inc()

    def read(self, record: Record) -> BusMessage:
        """`decode`, and into the plane."""
        return self.folding.unfold(decode(record))

    def history(self, kind: type[M], site: str, *, seconds: float | None = None) -> Iterator[M]:
        """A site's messages of one kind, the oldest first: all, or those of the last `seconds`."""
        since = 0.0 if seconds is None else max(0.0, time.time() - seconds)
        return (message for _, message in self.stamped(kind, site, since=since))

    def stamped(self, kind: type[M], site: str, *, since: float = 0.0) -> Iterator[tuple[float, M]]:
        """Those published from a time on, each with that time in seconds since 1970."""
        for record in self.bus.history(TOPICS[kind], site, since=int(since * 1e9)):
            if message := self._readable(record, kind):
                yield record.stamp / 1e9, message

    def newest_first(self, kind: type[M], site: str) -> Iterator[M]:
        """A site's messages of one kind, backwards."""
        for record in self.bus.newest_first(TOPICS[kind], site):
            if message := self._readable(record, kind):
                yield message

    def last(self, kind: type[M], site: str) -> M | None:
        """A site's newest message of one kind."""
        record = self.bus.last(TOPICS[kind], site)
        return self._readable(record, kind) if record else None

    def _lost(self, record: Record, error: CrowdtwinError) -> None:
        self._refused(record)
        if self._complaints.is_due(record.topic.name):
            log.error("Records of %s are lost. %s", record.topic.name, error)

    def _refused(self, record: Record) -> None:
        self.backlog.handled([record])
        self._metrics.refused.labels(record.topic.name).inc()
        self._health.failed("bus")

    def _readable(self, record: Record, kind: type[M]) -> M | None:
        try:
            message = self.read(record)
        except DecodeError:
            log.debug("Passing over an unreadable record of %s.", record.topic.name)
            return None
        return message if isinstance(message, kind) else None
