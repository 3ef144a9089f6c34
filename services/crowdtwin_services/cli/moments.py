"""The times that `--from` and `--to` take."""

import math
import re
import time
from datetime import datetime, tzinfo

from crowdtwin.errors import InputError

MOMENT = (
    "A date and time such as 2026-12-21T17:30, a time ago such as 2h, or seconds into a recording "
    "or drill."
)
_UNITS = {"min": 60, "h": 3600, "d": 86400}


def seconds(text: str | None, flag: str, default: float, zone: tzinfo | None = None) -> float:
    """Since 1970, or into a run. A time with no offset is in `zone`, or else in the machine's."""
    if text is None:
        return default
    if ago := re.fullmatch(r"(\d+(?:\.\d+)?) ?(min|h|d)", text.strip().lower()):
        return time.time() - float(ago[1]) * _UNITS[ago[2]]
    try:
        if math.isnan(number := float(text)):
            raise ValueError
        return number
    except ValueError:
        try:
            moment = datetime.fromisoformat(text.strip())
            return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
        except (ValueError, OverflowError):
            raise InputError(f"{text!r} is no time. {MOMENT}", place=flag) from None
