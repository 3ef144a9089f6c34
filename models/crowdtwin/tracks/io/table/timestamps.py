"""Dates and clock times as seconds from the earliest of them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa

from crowdtwin.arrays import Floats
from crowdtwin.tracks.io.rows import BLANKS
from crowdtwin.tracks.io.table.cell_parsing import CellError, distinct

_CLOCK = r"(?:(?P<h>\d{1,3}):)?(?P<m>\d\d?):(?P<s>\d\d(?:[.,]\d+)?)\s?(?P<half>[ap]m)?"
_DATE = r"(?P<a>\d{1,4})[./年-](?P<b>\d\d?)[./月-](?P<c>\d{1,4})日?"
_STAMP = re.compile(rf"(?:{_DATE},?[ T]+)?{_CLOCK}", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_DAY = 86_400
_REMEDY = "Write times as seconds, or like 2025-03-01T12:30:05.4."


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date or a clock time rather than a number."""
    return re.search(r"\d:\d|\d[-/.]\d+[-/.]\d|\dT\d", cell) is not None


def to_seconds(cells: pa.ChunkedArray) -> tuple[Floats, str]:
    """Seconds from the earliest stamp, NaN for a blank, and that earliest stamp."""
    for iso in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
        with suppress(pa.ArrowInvalid):
            cells[:16].cast(iso)
            moments = cells.cast(iso).cast(pa.int64()).to_numpy()
            return (moments - moments.min()) / 1e6, cells[int(moments.argmin())].as_py()
    stamps, which = distinct(cells)
    seconds, earliest = _in_any_style(stamps)
    return seconds[which], earliest


def _in_any_style(stamps: list[str]) -> tuple[Floats, str]:
    """Stamps that are not all ISO 8601.

    01/02/2025 may be in January or February. The order that is possible, or else the one that
    makes the recording shorter, is taken: on one day both give the same seconds.
    """
    given = [index for index, stamp in enumerate(stamps) if stamp.strip().lower() not in BLANKS]
    texts = [stamps[index].strip() for index in given]
    seconds = np.full(len(stamps), np.nan)
    if not texts:
        return seconds, ""
    readings, errors = [], []
    for day_first in (True, False) if re.match(r"\d\d?[./-]\d\d?[./-]", texts[0]) else (True,):
        try:
            readings.append(np.array([_microseconds(text, day_first) for text in texts], np.int64))
        except CellError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    moments = min(readings, key=np.ptp)
    if moments.min() >= 0 and 23 * 3600e6 < moments.max() < _DAY * 1e6:
        moments = _over_midnight(moments)
    seconds[given] = (moments - moments.min()) / 1e6
    return seconds, texts[int(moments.argmin())]


def _over_midnight(moments: np.ndarray) -> np.ndarray:
    """Clock times without a date: a pause of over half a day is where the recording began."""
    ordered = np.sort(moments)
    pauses = np.diff(ordered)
    if not len(pauses) or pauses.max() < _DAY * 1e6 / 2:
        return moments
    return np.where(moments <= ordered[pauses.argmax()], moments + _DAY * 10**6, moments)


def _microseconds(text: str, day_first: bool) -> int:
    try:
        moment = datetime.fromisoformat(text.removesuffix(" UTC"))
    except ValueError:
        pass
    else:
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // _MICROSECOND
    match = _STAMP.fullmatch(text)
    if not match:
        raise CellError(text, f"is not a time. {_REMEDY}")
    hours, minutes, seconds = match["h"], match["m"], match["s"].replace(",", ".")
    if hours is None and (match["a"] or match["half"]):
        hours, minutes, seconds = minutes, seconds, "0"
    hour = int(hours or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    since_midnight = round((hour * 3600 + float(minutes) * 60 + float(seconds)) * 1e6)
    if not match["a"]:
        return since_midnight
    a, b, c = (int(match[part]) for part in "abc")
    year, month, day = (a, b, c) if len(match["a"]) > 2 else (c, b, a) if day_first else (c, a, b)
    try:
        midnight = datetime(year + 2000 * (year < 100), month, day, tzinfo=UTC)
    except ValueError:
        raise CellError(text, f"is not a date. {_REMEDY}") from None
    return (midnight - _EPOCH) // _MICROSECOND + since_midnight
