"""What announces arrivals before a camera shows them: timetables, and counts from upstream."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    ValidationInfo,
    model_validator,
)

from crowdtwin.site.call_times import parse_time
from crowdtwin.site.section import BadKey, Section, beside

MAX_LOAD = 200_000.0
"""People of one call."""

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def _zone(name: str) -> str:
    known = {zone.casefold(): zone for zone in available_timezones()}
    if (zone := known.get(name.strip().replace(" ", "_").casefold())) is None:
        raise ValueError("there is no such time zone. Give one such as Europe/Berlin, or UTC.")
    return ZoneInfo(zone).key


def _file(name: Any, info: ValidationInfo) -> Any:
    return beside(info, str(name)) if isinstance(name, str | Path) else name


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _time(given: Any) -> Any:
    parse_time(text := given.isoformat() if hasattr(given, "isoformat") else str(given), None)
    return text


def _day(given: Any) -> str:
    return str(given).strip().casefold()[:3]


TimeZone = Annotated[str, AfterValidator(_zone)]
File = Annotated[Path, BeforeValidator(_file)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Day = Annotated[Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"], BeforeValidator(_day)]


class GtfsStops(Section):
    """The calls of a GTFS feed at some of its stops, in the feed's own time zone."""

    feed: File
    """A zip file or a folder."""

    stops: Names = Field(min_length=1)
    """By `stop_id` or `stop_name`. A station stands for all its platforms."""

    routes: Names = ()
    """By `route_id` or `route_short_name`. Unset: all."""


class _Announced(Section):
    entrance: str
    """The entrance that they come by."""

    destinations: dict[str, NonNegativeFloat] = {}
    """The share bound for each exit, or for what exits `leads_to`. Unset: as was learnt."""


class ArrivalTimetable(_Announced):
    """Calls, as of trains, that each bring a load of people. Further ones can be pushed."""

    people: float = Field(ge=0, le=MAX_LOAD)
    """The usual load of a call."""

    over: float = Field(30.0, ge=2, le=14_400)
    """Seconds within which a load comes in."""

    after: float = Field(0.0, ge=-14_400, le=3600)
    """Seconds from a call's time to its first person. Negative where they come before it."""

    times: Annotated[
        tuple[Annotated[str | float, BeforeValidator(_time)], ...], BeforeValidator(_listed)
    ] = ()
    """Times of day such as `"07:02"`, dates with a time, or seconds from the start."""

    every: float | None = Field(None, ge=10)
    """Seconds after which each of the `times` that is in seconds comes again, for ever."""

    days: Annotated[tuple[Day, ...], BeforeValidator(_listed)] = ()
    """The days on which times of day hold. Unset: all."""

    file: File | None = None
    """A CSV file with a column `time`, and optionally `people`, `trip` and `date`."""

    gtfs: GtfsStops | None = None
    """A GTFS feed."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(map(bool, (self.times, self.file, self.gtfs))) > 1:
            raise ValueError("give only one of `times`, `file` and `gtfs`. Add a second timetable.")
        is_in_seconds = (parse_time(str(at), None).kind == "seconds" for at in self.times)
        if self.every and not (self.times and all(is_in_seconds)):
            raise BadKey("every", "this goes with `times` in seconds. List the times of day.")
        if self.days and self.gtfs:
            raise BadKey("days", "a GTFS feed has its own calendar. Delete this.")
        return self


class Upstream(_Announced):
    """A camera or a gate line that counts people on their way here."""

    travel: float = Field(gt=0, le=1800)
    """Their usual seconds from there to the entrance."""

    share: float = Field(1.0, gt=0, le=10)
    """How many come here for each one who is counted."""

    line: str | None = None
    """One of the site's `lines`, on floor that is not joined to the entrance. Unset: the counts
    are pushed over gRPC."""

    towards: Literal["right", "left"] = "right"
    """The side of that line to which they cross, as seen along it from its first point."""
