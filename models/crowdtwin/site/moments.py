"""A time in a site file: seconds into a run, or a date and time."""

import re
from datetime import date, datetime, time
from typing import Annotated, Any

from pydantic import BeforeValidator, NonNegativeFloat, WithJsonSchema

FIRST_DATE = 1e9
"""From this number on, a time is a date: seconds since 1970, which reached it in 2001."""

_REMEDY = (
    "Write a date and time such as 2030-06-01T18:30 or 2030-06-01T18:30+02:00, "
    "or the seconds from the start."
)


def is_date(at: float) -> bool:
    """Whether a time is a fixed moment, as opposed to seconds into a run."""
    return at >= FIRST_DATE


def _seconds(given: Any) -> Any:
    """A date and time as seconds since 1970, in the machine's zone unless it has an offset."""
    if isinstance(given, date | time):
        given = given.isoformat()
    if not isinstance(given, str):
        return given
    text = given.strip()
    if re.match(r"\d{1,2}:\d\d", text):
        raise ValueError(f"a time of day does not say which day. {_REMEDY}")
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        raise ValueError(f"this date has no time of day. {_REMEDY}")
    try:
        return float(text)
    except ValueError:
        pass
    try:
        seconds = datetime.fromisoformat(re.sub(r" +(?=[-+Z])", "", text.upper())).timestamp()
    except (ValueError, OverflowError, OSError):
        raise ValueError(f"this is neither a number nor a date and time. {_REMEDY}") from None
    if not is_date(seconds):
        raise ValueError("this date is too long ago. Check its year.")
    return seconds


Moment = Annotated[
    NonNegativeFloat,
    BeforeValidator(_seconds),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0}, {"type": "string"}]}),
]
