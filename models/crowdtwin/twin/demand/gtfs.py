"""Reading the calls at some stops from a GTFS Schedule feed."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import IO, TYPE_CHECKING
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from crowdtwin.errors import InputError
from crowdtwin.site.call_times import CallTime, on_the_clock
from crowdtwin.site.checks import require_name
from crowdtwin.site.expected_arrivals import GtfsStops
from crowdtwin.text import cannot_read
from crowdtwin.twin.demand.planned import Entry, days_around

if TYPE_CHECKING:
    import pandas as pd

MAX_BYTES = 4_000_000_000
"""Of one table, unpacked."""

MAX_CALLS = 200_000
ROWS_AT_ONCE = 500_000
NOON = 43_200
WEEK = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


@dataclass(frozen=True)
class Feed:
    """The calls of each service, in seconds into its day."""

    zone: ZoneInfo
    calls: Mapping[str, list[tuple[float, str]]]
    weeks: Mapping[str, tuple[str, str, list[bool]]]
    """Each service's first and last date, and its days of the week."""

    exceptions: Mapping[tuple[str, str], bool]
    """Whether a service runs on a date, whatever its week says."""

    def between(self, start: float, stop: float, started: float) -> Iterator[Entry]:
        """See `Planned.between`."""
        for day in days_around(start, stop, self.zone):
            # GTFS counts from 12 hours before noon, which is not midnight when the clocks change.
            origin = on_the_clock(day, NOON, self.zone) - NOON
            for service, calls in self.calls.items():
                if self._runs(service, day):
                    due = ((origin + seconds, trip) for seconds, trip in calls)
                    yield from (Entry(CallTime("date", t), n) for t, n in due if start <= t <= stop)

    def _runs(self, service: str, day: date) -> bool:
        text = f"{day:%Y%m%d}"
        first, last, days = self.weeks.get(service, ("", "", []))
        return self.exceptions.get((service, text), first <= text <= last and days[day.weekday()])


def read_feed(chosen: GtfsStops, *, arriving: bool) -> Feed:
    """The arrivals at which people may get off, or else the departures at which they may get on."""
    try:
        files = list(chosen.feed.iterdir()) if chosen.feed.is_dir() else [chosen.feed]
        return _read(chosen, arriving, max((f.stat().st_mtime_ns for f in files), default=0))
    except InputError as error:
        raise InputError(error.problem, file=chosen.feed, place=error.place) from None
    except OSError as error:
        raise cannot_read(chosen.feed, error) from None
    except (zipfile.BadZipFile, zlib.error):
        problem = "this is no zip file, or it is damaged. Fetch the feed again."
        raise InputError(problem, file=chosen.feed) from None


@lru_cache(maxsize=64)
def _read(chosen: GtfsStops, arriving: bool, changed: int) -> Feed:
    path, calls = chosen.feed, dict[str, list[tuple[float, str]]]()
    column, barred = (
        ("arrival_time", "drop_off_type") if arriving else ("departure_time", "pickup_type")
    )
    times = ["trip_id", "stop_id", "arrival_time", "departure_time"]
    stops = _table(path, "stop_times", times, [barred], only=("stop_id", _stop_ids(chosen)))
    stops = stops[stops[barred] != "1"]
    trips = _table(
        path, "trips", ["trip_id", "route_id", "service_id"], only=("trip_id", {*stops.trip_id})
    )
    if unknown := sorted({*stops.trip_id} - {*trips.trip_id}):
        problem = (
            f"trip {unknown[0]!r} is not in trips.txt, so its days are not known. Mend the feed."
        )
        raise InputError(problem, place="stop_times.txt")
    if chosen.routes:
        trips = trips[trips.route_id.isin(_route_ids(chosen))]
    services = dict(zip(trips.trip_id, trips.service_id, strict=True))
    repeats, count = _repeats(path, set(services)), 0
    for trip, own, other in zip(stops.trip_id, stops[column], stops.departure_time, strict=True):
        if trip in services:
            seconds, shifts = _seconds(own or other, trip), repeats.get(trip, [0.0])
            calls.setdefault(services[trip], []).extend((seconds + s, trip) for s in shifts)
            if (count := count + len(shifts)) > MAX_CALLS:
                raise InputError(f"these stops have over {MAX_CALLS:,} calls. Choose fewer.")
    if not calls:
        raise InputError("no trip calls at these stops. Check `stops` and `routes`.")
    weeks = _table(path, "calendar", ["service_id", "start_date", "end_date", *WEEK], needed=False)
    dates = _table(path, "calendar_dates", ["service_id", "date", "exception_type"], needed=False)
    if weeks.empty and dates.empty:
        raise InputError("this feed has neither calendar.txt nor calendar_dates.txt.")
    for text in {*weeks.start_date, *weeks.end_date, *dates.date}:
        if not (len(text) == 8 and text.isdigit()):
            raise InputError(f"{text!r} is no date such as 20300601.", place="calendar")
    return Feed(
        _zone(path),
        calls,
        {row[0]: (row[1], row[2], [day == "1" for day in row[3:]]) for row in weeks.to_numpy()},
        {(row[0], row[1]): row[2] == "1" for row in dates.to_numpy() if row[0] in calls},
    )


