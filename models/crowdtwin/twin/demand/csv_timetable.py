"""Reading a timetable from a CSV file."""

import csv
import io
import re
from datetime import tzinfo
from pathlib import Path

from crowdtwin.errors import InputError
from crowdtwin.site.call_times import parse_time
from crowdtwin.site.expected_arrivals import MAX_LOAD
from crowdtwin.text import cannot_read, decode
from crowdtwin.twin.demand.planned import Entry

MAX_BYTES = 5_000_000
HEAD_LINES = 50

COLUMNS = {
    "time": ("time", "arrival", "arrival time", "arrives", "due"),
    "date": ("date",),
    "people": ("people", "load", "passengers", "count"),
    "trip": ("trip", "trip id", "train", "id", "name"),
}


def read_entries(path: Path, zone: tzinfo | None) -> list[Entry]:
    """Each row under the header. Dates without an offset are in `zone`."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise cannot_read(path, error) from None
    if len(content) > MAX_BYTES:
        raise InputError(f"a timetable may have {MAX_BYTES // 10**6} MB. Split it.", file=path)
    lines = list(io.StringIO(decode(content)[0], newline=None))
    start, separator, header = _header(lines, path)
    rows, entries = csv.reader(lines[start + 1 :], delimiter=separator, skipinitialspace=True), []
    try:
        for row in rows:
            if any(map(str.strip, row)) and _plain(row) != header and row[0][:1] != "#":
                entries.append(_entry(header, row, zone))
    except (ValueError, csv.Error) as error:
        raise InputError(str(error), file=path, place=f"line {start + 1 + rows.line_num}") from None
    if not entries:
        raise InputError("this timetable has no calls. Add a row for each.", file=path)
    return entries


def _header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:HEAD_LINES]):
        separator = max(",;\t|", key=line.count)
        cells = _plain(next(csv.reader([line[:10_000]], delimiter=separator), []))
        if set(cells) & set(COLUMNS["time"]):
            return number, separator, cells
    raise InputError("no column is named `time`. Add a header, such as time,people.", file=path)


def _plain(cells: list[str]) -> list[str]:
    return [" ".join(re.sub(r'\(.*\)|[-_"]', " ", cell).casefold().split()) for cell in cells]


def _entry(header: list[str], row: list[str], zone: tzinfo | None) -> Entry:
    if any(map(str.strip, row[len(header) :])):
        raise ValueError("this row has more cells than the header. Put quotes around any comma.")
    given = dict(zip(header, (" ".join(cell.split()) for cell in row), strict=False))
    cells = {
        column: next((given.get(name, "") for name in names if name in header), "")
        for column, names in COLUMNS.items()
    }
    time = parse_time(f"{cells['date']} {cells['time']}", zone)
    return Entry(time, cells["trip"], _people(cells["people"]) if cells["people"] else None)


def _people(cell: str) -> float:
    """Nobody counts thousandths of people, so three digits after a mark are thousands."""
    plain = re.sub(r"[.,'’\s](?=\d{3}([^\deE]|$))", "", cell).replace(",", ".")
    if not re.fullmatch(r"\+?\d+(\.\d*)?([eE]\+?\d\d?)?", plain) or float(plain) > MAX_LOAD:
        raise ValueError(f"{cell[:40]!r} is no number of people from 0 to {MAX_LOAD:,.0f}.")
    return float(plain)
