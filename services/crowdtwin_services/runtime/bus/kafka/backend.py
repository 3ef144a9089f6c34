"""The bus on Apache Kafka, over which each service can be a process of its own."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence

from crowdtwin.errors import UnavailableError
from crowdtwin_services.runtime.bus.interface import Lost, Record, check_size
from crowdtwin_services.runtime.bus.kafka.cluster import Cluster
from crowdtwin_services.runtime.bus.kafka.history import Archive
from crowdtwin_services.runtime.bus.kafka.layout import Layout
from crowdtwin_services.runtime.bus.kafka.producer import Sender
from crowdtwin_services.runtime.bus.kafka.settings import Settings
from crowdtwin_services.runtime.bus.kafka.subscription import KafkaSubscription
from crowdtwin_services.wire.topics import Topic


class KafkaBus:
    """`hosts` is `HOST:PORT,...`. Prefix, TLS and login come from `CROWDTWIN_KAFKA_*`."""

    def __init__(self, hosts: str, environment: Mapping[str, str] = os.environ) -> None:
        self._cluster = Cluster(Settings.read(hosts, environment))
        self._layout = Layout(self._cluster)
        try:
            self._sender = Sender(self._cluster, self._layout)
        except UnavailableError:
            self._layout.close()
            raise
        self._archive = Archive(self._cluster, self._layout)

    def publish(self, record: Record, lost: Lost | None = None) -> None:
        """See `Bus.publish`. A record whose confirmation is overdue may still arrive."""
        check_size(record)
        self._sender.send(record, lost)

    def subscribe(self, topics: Sequence[Topic], *, group: str | None) -> KafkaSubscription:
        """See `Bus.subscribe`."""
        self._sender.flush()
        return KafkaSubscription(self._cluster, self._layout, self._sender, topics, group)

    def history(self, topic: Topic, site: str, *, since: int = 0) -> Iterator[Record]:
        """See `Bus.history`."""
        self._sender.flush()
        return self._archive.history(topic, site, since)

    def search(
        self, topic: Topic, site: str, has_reached: Callable[[Record], bool]
    ) -> Iterator[Record]:
        """See `Bus.search`."""
        self._sender.flush()
        return self._archive.search(topic, site, has_reached)

    def newest_first(self, topic: Topic, site: str) -> Iterator[Record]:
        """See `Bus.newest_first`."""
        self._sender.flush()
        return self._archive.newest_first(topic, site)

    def last(self, topic: Topic, site: str) -> Record | None:
        """See `Bus.last`."""
        self._sender.flush()
        return self._archive.last(topic, site)

    @property
    def trouble(self) -> str:
        """See `Bus.trouble`."""
        return self._layout.trouble or self._sender.trouble

    def close(self) -> None:
        """See `Bus.close`."""
        self._sender.close()
        self._archive.close()
        self._layout.close()
