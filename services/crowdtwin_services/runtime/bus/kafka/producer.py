"""The producer of the Kafka bus, with a bound on what waits to be sent."""

import itertools
import threading
import time
from collections.abc import Callable

from kafka import KafkaProducer
from kafka.errors import KafkaError

from crowdtwin_services.runtime.bus.interface import Record
from crowdtwin_services.runtime.bus.kafka.cluster import (
    MAX_BATCH_BYTES,
    REQUEST_SECONDS,
    Cluster,
    to_kafka,
)

MAX_PENDING_BYTES = 32 * 2**20
PENDING_OVERHEAD_BYTES = 2048
"""What the client's bookkeeping for a record takes, roughly."""

LINGER_MS = 20
"""All sites step at once. Sending their records together spares every reader most wake-ups."""

CLOSE_SECONDS = 1.0
NEVER_MS = 2**31 - 1


class Sender:
    """What it has accepted, it sends once and in order, however long the broker is away.

    Giving a record up would leave open whether it had arrived. Instead, new records are refused
    while an old one is overdue.
    """

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._producer = cluster.client(
            KafkaProducer,
            enable_idempotence=True,
            delivery_timeout_ms=NEVER_MS,
            max_block_ms=REQUEST_SECONDS * 1000,
            max_request_size=MAX_BATCH_BYTES,
            batch_size=2**18,
            linger_ms=LINGER_MS,
            allow_auto_create_topics=False,
            metrics_enabled=False,
        )
        self._changed = threading.Condition()
        self._numbers = itertools.count()
        self._pending: dict[int, float] = {}
        """When each unconfirmed record was accepted, the oldest first."""

        self._bytes = 0
        self._failure: BaseException | None = None

    def send(self, record: Record) -> None:
        """Queue a stream's record; for any other, wait until the broker has it."""
        size = len(record.value) + PENDING_OVERHEAD_BYTES
        with self._changed, self._cluster.errors():
            failure, self._failure = self._failure, None
            if failure:
                raise failure
            self._wait(lambda: self._bytes + size <= MAX_PENDING_BYTES and self._patience() > 0)
            number = next(self._numbers)
            self._pending[number] = time.monotonic()
            self._bytes += size

        def settle(result: object = None) -> None:
            with self._changed:
                del self._pending[number]
                self._bytes -= size
                if record.topic.stream and isinstance(result, BaseException):
                    self._failure = result
                self._changed.notify_all()

        name, partition = self._cluster.partition(record.topic, record.site)
        with self._cluster.errors():
            try:
                future = self._producer.send(name, partition=partition, **to_kafka(record))
            except BaseException:
                settle()
                raise
            future.add_both(settle)
            if not record.topic.stream:
                future.get(REQUEST_SECONDS)

    def flush(self) -> None:
        """Wait until the broker has everything that was accepted so far."""
        with self._changed:
            now = next(self._numbers)
            self._wait(lambda: next(iter(self._pending), now) >= now)

    def close(self) -> None:
        """Send what is left, if the broker is there."""
        try:
            self._producer.close(timeout=CLOSE_SECONDS)
        except KafkaError:
            self._producer.close(timeout=0)

    def _patience(self) -> float:
        oldest = next(iter(self._pending.values()), time.monotonic())
        return oldest + REQUEST_SECONDS - time.monotonic()

    def _wait(self, condition: Callable[[], bool]) -> None:
        while not condition():
            if self._patience() <= 0:
                raise self._cluster.silent()
            self._changed.wait(self._patience())
