"""A timetable as it is planned."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple, Protocol

from crowdtwin.site.call_times import CallTime, on_the_clock
from crowdtwin.site.expected_arrivals import DAYS, ArrivalTimetable
from crowdtwin.site.moments import is_date


class Entry(NamedTuple):
    """A row of a timetable."""

    time: CallTime
    trip: str = ""
    people: float | None = None


class Planned(Protocol):
    """Where the calls of one timetable come from."""

    def between(self, start: float, stop: float, started: float) -> Iterable[Entry]:
        """Those of a period and maybe more, with site times. The run began at `started`."""


@dataclass(frozen=True)
class Listed:
    """The entries of a site file or a CSV file."""

    entries: Sequence[Entry]
    part: ArrivalTimetable
    zone: tzinfo | None

    def between(self, start: float, stop: float, started: float) -> Iterator[Entry]:
        """See `Planned.between`."""
        days = [
            day
            for day in days_around(start, stop, self.zone)
            if not self.part.days or DAYS[day.weekday()] in self.part.days
        ]
        for entry in self.entries:
            kind, seconds = entry.time
            if kind == "of day":
                times = [on_the_clock(day, seconds, self.zone) for day in days]
            elif kind == "seconds" and (every := self.part.every):
                first, last = ((at - started - seconds) / every for at in (start, stop))
                rounds = range(max(math.ceil(first), 0), math.floor(last) + 1)
                times = [started + seconds + every * number for number in rounds]
            else:
                times = [seconds + started * (kind == "seconds")]
            yield from (entry._replace(time=CallTime("date", at)) for at in times)


def days_around(start: float, stop: float, zone: tzinfo | None) -> list[date]:
    """The days whose services may run in a period. A clock that counts from 0 has none."""
    if not is_date(start):
        return []
    first, last = (datetime.fromtimestamp(at, zone).date() for at in (start, stop))
    return [first + timedelta(days) for days in range(-2, (last - first).days + 2)]
