"""Events as a table: for a spreadsheet, a terminal or a report."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

from crowdtwin.languages.messages import marked, say

COLUMNS = (
    *("time", "site", "kind", "state", "severity", "condition", "subject", "message", "by"),
    *("reason", "simulated", "run", "t", "about", "id"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")
_NAMES = {
    ("alarm", "raised"): marked("Alarm raised"),
    ("alarm", "escalated"): marked("Alarm escalated"),
    ("alarm", "acknowledged"): marked("Alarm acknowledged"),
    ("alarm", "cleared"): marked("Alarm cleared"),
    ("shelving", "shelved"): marked("Alarm shelved"),
    ("shelving", "unshelved"): marked("Alarm unshelved"),
    ("advice", "offered"): marked("Advice offered"),
    ("advice", "accepted"): marked("Advice accepted"),
    ("advice", "rejected"): marked("Advice rejected"),
    ("advice", "expired"): marked("Advice expired"),
    ("advice", "withdrawn"): marked("Advice withdrawn"),
    ("execution", "accepted"): marked("Decided: carry out"),
    ("execution", "rejected"): marked("Decided: reject"),
    ("outcome", ""): marked("Outcome"),
    ("note", ""): marked("Note"),
    ("incident", ""): marked("Incident kept"),
}


def event_name(fields: Mapping[str, Any]) -> str:
    """Its kind and state in words."""
    name = _NAMES.get((fields["kind"], fields["state"]))
    return say(name) if name else f"{fields['kind']} {fields['state']}"


def repeats_a_decision(fields: Mapping[str, Any]) -> bool:
    """Whether a person needs it listed no more, since its execution says the same and more."""
    return fields["kind"] == "advice" and fields["state"] in ("accepted", "rejected")


def events_csv(events: Iterable[Mapping[str, Any]]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles names."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    writer.writerows([_cell(fields.get(column, "")) for column in COLUMNS] for fields in events)
    return text.getvalue().encode("utf-8-sig")


def _cell(value: object) -> object:
    """A spreadsheet would run a text that starts like a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    is_formula = isinstance(value, str) and (
        value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    )
    return f"'{value}" if is_formula else value
