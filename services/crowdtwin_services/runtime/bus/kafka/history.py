"""Reads a site's past from Kafka, where it shares a partition with other sites."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from kafka import KafkaConsumer, TopicPartition

from crowdtwin_services.runtime.bus.bisection import first_reached
from crowdtwin_services.runtime.bus.interface import Record
from crowdtwin_services.runtime.bus.kafka.cluster import REQUEST_SECONDS, Cluster
from crowdtwin_services.runtime.bus.kafka.layout import Layout
from crowdtwin_services.runtime.bus.kafka.records import from_kafka
from crowdtwin_services.wire.topics import Topic

MAX_LOOK_BACK = 20_000
"""A stream's record under this many newer ones, of other sites, counts as gone.

Otherwise adding a site would stall its neighbours while a week of their tracks is searched.
"""

LONGEST_STEP = 512
"""Records that are held at once while reading backwards."""


class Archive:
    """One consumer, which threads take in turn for a fetch each."""

    def __init__(self, cluster: Cluster, layout: Layout) -> None:
        self._cluster, self._layout, self._ids = cluster, layout, layout.ids
        self._lock = threading.Lock()
        self._consumer: KafkaConsumer | None = None
        self._newest: dict[tuple[Topic, str], tuple[int, Record | None]] = {}
        """Per topic and site: the offset searched up to, and what was found."""

    def history(self, topic: Topic, site: str, since: int) -> Iterator[Record]:
        """See `Bus.history`."""
        partition = self._layout.partition(topic, site)
        with self._turn() as consumer:
            end = consumer.end_offsets([partition])[partition]
            first = consumer.offsets_for_times({partition: since // 10**6})[partition]
        for record in self._between(topic, site, first.offset if first else end, end):
            if record.stamp >= since:
                yield record

    def search(
        self, topic: Topic, site: str, has_reached: Callable[[Record], bool]
    ) -> Iterator[Record]:
        """See `Bus.search`."""
        partition, between = (
            self._layout.partition(topic, site),
            partial(self._between, topic, site),
        )
        with self._turn() as consumer:
            start = consumer.beginning_offsets([partition])[partition]
            end = consumer.end_offsets([partition])[partition]
        return between(first_reached(start, end, between, has_reached), end)

    def newest_first(self, topic: Topic, site: str) -> Iterator[Record]:
        """See `Bus.newest_first`."""
        partition = self._layout.partition(topic, site)
        with self._turn() as consumer:
            end = consumer.end_offsets([partition])[partition]
        return self._backwards(topic, site, 0, end)

    def last(self, topic: Topic, site: str) -> Record | None:
        """See `Bus.last`. No stretch is searched twice."""
        partition = self._layout.partition(topic, site)
        with self._turn() as consumer:
            searched, newest = self._newest.get((topic, site), (0, None))
            end = consumer.end_offsets([partition])[partition]
        if end < searched:  # The broker has lost the end of its log.
            searched, newest = 0, None
        if end > searched:
            newest = next(self._backwards(topic, site, searched, end), newest)
        self._newest[topic, site] = end, newest
        return newest

    def close(self) -> None:
        """Drop the connection. A fetch that is under way fails."""
        if self._consumer:
            self._consumer.close()

    def _backwards(self, topic: Topic, site: str, floor: int, stop: int) -> Iterator[Record]:
        """Reads in growing steps, since mostly only the last few are wanted."""
        partition = self._layout.partition(topic, site)
        with self._turn() as consumer:
            floor = max(floor, consumer.beginning_offsets([partition])[partition])
        step, foreign = 2, 0
        while stop > floor and not (topic.stream and foreign >= MAX_LOOK_BACK):
            start = max(floor, stop - step)
            found = list(self._between(topic, site, start, stop))
            yield from reversed(found)
            foreign = 0 if found else foreign + stop - start
            stop, step = start, min(step * 4, LONGEST_STEP)

    def _between(self, topic: Topic, site: str, start: int, stop: int) -> Iterator[Record]:
        partition = self._layout.partition(topic, site)
        while start < stop:
            entries, start = self._fetch(partition, start)
            records = (from_kafka(topic, entry) for entry in entries if entry.offset < stop)
            yield from (record for record in records if record.site == site)

    def _fetch(self, partition: TopicPartition, offset: int) -> tuple[list, int]:
        deadline = time.monotonic() + REQUEST_SECONDS
        with self._turn() as consumer:
            consumer.assign([partition])
            consumer.seek(partition, offset)
            while time.monotonic() < deadline:
                entries = consumer.poll(100).get(partition, [])
                # The position also moves over what has expired, and over transaction markers.
                position = entries[-1].offset + 1 if entries else consumer.position(partition, 100)
                if position is not None and position > offset:
                    return entries, position
        raise self._cluster.silent()

    @contextmanager
    def _turn(self) -> Iterator[KafkaConsumer]:
        if not self._lock.acquire(timeout=REQUEST_SECONDS):
            raise self._cluster.silent()
        try:
            if self._ids != (ids := self._layout.ids):
                self.close()
                self._ids, self._consumer, self._newest = ids, None, {}
            # A fetch that waited for news would hold up the next question on its connection.
            self._consumer = self._consumer or self._cluster.consumer(
                fetch_max_wait_ms=0, retry_backoff_ms=20, enable_incremental_fetch_sessions=False
            )
            with self._cluster.errors():
                yield self._consumer
        finally:
            self._lock.release()
