"""The bus for one machine: a SQLite log in the data folder, which acts as one partition."""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from crowdtwin.errors import InputError
from crowdtwin_services.runtime.bus.bisection import first_reached
from crowdtwin_services.runtime.bus.interface import Lost, Record, check_size
from crowdtwin_services.runtime.bus.sqlite_log import LogFile
from crowdtwin_services.wire.topics import Topic

DEFAULT_MAX_BYTES = 2 * 2**30
TRIM_SECONDS = 60.0


class EmbeddedBus:
    """Only one process may run the loop on a folder. A `guest` may read and publish beside it."""

    trouble = ""
    """Whatever goes wrong here shows at once, to the caller."""

    def __init__(
        self, folder: Path, *, max_bytes: int = DEFAULT_MAX_BYTES, guest: bool = False
    ) -> None:
        self._folder_lock = None if guest else _lock_folder(folder)
        if guest and not (folder / "log.sqlite").is_file():
            raise InputError(
                "this is no data folder. Pass the --data that the site ran with.", file=folder
            )
        try:
            self._file = LogFile(folder, max_bytes=max_bytes)
        except InputError:
            self._unlock()
            raise
        self._lock = threading.RLock()
        self._news: dict[tuple[Topic, ...], threading.Condition] = {}
        """By the topics read, so that a record wakes only its own readers."""

        self._members: dict[str, list[_LogSubscription]] = {}
        self._trim_bytes = max_bytes // 16
        self._written = 0
        self._trim_at = 0.0
        self._trims = not guest

    def publish(self, record: Record, lost: Lost | None = None) -> None:
        """See `Bus.publish`."""
        check_size(record)
        with self._lock:
            due = time.monotonic() >= self._trim_at or self._written > self._trim_bytes
            if due and self._trims and self._file.trim():
                self._trim_at, self._written = time.monotonic() + TRIM_SECONDS, 0
            self._file.write(
                "INSERT INTO records (topic, site, part, stamp, value) VALUES (?, ?, ?, ?, ?)",
                *(record.topic.name, record.site, record.part, record.stamp, record.value),
                sync=not record.topic.stream,
            )
            self._written += len(record.value)
            for topics, news in self._news.items():
                if record.topic in topics:
                    news.notify_all()

    def subscribe(self, topics: Sequence[Topic], *, group: str | None) -> "_LogSubscription":
        """See `Bus.subscribe`. A group's first member gets all sites, and the others stand by."""
        with self._lock:
            members = [] if group is None else self._members.setdefault(group, [])
            news = self._news.setdefault(tuple(topics), threading.Condition(self._lock))
            return _LogSubscription(self._file, news, topics, group, members)

    def history(self, topic: Topic, site: str, *, since: int = 0) -> Iterator[Record]:
        """See `Bus.history`."""
        with self._lock:
            [(first, last)] = self._file.read(
                "SELECT min(position), max(position) FROM records INDEXED BY by_age "
                "WHERE topic = ? AND stamp >= ?",
                *(topic.name, since),
            )
        if first is not None:
            yield from (r for r in self._between(topic, site, first, last + 1) if r.stamp >= since)

    def search(
        self, topic: Topic, site: str, has_reached: Callable[[Record], bool]
    ) -> Iterator[Record]:
        """See `Bus.search`."""
        with self._lock:
            [(last,)] = self._file.read("SELECT max(position) FROM records")
        between, end = partial(self._between, topic, site), (last or 0) + 1
        return between(first_reached(0, end, between, has_reached), end)

    def newest_first(self, topic: Topic, site: str) -> Iterator[Record]:
        """See `Bus.newest_first`."""
        below, more = sys.maxsize, True
        while more:
            with self._lock:
                rows, more = self._file.read_batch(
                    "SELECT position, value, stamp, part FROM records INDEXED BY by_site "
                    "WHERE topic = ? AND site = ? AND position < ? ORDER BY position DESC",
                    *(topic.name, site, below),
                )
            yield from (Record(topic, site, *row[1:]) for row in rows)
            below = rows[-1][0] if more else 0

    def last(self, topic: Topic, site: str) -> Record | None:
        """See `Bus.last`."""
        with self._lock:
            rows = self._file.read(
                "SELECT value, stamp, part FROM records WHERE topic = ? AND site = ? "
                "ORDER BY position DESC LIMIT 1",
                *(topic.name, site),
            )
        return Record(topic, site, *rows[0]) if rows else None

    def close(self) -> None:
        """See `Bus.close`."""
        with self._lock:
            self._file.close()
        self._unlock()

    def _between(self, topic: Topic, site: str, start: int, stop: int) -> Iterator[Record]:
        """One record first, since a search wants no more."""
        limit = 1
        while start < stop:
            with self._lock:
                rows, more = self._file.read_batch(
                    "SELECT position, value, stamp, part FROM records INDEXED BY by_site "
                    "WHERE topic = ? AND site = ? AND position >= ? AND position < ? "
                    "ORDER BY position LIMIT ?",
                    *(topic.name, site, start, stop, limit),
                )
            yield from (Record(topic, site, *row[1:]) for row in rows)
            start, limit = rows[-1][0] + 1 if more or len(rows) == limit else stop, -1

    def _unlock(self) -> None:
        if self._folder_lock:
            self._folder_lock.release()


