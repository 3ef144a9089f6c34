"""Feeds each site's messages to that site's stage, and commits once the stage has acted."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from google.protobuf.message import DecodeError

from crowdtwin.errors import CrowdtwinError, UnavailableError
from crowdtwin.site.site import Site
from crowdtwin_services.runtime.bus.interface import Record, Subscription, TooLargeError
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.runtime.clock_change import ClockChanges
from crowdtwin_services.runtime.complaints import Complaints
from crowdtwin_services.runtime.health import Health
from crowdtwin_services.runtime.metrics import Metrics
from crowdtwin_services.wire.topics import DEAD_LETTERS, TOPICS, BusMessage

STALE_SECONDS = 5.0
"""A stream's record that has waited this long is shed if a newer one is there."""

CATCH_UP_SECONDS = 2.0
"""How long a reader that is behind reads on, shedding, before it serves its sites again."""

COMMIT_SECONDS = 1.0
"""Streams are committed this often; anything else as soon as it is handled."""

POLL_SECONDS = 0.2
RETRY_SECONDS = 1.0
EXCERPT_BYTES = 2**16
"""What is kept of a dead letter that is itself too large for the log."""

log = logging.getLogger(__name__)


class Stage(Protocol):
    """One service's state for one site.

    It is built from the log when the site's first message comes, and again after a rebalance, a
    failure, or a change of the clock or of the site's file. So it may be handed messages that it
    has already seen, and must not act twice. If it has a `close`, that is called as it is dropped.
    """

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """Act on the messages that have come since the last call."""


@dataclass(frozen=True)
class ConsumerSpec:
    """What a consumer reads, and how."""

    name: str
    """The stage's name in metrics, and the name of its group."""

    kinds: Sequence[type[BusMessage]]
    make_stage: Callable[[Site], Stage]
    shared: bool = True
    """Replicas share the sites. Otherwise each gets every new message, and nothing is committed."""

    sheds: bool = True
    patience: float = STALE_SECONDS
    """How long a stream's record may wait before it is shed."""

    slow: bool = False
    """It may take minutes, and replays do not wait for it."""

    vital: bool = True
    """While it keeps failing, or is stuck, the process is not healthy."""

    is_busy: Callable[[], bool] = lambda: False
    """Whether work that the stage has begun in the background goes on. Commits wait for it."""


