"""The calls of a site's timetables, as planned and as last reported."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from zoneinfo import ZoneInfo

from crowdtwin.site.call_times import parse_time
from crowdtwin.site.expected_arrivals import ArrivalTimetable
from crowdtwin.site.site import Site
from crowdtwin.twin.demand import csv_timetable, gtfs
from crowdtwin.twin.demand.planned import Entry, Listed, Planned

LONGEST_DELAY = 6 * 3600.0
"""Seconds. An update is about the call that is due within so long of it."""

SAME_TIME = 30.0
"""Seconds within which an update's time names a planned call."""


@dataclass(frozen=True)
class Call:
    """One load of people."""

    timetable: str
    due: float
    """The planned site time."""

    people: float
    trip: str = ""
    delay: float | None = None
    """Seconds, if a delay has been reported."""

    is_load_reported: bool = False


@dataclass(frozen=True, kw_only=True)
class Update:
    """What was reported at site time `t` of the call with this `trip`, or else due at `due`."""

    t: float
    timetable: str
    trip: str = ""
    due: float | None = None
    delay: float | None = None
    people: float | None = None
    cancelled: bool = False


class Schedule:
    """All of a site's timetables. Their files are read once, and a bad one is an `InputError`."""

    def __init__(self, site: Site) -> None:
        self._parts, self.zone = site.timetables, time_zone(site)
        self._planned = {name: _planned(part, self.zone) for name, part in self._parts.items()}

    def planned(self, name: str, start: float, stop: float, started: float = 0.0) -> list[Call]:
        """The calls of one timetable that are due in a period, in order."""
        usual = self._parts[name].people
        calls = (
            Call(name, at, usual if people is None else people, trip)
            for (_, at), trip, people in self._planned[name].between(start, stop, started)
            if start <= at <= stop
        )
        return sorted(calls, key=lambda call: call.due)

    def reported(
        self, name: str, start: float, stop: float, started: float, updates: Iterable[Update]
    ) -> list[Call]:
        """The calls that take place in a period, after the `updates`, in order."""
        own = [update for update in updates if update.timetable == name]
        early = max((update.delay or 0.0 for update in own), default=0.0)
        calls = self.planned(name, start - max(early, 0), stop + 900 * bool(own), started)
        cancelled: dict[int, bool] = {}
        for update in own:
            index = _named(calls, update)
            if index is None and update.due is not None:
                index = len(calls)
                calls.append(Call(name, update.due, self._parts[name].people, update.trip))
            if index is not None:
                calls[index], cancelled[index] = _updated(calls[index], update), update.cancelled
        running = (call for index, call in enumerate(calls) if not cancelled.get(index))
        return sorted((c for c in running if start <= expected_at(c) <= stop), key=expected_at)

    def knows(self, update: Update, started: float) -> bool:
        """Whether an update is about a planned call."""
        period = update.t - LONGEST_DELAY, update.t + LONGEST_DELAY
        return _named(self.planned(update.timetable, *period, started), update) is not None


def expected_at(call: Call) -> float:
    """The site time of a call, with its delay."""
    return call.due + (call.delay or 0.0)


def time_zone(site: Site) -> tzinfo | None:
    """None stands for the machine's."""
    return ZoneInfo(site.time_zone) if site.time_zone else None


def _named(calls: Sequence[Call], update: Update) -> int | None:
    near, reach = (update.t, LONGEST_DELAY) if update.due is None else (update.due, SAME_TIME)
    rows = (
        index
        for index, call in enumerate(calls)
        if abs(call.due - near) <= reach and (not update.trip or call.trip == update.trip)
    )
    return min(rows, key=lambda index: abs(calls[index].due - near), default=None)


def _updated(call: Call, update: Update) -> Call:
    if update.delay is not None:
        call = replace(call, delay=update.delay)
    if update.people is not None:
        call = replace(call, people=update.people, is_load_reported=True)
    return call


def _planned(part: ArrivalTimetable, zone: tzinfo | None) -> Planned:
    if part.gtfs:
        return gtfs.read_feed(part.gtfs, arriving=part.after >= 0)
    if part.file:
        return Listed(csv_timetable.read_entries(part.file, zone), part, zone)
    return Listed([Entry(parse_time(str(at), zone)) for at in part.times], part, zone)
