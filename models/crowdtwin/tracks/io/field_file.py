"""Density fields over time, as a Parquet file with a row for each cell at each step."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from crowdtwin.atomic import atomic_path
from crowdtwin.errors import InputError
from crowdtwin.text import read_bytes
from crowdtwin.tracks.density_field import CELL, DensityField, cells_at

KIND, VERSION = "density field", 1
COLUMNS = "t", "x", "y", "density", "vx", "vy", "variance"
"""Seconds, the cell's centre in metres, people/m², m/s, and the variance of that density."""

LARGEST, MOST_ROWS = 2_000_000_000, 200_000_000


def check_field_path(path: str | PathLike[str]) -> None:
    """Refuse, before long work, a name that is not a Parquet file's."""
    if Path(path).suffix.lower() != ".parquet" or Path(path).is_dir():
        raise InputError(
            "a density field is Parquet. Name a file that ends in .parquet.", file=path
        )


def save_fields(path: str | PathLike[str], fields: Mapping[float, DensityField]) -> None:
    """Write the field of each time."""
    check_field_path(path)
    parts = [
        np.column_stack([np.full(len(f), t), f.xy, f.density, f.velocity, f.variance / CELL**4])
        for t, f in fields.items()
    ]
    columns = np.vstack([np.zeros((0, len(COLUMNS))), *parts]).T
    table = pa.table([*columns[:3], *columns[3:].astype(np.float32)], names=COLUMNS)
    label = json.dumps({"kind": KIND, "version": VERSION})
    with atomic_path(path) as scratch:
        pq.write_table(table.replace_schema_metadata({"crowdtwin": label}), scratch)


def load_fields(path: str | PathLike[str]) -> dict[float, DensityField]:
    """The field of each time at which there was one, in order."""
    content = read_bytes(Path(path), limit=LARGEST)
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        label = json.loads((file.schema_arrow.metadata or {}).get(b"crowdtwin", "{}"))
        if label.get("kind") == KIND and label["version"] > VERSION:
            problem = f"this field has format version {label['version']}. Upgrade crowdtwin."
            raise InputError(problem, file=path)
        if file.metadata.num_rows > MOST_ROWS:
            raise InputError(f"this has over {MOST_ROWS:,} rows. Export less.", file=path)
        table = file.read(columns=list(COLUMNS))
        rows = np.column_stack([np.asarray(table[name], np.float64) for name in COLUMNS])
        if not np.isfinite(rows[:, [0, 1, 2, 3, 6]]).all() or (rows[:, [3, 6]] < 0).any():
            raise ValueError("not all numbers")
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            "this is no density field, or it is damaged. Give a file that `track --field` or "
            "`export --field` wrote.",
            file=path,
        ) from None
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    times, starts = np.unique(rows[:, 0], return_index=True)
    return {
        float(t): DensityField.of(
            cells_at(part[:, 1:3]), part[:, 3] * CELL**2, part[:, 4:6], part[:, 6] * CELL**4
        )
        for t, part in zip(times, np.split(rows, starts[1:]), strict=False)
    }
