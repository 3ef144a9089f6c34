"""The steps and outlooks of a past period: from the log, or from an incident that kept them."""

import hashlib
import heapq
import math
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from google.protobuf.message import DecodeError

from crowdtwin.clock import EPSILON, STALE_OUTLOOK
from crowdtwin.errors import InputError
from crowdtwin.languages.messages import stored
from crowdtwin.site.moments import is_date
from crowdtwin_services.runtime.bus.interface import Record
from crowdtwin_services.runtime.bus.journal import Journal, decode
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.past_outlooks import restored_outlook
from crowdtwin_services.wire.topics import TOPICS

LONGEST_INCIDENT = 3600.0
PART_BYTES = 2**20

STRAYS = 50
"""Records in a row from outside a period after which it is taken to be over."""

Stream = TypeVar("Stream", pb.Tracks, pb.PastOutlook)
Stamped = tuple[float, Stream]
"""With the time of its publication, in seconds since 1970."""


@dataclass(frozen=True)
class Period:
    """From one site time to another, in one run."""

    site: str
    run: int
    start: float
    stop: float

    def holds(self, header: pb.Header) -> bool:
        """Whether a message lies in it."""
        return header.run == self.run and self.start - EPSILON <= header.t <= self.stop + EPSILON

    def from_earlier(self, seconds: float) -> "Period":
        """The same, begun sooner."""
        return Period(self.site, self.run, self.start - seconds, self.stop)


def steps_of(journal: Journal, period: Period) -> Iterator[Stamped[pb.Tracks]]:
    """Each once, the oldest first."""
    for published, step in _stored_steps(journal, period):
        with suppress(DecodeError):
            yield published, journal.folding.unfold(step)


def outlooks_of(journal: Journal, period: Period) -> Iterator[pb.Outlook]:
    """Each once, the oldest first."""
    for _, past in _stored_outlooks(journal, period):
        with suppress(DecodeError, zlib.error):
            yield restored_outlook(past, journal.folding)


def site_time_at(journal: Journal, site: str, time: float) -> tuple[int | None, float]:
    """The run and the site time at a wall-clock time. Seconds into a run stay, with no run."""
    if not is_date(time) or math.isinf(time):
        return None, time
    newest = journal.last(pb.Tracks, site)
    if newest is None or not newest.header.run:
        return 0, time
    later = journal.bus.search(TOPICS[pb.Tracks], site, lambda record: record.stamp >= time * 1e9)
    header = next((decode(record) for record in later), newest).header
    return header.run, header.t


def keep(journal: Journal, wanted: Period, *, by: str, title: str) -> pb.Incident:
    """Copy a period to where nothing expires. One that is kept already is returned as it is."""
    if not 0 < wanted.stop - wanted.start <= LONGEST_INCIDENT:
        raise InputError(stored("An incident lasts up to an hour. Keep a longer one in parts."))
    times = [step.header.t for _, step in _stored_steps(journal, wanted)]
    if not times:
        raise InputError(stored("The log has no tracks of this period. They are kept for 7 days."))
    period = Period(wanted.site, wanted.run, times[0], times[-1])
    name = hashlib.sha256(repr(period).encode()).hexdigest()[:32]
    if known := next((i for i in journal.history(pb.Incident, period.site) if i.id == name), None):
        return known
    incident = pb.Incident(
        header=pb.Header(site=period.site, run=period.run, t=period.start),
        id=name,
        by=by,
        title=title,
        start=period.start,
        stop=period.stop,
        kept_at=time.time(),
    )
    for part in _parts(journal, period):
        part.incident_id = name
        journal.publish(part)
        incident.parts += 1
    # Last, so that an incident that is listed is whole.
    journal.publish(incident)
    return incident


