"""A time in a timetable: seconds from the start, a time of day, or a date with a time."""

import re
from datetime import date, datetime, time, tzinfo
from typing import Literal, NamedTuple

from crowdtwin.site.moments import is_date

_OF_DAY = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?", re.I)
_DATED = re.compile(
    r"(\d{1,4})([-./])(\d\d?)\2(\d{1,4}),?[T ]+(.+?)\s*(Z|UTC|[-+]\d\d:?\d*)?", re.I
)
_REMEDY = "Write 07:02, 2030-06-01T07:02, or the seconds from the start."


class CallTime(NamedTuple):
    """`seconds` count from the start of a run, from the start of a day, or from 1970."""

    kind: Literal["seconds", "of day", "date"]
    seconds: float


def parse_time(text: str, zone: tzinfo | None) -> CallTime:
    """A date without an offset is in `zone`, or else the machine's. Raises `ValueError`."""
    text = text.strip()
    if re.fullmatch(r"\d+(\.\d*)?", text):
        return CallTime("date" if is_date(float(text)) else "seconds", float(text))
    if _OF_DAY.fullmatch(text):
        return CallTime("of day", _of_day(text))
    if not ((dated := _DATED.fullmatch(text)) and _OF_DAY.fullmatch(dated[5])):
        raise ValueError(f"{text[:40]!r} is not a time. {_REMEDY}")
    day, seconds = _day(*dated.group(1, 2, 3, 4)), _of_day(dated[5])
    if dated[6]:
        zone = time.fromisoformat("00:00" + dated[6].upper().replace("UTC", "Z")).tzinfo
    if not is_date(moment := on_the_clock(day, seconds, zone)):
        raise ValueError(f"{text!r} is too long ago. Check its year.")
    return CallTime("date", moment)


def on_the_clock(day: date, seconds: float, zone: tzinfo | None) -> float:
    """Seconds since 1970 at which clocks read so far into a day. 25:10 is in the next night."""
    days, rest = divmod(int(seconds), 86_400)
    clock = time(rest // 3600, rest // 60 % 60, rest % 60)
    return datetime.combine(date.fromordinal(day.toordinal() + days), clock, zone).timestamp()


def _of_day(text: str) -> float:
    match = _OF_DAY.fullmatch(text)
    assert match
    hours, half = int(match[1]), (match[4] or "").lower()
    if hours > (12 if half else 47):
        raise ValueError(f"{text!r} has no such hour. {_REMEDY}")
    hours = hours % 12 + 12 * (half == "p") if half else hours
    return 3600.0 * hours + 60 * int(match[2]) + int(match[3] or 0)


def _day(first: str, separator: str, second: str, third: str) -> date:
    a, b, c = int(first), int(second), int(third)
    if len(first) == 4:
        return date(a, b, c)
    if len(third) != 4 or (separator != "." and a != b and max(a, b) <= 12):
        written = separator.join((first, second, third))
        raise ValueError(f"{written!r} could be more than one day. Write it as 2030-06-01.")
    return date(c, a, b) if b > 12 else date(c, b, a)