class Consumer:
    """The loop behind one `ConsumerSpec`."""

    def __init__(
        self,
        spec: ConsumerSpec,
        sites: Mapping[str, Site],
        journal: Journal,
        metrics: Metrics,
        health: Health,
        stop: threading.Event,
        only: Collection[str] | None = None,
    ) -> None:
        self._only = only
        self._spec, self._sites, self._journal, self._stop = spec, sites, journal, stop
        self._metrics, self._health = metrics, health if spec.vital else Health()
        self._topics = [TOPICS[kind] for kind in spec.kinds]
        self._stages: dict[str, tuple[Site, Stage]] = {}
        self._batch: list[Record] = []
        self._generation = 0
        self._complaints, self._clock = Complaints(), ClockChanges()
        self._errors = metrics.errors.labels(spec.name)
        self._skipped = metrics.skipped.labels(spec.name)
        self._subscription: Subscription | None = self._subscribe()
        journal.backlog.add_reader(spec.name, self._topics, slow=spec.slow)

    def run(self) -> None:
        """Consume until the node stops. While the log is down, start over every second."""
        while not self._stop.is_set():
            try:
                self._subscription = self._subscription or self._subscribe()
                self._consume(self._subscription)
            except UnavailableError as error:
                if not self._stop.is_set():
                    self._count_failure()
                    if self._complaints.is_due("unavailable"):
                        log.warning("%s: %s Trying again.", self._spec.name, error)
                    self._stop.wait(RETRY_SECONDS)
            # What was not committed comes again, to stages that are built anew. A reader without
            # a group has no commit to go back to, so it keeps its place and its batch.
            if self._subscription and (self._spec.shared or self._stop.is_set()):
                self._subscription.close()
                self._subscription, self._batch = None, []
                self._drop(*self._stages)

    def _subscribe(self) -> Subscription:
        group = self._spec.name if self._spec.shared else None
        return self._journal.bus.subscribe(self._topics, group=group)

    def _consume(self, subscription: Subscription) -> None:
        committed, uncommitted = time.monotonic(), False
        unfinished: list[Record] = []
        while not self._stop.is_set():
            batch = self._batch = self._batch or self._gather(subscription)
            by_site = defaultdict(list)
            for record in batch:
                by_site[record.site].append(record)
            for site, own in by_site.items():
                self._deliver(site, own)
            self._batch = []
            unfinished += batch
            if self._spec.is_busy():
                continue
            uncommitted = uncommitted or bool(unfinished)
            due = time.monotonic() - committed > COMMIT_SECONDS or not _only_streams(unfinished)
            if uncommitted and due:
                subscription.commit()
                committed, uncommitted = time.monotonic(), False
            self._journal.backlog.handled(unfinished, self._spec.name)
            unfinished = []
        if uncommitted and not unfinished:
            subscription.commit()

    def _gather(self, subscription: Subscription) -> list[Record]:
        kept: list[Record] = []
        lag, deadline = 0.0, time.monotonic() + CATCH_UP_SECONDS
        while True:
            polled = subscription.poll(POLL_SECONDS)
            if subscription.generation != self._generation:
                self._generation = subscription.generation
                self._drop(*self._stages)
                # These are streams, of sites that may now be another replica's.
                self._journal.backlog.handled(kept, self._spec.name)
                self._skipped.inc(len(kept))
                kept = []
            lag = max([lag, *map(_age, polled)])
            fresh = self._fresh(kept + polled)
            behind = len(fresh) < len(kept) + len(polled) and bool(polled)
            kept = fresh
            if not (behind and _only_streams(kept) and time.monotonic() < deadline):
                self._metrics.lag.labels(self._spec.name).set(lag)
                return kept

    def _fresh(self, records: list[Record]) -> list[Record]:
        if not self._spec.sheds:
            return records
        newest = {(r.topic.name, r.site, r.part): r for r in records}
        stale = time.time_ns() - int(self._spec.patience * 1e9)
        fresh = [
            r
            for r in records
            if not r.topic.stream or r.stamp > stale or newest[r.topic.name, r.site, r.part] is r
        ]
        if len(fresh) < len(records):
            self._skipped.inc(len(records) - len(fresh))
            # No warning depends on a slow reader, so there is nothing for anyone to do about it.
            if not self._spec.slow and self._complaints.is_due("shedding"):
                log.warning(
                    "%s is behind and is shedding stale messages. If this goes on, give it more "
                    "cores or fewer sites.",
                    self._spec.name,
                )
        return fresh

    def _deliver(self, site: str, records: list[Record]) -> None:
        readable = []
        for record in records:
            try:
                readable.append((record, self._journal.read(record)))
            except DecodeError as error:
                self._errors.inc()
                self._set_aside(record, error)
        is_ours = site in self._sites and (self._only is None or site in self._only)
        if not (is_ours and readable):
            return
        name = self._spec.name
        if (cut := self._clock.last_set_back([message for _, message in readable])) is not None:
            self._drop(site)
            readable[:cut] = [pair for pair in readable[:cut] if not pair[0].topic.stream]
        with self._metrics.duration.labels(name).time(), self._health.busy(name):
            if self._failure(site, [message for _, message in readable]):
                # Find the culprit, so that it alone is lost.
                for record, message in readable:
                    if failure := self._failure(site, [message]):
                        self._count_failure()
                        self._set_aside(record, failure)
        latency = self._metrics.latency.labels(name)
        for record, _ in readable:
            latency.observe(_age(record))

    def _failure(self, site: str, messages: list[BusMessage]) -> Exception | None:
        try:
            newest = self._sites[site]
            if site not in self._stages or self._stages[site][0] is not newest:
                self._drop(site)
                self._stages[site] = newest, self._spec.make_stage(newest)
            self._stages[site][1].handle(messages)
        except UnavailableError:
            self._drop(site)
            raise
        except Exception as error:
            self._drop(site)
            return error
        return None

    def _drop(self, *sites: str) -> None:
        for site in sites:
            _, stage = self._stages.pop(site, (None, None))
            if close := getattr(stage, "close", None):
                close()

    def _set_aside(self, record: Record, error: Exception) -> None:
        name, topic = self._spec.name, record.topic.name
        if self._complaints.is_due(f"{topic} {type(error).__name__}"):
            unforeseen = None if isinstance(error, DecodeError | CrowdtwinError) else error
            message = "%s cannot use a record of %s for %.80r: %.500s"
            log.error(message, name, topic, record.site, error, exc_info=unforeseen)
        if self._spec.shared:
            self._metrics.dead_letters.labels(topic).inc()
            letter = Record(DEAD_LETTERS, record.site, record.value, time.time_ns(), topic)
            try:
                self._journal.bus.publish(letter)
            except TooLargeError:
                self._journal.bus.publish(replace(letter, value=record.value[:EXCERPT_BYTES]))

    def _count_failure(self) -> None:
        self._errors.inc()
        self._health.failed(self._spec.name)


def _only_streams(records: list[Record]) -> bool:
    return all(record.topic.stream for record in records)


def _age(record: Record) -> float:
    return max(0.0, (time.time_ns() - record.stamp) / 1e9)
