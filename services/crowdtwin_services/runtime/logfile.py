"""The SQLite file under the embedded bus: its schema, its retention and a full disk."""

import logging
import sqlite3
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from crowdtwin.errors import InputError, UnavailableError
from crowdtwin_services.wire.topics import ALL_TOPICS

FORMAT_VERSION = 1
SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS records (
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    topic TEXT NOT NULL, site TEXT NOT NULL, part TEXT NOT NULL,
    stamp INTEGER NOT NULL, value BLOB NOT NULL);
CREATE INDEX IF NOT EXISTS by_site ON records (topic, site, position);
CREATE INDEX IF NOT EXISTS by_age ON records (topic, stamp);
CREATE TABLE IF NOT EXISTS commits (
    name TEXT NOT NULL, topic TEXT NOT NULL, position INTEGER NOT NULL, PRIMARY KEY (name, topic));
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
RESERVE_BYTES = 16 * 2**20
"""Kept aside in a file and given up when the disk is full, since even deleting needs room."""

DROP_AT_ONCE = 64
"""Records per deletion, which keeps the write-ahead log within the reserve."""

log = logging.getLogger(__name__)


class LogFile:
    """One connection to `log.sqlite` in a data folder. The caller serialises its use."""

    def __init__(self, folder: Path, *, max_bytes: int) -> None:
        self.path = folder / "log.sqlite"
        self._reserve = folder / "reserve"
        self._max_bytes = max_bytes
        try:
            self._db = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"this log has format {version}, and this crowdtwin reads up to "
                    f"{FORMAT_VERSION}. Upgrade crowdtwin.",
                    file=self.path,
                )
            self._db.execute("PRAGMA journal_mode = WAL")
            if version == 0:
                self._db.executescript(SCHEMA)
        except sqlite3.Error as error:
            raise InputError(
                f"this log cannot be opened ({error}). Restore it, or pass another --data folder.",
                file=self.path,
            ) from error

    def read(self, sql: str, *values: Any) -> list[Any]:
        """All rows of a query."""
        try:
            return self._db.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            raise UnavailableError(f"{self.path} cannot be read ({error}).") from error

    def write(self, sql: str, *values: Any, sync: bool = False) -> None:
        """Run one statement. With `sync` it survives a power cut, and otherwise any crash."""
        try:
            self._db.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
            try:
                self._db.execute(sql, values)
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                    raise
                self._make_room()
                self._db.execute(sql, values)
        except sqlite3.Error as error:
            raise UnavailableError(
                f"{self.path} cannot be written ({error}). Free some disk space."
            ) from error

    def trim(self) -> None:
        """Apply each topic's retention and the size cap, and put the reserve back."""
        for topic in ALL_TOPICS:
            if topic.retention is not None:
                oldest = time.time_ns() - int(topic.retention * 1e9)
                self.write("DELETE FROM records WHERE topic = ? AND stamp < ?", topic.name, oldest)
        with suppress(sqlite3.OperationalError):
            self._shrink_to(self._max_bytes)
        if not self._reserve.exists():
            try:
                self._reserve.write_bytes(bytes(RESERVE_BYTES))
            except OSError:
                self._reserve.unlink(missing_ok=True)

    def close(self) -> None:
        """Close the connection."""
        self._db.close()

    def _make_room(self) -> None:
        log.warning("The disk under %s is full; dropping the oldest streams.", self.path)
        self._reserve.unlink(missing_ok=True)
        with suppress(sqlite3.OperationalError):
            self._db.execute("PRAGMA wal_checkpoint(RESTART)")
        self._shrink_to(self._used_bytes() * 3 // 4)

    def _shrink_to(self, size: int) -> None:
        # Freed pages are used again, so the file stops growing without being rewritten.
        streams = ", ".join(f"'{topic.name}'" for topic in ALL_TOPICS if topic.stream)
        oldest = (
            f"SELECT position FROM records WHERE +topic IN ({streams}) "
            f"ORDER BY position LIMIT {DROP_AT_ONCE}"
        )
        while self._used_bytes() > size:
            if not self._db.execute(f"DELETE FROM records WHERE position IN ({oldest})").rowcount:
                break

    def _used_bytes(self) -> int:
        pages, free, size = (
            self._db.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return int((pages - free) * size)
