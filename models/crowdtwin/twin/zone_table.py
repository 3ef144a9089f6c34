"""Zone readings over time, as a CSV file."""

import csv
from collections.abc import Iterable, Mapping
from os import PathLike

from crowdtwin.atomic import atomic_path
from crowdtwin.tracks.io.rows import FORMULA_STARTS
from crowdtwin.twin.zone_readings import ZoneReading

COLUMNS = "t", "zone", "count", "density", "sight"


def save_zone_readings(
    path: str | PathLike[str],
    steps: Iterable[tuple[float, Mapping[str, ZoneReading]]],
    levels: Mapping[str, str],
) -> None:
    """A row for each zone at each time. Count and density are empty where there is no data.

    If zones have `levels`, a last column gives them.
    """
    has_levels = any(levels.values())
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow([*COLUMNS, "level"] if has_levels else COLUMNS)
        for t, zones in steps:
            for name, reading in zones.items():
                density = None if reading.density is None else round(reading.density, 3)
                row = [t, inert(name), reading.count, density, reading.sight.name.lower()]
                table.writerow([*row, inert(levels.get(name, ""))] if has_levels else row)


def inert(name: str) -> str:
    """A name that no spreadsheet takes for a formula."""
    return "'" * name.startswith(FORMULA_STARTS) + name