class _LogSubscription:
    generation = 0
    """A member never loses sites here; it can only go from none to all."""

    def __init__(
        self,
        file: LogFile,
        changed: threading.Condition,
        topics: Sequence[Topic],
        group: str | None,
        members: list["_LogSubscription"],
    ) -> None:
        self._file, self._changed, self._group, self._members = file, changed, group, members
        self._topics = {topic.name: topic for topic in topics}
        self._positions = dict.fromkeys(self._topics, self._end()) if group is None else {}
        members.append(self)

    def poll(self, timeout: float) -> list[Record]:
        with self._changed:
            return self._changed.wait_for(self._fetch, timeout)

    def commit(self) -> None:
        if self._group is None or not self._positions:
            return
        rows = [(self._group, topic, position) for topic, position in self._positions.items()]
        with self._changed:
            self._file.write(
                f"REPLACE INTO commits VALUES {', '.join(['(?, ?, ?)'] * len(rows))}",
                *(value for row in rows for value in row),
            )

    def close(self) -> None:
        with self._changed:
            if self in self._members:
                self._members.remove(self)
            self._changed.notify_all()

    def _end(self) -> int:
        return self._file.read("SELECT max(position) FROM records")[0][0] or 0

    def _fetch(self) -> list[Record]:
        if self._members[:1] != [self]:
            return []
        if not self._positions:
            sql = "SELECT topic, position FROM commits WHERE name = ?"
            committed = dict(self._file.read(sql, self._group))
            self._positions = {topic: committed.get(topic, 0) for topic in self._topics}
        end = self._end()
        unread = " OR ".join(["(topic = ? AND position > ?)"] * len(self._positions))
        rows, more = self._file.read_batch(
            "SELECT position, value, topic, site, stamp, part FROM records NOT INDEXED "
            f"WHERE position > ? AND position <= ? AND ({unread}) ORDER BY position",
            *(min(self._positions.values()), end),
            *(value for pair in self._positions.items() for value in pair),
        )
        reached = rows[-1][0] if more else end
        self._positions = {topic: max(at, reached) for topic, at in self._positions.items()}
        return [
            Record(self._topics[topic], site, value, stamp, part)
            for _, value, topic, site, stamp, part in rows
        ]


def _lock_folder(folder: Path) -> FileLock:
    lock = FileLock(folder / "lock", thread_local=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            "another crowdtwin is using this data folder. Stop it, or pass another --data.",
            file=folder,
        ) from None
    except OSError as error:
        raise InputError(
            f"this cannot be a data folder ({error.strerror}). Pass another --data.", file=folder
        ) from error
    return lock