def _zone(path: Path) -> ZoneInfo:
    name = next(iter(_table(path, "agency", ["agency_timezone"]).agency_timezone), "")
    try:
        return ZoneInfo(name)
    except (ValueError, OSError, ZoneInfoNotFoundError):
        raise InputError(f"{name!r} is no time zone.", place="agency.txt") from None


def _stop_ids(chosen: GtfsStops) -> set[str]:
    stops = _table(chosen.feed, "stops", ["stop_id"], ["stop_name", "parent_station"])
    named = _ids(chosen.stops, stops, "stop_id", "stop_name", "stop")
    return named | set(stops.stop_id[stops.parent_station.isin(named)])


def _route_ids(chosen: GtfsStops) -> set[str]:
    routes = _table(chosen.feed, "routes", ["route_id"], ["route_short_name"])
    return _ids(chosen.routes, routes, "route_id", "route_short_name", "route")


def _ids(
    names: tuple[str, ...], table: "pd.DataFrame", key: str, label: str, kind: str
) -> set[str]:
    found = set()
    for name in names:
        rows = table[key] == name
        rows = rows if rows.any() else table[label].str.casefold() == name.casefold()
        if not rows.any():
            known = dict.fromkeys(filter(None, [*table[label], *table[key]]))
            if len(known) > 20:
                raise InputError(f"there is no {kind} {name!r}. Look it up in {kind}s.txt.")
            require_name(name, known, kind)
        found |= set(table[key][rows])
    return found


def _repeats(path: Path, trips: set[str]) -> dict[str, list[float]]:
    """For trips that run by frequency, the seconds by which each run follows the listed one."""
    columns = ["trip_id", "start_time", "end_time", "headway_secs"]
    periods = _table(path, "frequencies", columns, needed=False, only=("trip_id", trips))
    if periods.empty:
        return {}
    listed = _table(
        path, "stop_times", ["trip_id", "departure_time"], only=("trip_id", {*periods.trip_id})
    )
    firsts, repeats = dict[str, float](), dict[str, list[float]]()
    for trip, text in listed[listed.departure_time != ""].to_numpy():
        firsts[trip] = min(_seconds(text, trip), firsts.get(trip, float("inf")))
    for trip, start, end, headway in periods.to_numpy():
        if not headway.isdigit() or not int(headway):
            raise InputError(f"trip {trip} has no headway in seconds.", place="frequencies.txt")
        starts = range(int(_seconds(start, trip)), int(_seconds(end, trip)), int(headway))
        repeats.setdefault(trip, []).extend(at - firsts.get(trip, 0.0) for at in starts)
    return repeats


def _seconds(text: str, trip: str) -> float:
    parts = text.split(":")
    if len(parts) not in (2, 3) or not all(p.isdigit() and len(p) <= 2 for p in parts):
        raise InputError(f"trip {trip} has {text!r} for a time. It needs one such as 07:02:00.")
    return float(sum(int(part) * 60 ** (2 - place) for place, part in enumerate(parts)))


def _table(
    path: Path,
    name: str,
    columns: list[str],
    optional: list[str] | None = None,
    *,
    needed: bool = True,
    only: tuple[str, set[str]] | None = None,
) -> "pd.DataFrame":
    """The columns as text, and of the rows `only` those with one of some values in a column."""
    import pandas as pd

    wanted, parts = [*columns, *(optional or ())], []
    with ExitStack() as stack:
        if (file := _opened(path, f"{name}.txt", stack)) is None:
            if needed:
                raise InputError(f"this feed has no {name}.txt.")
            return pd.DataFrame(columns=wanted)
        try:
            for part in pd.read_csv(
                file,
                dtype=str,
                na_filter=False,
                index_col=False,
                usecols=lambda column: str(column).strip().lower() in wanted,
                encoding="utf-8-sig",
                encoding_errors="replace",
                skipinitialspace=True,
                chunksize=ROWS_AT_ONCE,
            ):
                part.columns = part.columns.str.strip().str.lower()
                if missing := [column for column in columns if column not in part]:
                    problem = f"there is no column {missing[0]}. Name all in line 1, with commas."
                    raise InputError(problem, place=f"{name}.txt")
                rows = part[part[only[0]].str.strip().isin(only[1])] if only else part
                rows = rows.reindex(columns=wanted, fill_value="").map(str.strip)
                parts.append(rows[rows[columns[0]] != ""])
        except pd.errors.EmptyDataError:
            pass
        except pd.errors.ParserError as error:
            raise InputError(f"this is no CSV table: {error}", place=f"{name}.txt") from None
    return pd.concat(parts) if parts else pd.DataFrame(columns=wanted)


def _opened(path: Path, name: str, stack: ExitStack) -> IO[bytes] | None:
    too_large = InputError(f"this has over {MAX_BYTES // 10**9} GB. Cut the feed.", place=name)
    if path.is_dir():
        file = next((file for file in path.iterdir() if file.name.lower() == name), None)
        if file and file.stat().st_size > MAX_BYTES:
            raise too_large
        return stack.enter_context(file.open("rb")) if file else None
    archive = stack.enter_context(zipfile.ZipFile(path))
    inner = next((i for i in archive.infolist() if Path(i.filename).name.lower() == name), None)
    if inner and inner.file_size > MAX_BYTES:
        raise too_large
    return stack.enter_context(archive.open(inner)) if inner else None