def _parts(journal: Journal, period: Period) -> Iterator[pb.IncidentPart]:
    records: Iterator[Stamped[pb.Tracks] | Stamped[pb.PastOutlook]] = heapq.merge(
        _stored_steps(journal, period),
        _stored_outlooks(journal, period.from_earlier(STALE_OUTLOOK)),
        key=lambda stamped: stamped[1].header.t,
    )
    part, size = None, 0
    for published, message in records:
        part = part or pb.IncidentPart(header=message.header)
        part.stop = message.header.t
        if isinstance(message, pb.Tracks):
            part.tracks.append(zlib.compress(message.SerializeToString()))
            part.published.append(published)
            size += len(part.tracks[-1])
        else:
            part.outlooks.append(message)
            size += len(message.outlook)
        if size > PART_BYTES:
            yield part
            part, size = None, 0
    if part:
        yield part


def kept_steps(
    journal: Journal, incident: pb.Incident, period: Period
) -> Iterator[Stamped[pb.Tracks]]:
    """An incident's steps in a period, as they are stored."""
    for part in _kept_parts(journal, incident, period):
        for published, packed in zip(part.published, part.tracks, strict=True):
            if period.holds((step := pb.Tracks.FromString(zlib.decompress(packed))).header):
                yield published, step


def _stored_steps(journal: Journal, period: Period) -> Iterator[Stamped[pb.Tracks]]:
    kept = (kept_steps(journal, incident, period) for incident in _incidents(journal, period))
    logged = (each for each in _logged(journal, pb.Tracks, period) if not each[1].last)
    return _merged([logged, *kept])


def _stored_outlooks(journal: Journal, period: Period) -> Iterator[Stamped[pb.PastOutlook]]:
    def kept(incident: pb.Incident) -> Iterator[Stamped[pb.PastOutlook]]:
        for part in _kept_parts(journal, incident, period):
            yield from ((0.0, past) for past in part.outlooks if period.holds(past.header))

    logged = _logged(journal, pb.PastOutlook, period)
    return _merged([logged, *map(kept, _incidents(journal, period))])


def _merged(sources: Iterable[Iterator[Stamped[Stream]]]) -> Iterator[Stamped[Stream]]:
    last = -math.inf
    for stamped in heapq.merge(*sources, key=lambda stamped: stamped[1].header.t):
        if stamped[1].header.t > last:
            last = stamped[1].header.t
            yield stamped


def _incidents(journal: Journal, period: Period) -> list[pb.Incident]:
    return [
        incident
        for incident in journal.history(pb.Incident, period.site)
        if incident.header.run == period.run
        and incident.start - STALE_OUTLOOK <= period.stop
        and period.start <= incident.stop
    ]


def _kept_parts(
    journal: Journal, incident: pb.Incident, period: Period
) -> Iterator[pb.IncidentPart]:
    since = journal.stamped(pb.IncidentPart, period.site, since=incident.kept_at - 1.0)
    for part in islice((p for _, p in since if p.incident_id == incident.id), incident.parts):
        if part.header.t > period.stop:
            return
        if part.stop >= period.start:
            yield part


def _logged(journal: Journal, kind: type[Stream], period: Period) -> Iterator[Stamped[Stream]]:
    """Found by bisection, since a week of a site's tracks takes a minute to read."""
    newest = journal.last(kind, period.site)
    # A site is mostly rehearsed first, and then goes live.
    live_rank = math.inf if newest and not newest.header.run else 0

    rank = period.run or live_rank

    def read(record: Record) -> Stream | None:
        with suppress(DecodeError):
            return message if isinstance(message := decode(record), kind) else None
        return None

    def place(header: pb.Header) -> tuple[float, float]:
        return header.run or live_rank, header.t

    def has_reached(record: Record) -> bool:
        return (message := read(record)) is None or place(message.header) >= (
            rank,
            period.start - EPSILON,
        )

    strays = 0
    for record in journal.bus.search(TOPICS[kind], period.site, has_reached):
        if (message := read(record)) is None:
            continue
        if period.holds(message.header):
            strays = 0
            yield record.stamp / 1e9, message
        elif place(message.header) > (rank, period.stop) and (strays := strays + 1) > STRAYS:
            return
