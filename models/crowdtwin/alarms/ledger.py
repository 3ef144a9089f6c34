"""A site's alarms and shelvings, folded from their records."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from crowdtwin.site.alarms import Condition


class AlarmState(StrEnum):
    """An alarm enters each at most once, and never one that stands before its present one."""

    RAISED = "raised"
    ESCALATED = "escalated"
    ACKNOWLEDGED = "acknowledged"
    CLEARED = "cleared"


class Key(NamedTuple):
    """At most one alarm is open for each."""

    condition: Condition
    subject: str = ""
    """A zone, a camera, a service or a kind of hazard. Empty for the whole floor."""


class Instant(NamedTuple):
    """A moment by both clocks."""

    run: int
    t: float
    """Site time."""

    wall: float
    """Seconds since 1970."""


class Spot(NamedTuple):
    """In the site's own x and y."""

    x: float
    y: float
    level: str = ""
    zone: str = ""


@dataclass(frozen=True)
class Finding:
    """What set an alarm off."""

    value: float = 0.0
    """People/m², people or seconds, by the condition."""

    limit: float = 0.0
    spot: Spot | None = None
    detail: str = ""
    """A stored text."""


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """One alarm, in the state that it entered `at` an instant."""

    id: str
    key: Key
    severity: str
    finding: Finding
    raised: Instant
    at: Instant
    state: AlarmState = AlarmState.RAISED
    by: str = ""
    """Who acknowledged it."""

    reason: str = ""
    """What they said; or, as a stored text, why it cleared without being seen to be gone."""

    is_shelved: bool = False
    """Raised while shelved, and not escalated since. Nobody is told of such an alarm."""

    @property
    def needs_an_answer(self) -> bool:
        """Whether it is open and not acknowledged."""
        return self.state in (AlarmState.RAISED, AlarmState.ESCALATED)


@dataclass(frozen=True, kw_only=True)
class Shelving:
    """Alarms of one key are kept quiet. One that lasts no time takes them off the shelf."""

    id: str
    key: Key
    at: Instant
    until: float
    """Seconds since 1970."""

    by: str
    reason: str


AlarmRecord = Alarm | Shelving

_ORDER = list(AlarmState)


class AlarmLedger:
    """Repeats and latecomers change nothing."""

    def __init__(self, records: Iterable[AlarmRecord] = ()) -> None:
        self.alarms: dict[str, Alarm] = {}
        """By id, in their latest state."""

        self.open: dict[str, Alarm] = {}
        self.newest: dict[Key, Alarm] = {}
        self.shelvings: dict[str, Shelving] = {}
        self._shelf: dict[Key, Shelving] = {}
        for record in records:
            self.add(record)

    def add(self, record: AlarmRecord) -> None:
        """Take in a record."""
        if isinstance(record, Shelving):
            if record.id not in self.shelvings:
                self.shelvings[record.id] = self._shelf[record.key] = record
            return
        known = self.alarms.get(record.id)
        if known and _ORDER.index(known.state) >= _ORDER.index(record.state):
            return
        self.alarms[record.id] = self.open[record.id] = record
        if record.state is AlarmState.CLEARED:
            del self.open[record.id]
        if known is None or self.newest[record.key].id == record.id:
            self.newest[record.key] = record

    def open_for(self, key: Key) -> Alarm | None:
        """The alarm that is open for a key."""
        newest = self.newest.get(key)
        return newest if newest and newest.id in self.open else None

    def shelf(self, wall: float) -> dict[Key, Shelving]:
        """What is shelved at a time."""
        return {key: each for key, each in self._shelf.items() if each.until > wall}
