"""The interface that both back ends of the bus share. Its semantics are Kafka's.

Records of one topic and one site keep their order; nothing is promised across topics. Delivery
is at least once, so whatever a reader does must be harmless to repeat.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from crowdtwin.errors import CrowdtwinError
from crowdtwin_services.wire.topics import Topic

MAX_RECORD_BYTES = 8 * 2**20 - 2**16
"""Room for a network's weights, which are at most 5 MB. Hosted Kafkas take batches up to 8 MB."""

Lost = Callable[[CrowdtwinError], None]


class TooLargeError(CrowdtwinError, ValueError):
    """The log will never take this record, so there is no point in trying again."""


@dataclass(frozen=True)
class Record:
    """One entry of a topic."""

    topic: Topic
    site: str
    """Decides the partition, so that one member of a group sees all topics of a site."""

    value: bytes
    stamp: int
    """When it was published, in wall-clock nanoseconds since 1970."""

    part: str = ""
    """The rest of the key, such as the camera."""


def check_size(record: Record) -> None:
    """Raise `TooLargeError` for a record that no back end takes."""
    if len(record.value) > MAX_RECORD_BYTES:
        raise TooLargeError(f"A record of {record.topic.name} is over {MAX_RECORD_BYTES} bytes.")


class Subscription(Protocol):
    """A reader's place in some topics. Used by one thread at a time."""

    def poll(self, timeout: float) -> list[Record]:
        """The next records, or none after `timeout` seconds; longer while a group re-forms."""

    def commit(self) -> None:
        """Mark everything polled as done, so that the group does not get it again."""

    @property
    def generation(self) -> int:
        """Changes when the group's sites are dealt out anew, which outdates state in memory."""

    def close(self) -> None:
        """Leave the group, without committing."""


class Bus(Protocol):
    """A durable log. Thread-safe; a method raises `UnavailableError` when the log is down."""

    def publish(self, record: Record, lost: Lost | None = None) -> None:
        """Append a record. Unless its topic is a stream, it is safe on disk on return.

        If the log turns a stream's record down for good after that, `lost` is told why.
        """

    def subscribe(self, topics: Sequence[Topic], *, group: str | None) -> Subscription:
        """Join a group, whose members share the sites and go on from its last commit.

        A new group starts at the oldest record. Without a group, the reader gets every record
        that is published from now on.
        """

    def history(self, topic: Topic, site: str, *, since: int = 0) -> Iterator[Record]:
        """A site's records so far whose stamp is at least `since`, the oldest first."""

    def search(
        self, topic: Topic, site: str, has_reached: Callable[[Record], bool]
    ) -> Iterator[Record]:
        """A site's records so far, from the first of those at the end for which a test holds."""

    def newest_first(self, topic: Topic, site: str) -> Iterator[Record]:
        """A site's records so far, backwards. Only about as many are read as are taken."""

    def last(self, topic: Topic, site: str) -> Record | None:
        """A site's newest record."""

    @property
    def trouble(self) -> str:
        """What is known to keep the log from working now, or an empty text. It never blocks."""

    def close(self) -> None:
        """Finish pending writes and let go of the log."""
