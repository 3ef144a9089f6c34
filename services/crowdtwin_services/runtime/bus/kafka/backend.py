"""The bus on Apache Kafka, over which each service can be a process of its own."""

import heapq
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from kafka import ConsumerRebalanceListener, TopicPartition, errors
from kafka.coordinator.assignors.range import RangePartitionAssignor

from crowdtwin_services.runtime.bus.interface import Record, check_size
from crowdtwin_services.runtime.bus.kafka.cluster import REQUEST_SECONDS, Cluster, from_kafka
from crowdtwin_services.runtime.bus.kafka.history import Archive
from crowdtwin_services.runtime.bus.kafka.producer import CLOSE_SECONDS, Sender
from crowdtwin_services.wire.topics import Topic

SESSION_SECONDS = 6
"""How long a killed member keeps its sites: the least that a broker allows by default."""

BUSY_SECONDS = 1800
"""How long a live member may work on one batch, such as a training, and keep its sites."""

QUIET_SECONDS = 5.0
"""After this long without a record, a reader asks whether the broker is still there."""

DEALT_ANEW = (
    errors.CommitFailedError,
    errors.RebalanceInProgressError,
    errors.IllegalGenerationError,
    errors.UnknownMemberIdError,
)


class KafkaBus:
    """`hosts` is `HOST:PORT,...`. Prefix, TLS and login come from `CROWDTWIN_KAFKA_*`."""

    def __init__(self, hosts: str, environment: Mapping[str, str] = os.environ) -> None:
        self._cluster = Cluster(hosts, environment)
        self._sender = Sender(self._cluster)
        self._archive = Archive(self._cluster)

    def publish(self, record: Record) -> None:
        """See `Bus.publish`. A record whose confirmation is overdue may still arrive."""
        check_size(record)
        self._sender.send(record)

    def subscribe(self, topics: Sequence[Topic], *, group: str | None) -> "_KafkaSubscription":
        """See `Bus.subscribe`."""
        self._sender.flush()
        return _KafkaSubscription(self._cluster, self._sender, topics, group)

    def history(self, topic: Topic, site: str, *, since: int = 0) -> Iterator[Record]:
        """See `Bus.history`."""
        self._sender.flush()
        return self._archive.history(topic, site, since)

    def last(self, topic: Topic, site: str) -> Record | None:
        """See `Bus.last`."""
        self._sender.flush()
        return self._archive.last(topic, site)

    def close(self) -> None:
        """See `Bus.close`."""
        self._sender.close()
        self._archive.close()


class _KafkaSubscription(ConsumerRebalanceListener):
    generation = 0

    def __init__(
        self, cluster: Cluster, sender: Sender, topics: Sequence[Topic], group: str | None
    ) -> None:
        self._cluster, self._sender, self._group = cluster, sender, group
        self._topics = {cluster.name(topic): topic for topic in topics}
        self._heard = time.monotonic()
        self._consumer = cluster.consumer(
            group_id=group and f"{cluster.prefix}.{group}",
            # Of topics with as many partitions, this gives a member the same numbers of each.
            partition_assignment_strategy=(RangePartitionAssignor,),
            session_timeout_ms=SESSION_SECONDS * 1000,
            heartbeat_interval_ms=1000,
            max_poll_interval_ms=BUSY_SECONDS * 1000,
        )
        try:
            with cluster.errors():
                if group:
                    self._consumer.subscribe(list(self._topics), listener=self)
                    # Without knowing the partitions, the first join would deal out nothing.
                    self._consumer.end_offsets([TopicPartition(name, 0) for name in self._topics])
                else:
                    self._start_at_the_end()
        except BaseException:
            self.close()
            raise

    def poll(self, timeout: float) -> list[Record]:
        with self._cluster.errors():
            batches = self._consumer.poll(timeout * 1000) if self._joined() else {}
            if batches:
                self._heard = time.monotonic()
            elif time.monotonic() - self._heard > QUIET_SECONDS:
                self._heard = time.monotonic()
                self._consumer.end_offsets([TopicPartition(next(iter(self._topics)), 0)])
        partitions = [
            [from_kafka(self._topics[name], entry) for entry in entries]
            for (name, _), entries in batches.items()
        ]
        return list(heapq.merge(*partitions, key=lambda record: record.stamp))

    def commit(self) -> None:
        if self._group:
            self._sender.flush()
            # After a rebalance, the sites' next holder repeats what is not committed.
            with self._cluster.errors(), suppress(*DEALT_ANEW):
                self._consumer.commit()

    def close(self) -> None:
        with suppress(errors.KafkaError):
            self._consumer.close(autocommit=False, timeout_ms=CLOSE_SECONDS * 1000)

    def on_partitions_revoked(self, revoked: object) -> None:
        self.generation += 1

    def on_partitions_assigned(self, assigned: object) -> None:
        self.generation += 1

    def _joined(self) -> bool:
        # kafka-python 3.0 forgets a join that ends between two polls, and may then never fetch
        # again. So a join is seen through here, however short the poll that follows.
        coordinator = self._consumer._coordinator
        if coordinator.rejoining:
            coordinator.request_rejoin()
        return bool(coordinator.poll(timeout_ms=REQUEST_SECONDS * 1000))

    def _start_at_the_end(self) -> None:
        numbers = range(self._cluster.partitions)
        partitions = [TopicPartition(name, number) for name in self._topics for number in numbers]
        self._consumer.assign(partitions)
        for partition, end in self._consumer.end_offsets(partitions).items():
            self._consumer.seek(partition, end)
