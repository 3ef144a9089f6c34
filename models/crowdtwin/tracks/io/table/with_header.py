"""Rows from a table whose columns have names: CSV, TSV, PeTrack, Pathfinder and Parquet."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from crowdtwin.arrays import Floats
from crowdtwin.errors import InputError
from crowdtwin.tracks.io.rows import Rows
from crowdtwin.tracks.io.table.cell_parsing import to_ids, to_numbers
from crowdtwin.tracks.io.table.column_names import BOX, Column
from crowdtwin.tracks.io.table.timestamps import is_stamp, to_seconds
from crowdtwin.units import METRES, SECONDS


def named_rows(
    format: str, columns: Mapping[str, Column], table: Mapping[int, pa.ChunkedArray]
) -> Rows:
    """Rows from the `table`'s columns by index, which hold text or numbers."""
    cells = {role: table[column.index] for role, column in columns.items()}
    ids, present, names = to_ids(_text(cells["id"]))
    if "x" in columns:
        xy = np.column_stack([numbers(cells["x"]), numbers(cells["y"])])
        unit = _length_unit(columns["x"], columns["y"])
    else:
        xy, unit = foot_points(*(numbers(cells[role]) for role in BOX)), "px"
    rows = Rows(format, ids, xy, names=names, unit=unit, complete=present)
    if "frame" in columns:
        rows.frames = numbers(cells["frame"])
    if "time" in columns:
        _read_time(rows, columns["time"], cells["time"], cells.get("date"))
    own = [columns[role].name.casefold() for role in ("id", "time", "x", "y") if role in columns]
    if own == ["id", "t", "x", "y"]:
        rows.usual_unit = "m"
    return rows


def numbers(cells: pa.ChunkedArray) -> Floats:
    """A column as floats, with NaN for what is missing."""
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return cells.cast(pa.float64(), safe=False).to_numpy()
    return np.concatenate([np.empty(0), *map(to_numbers, _text(cells).chunks)])


def foot_points(left: Floats, top: Floats, width: Floats, height: Floats) -> Floats:
    """The bottom centre of each box, in pixels."""
    return np.column_stack([left + width / 2, top + height])


def _text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    text = cells.cast(pa.string())
    return text.fill_null("") if text.null_count else text


def _length_unit(x: Column, y: Column) -> str | None:
    if x.unit and y.unit and x.unit != y.unit:
        raise InputError(f"x is in {x.unit} but y in {y.unit}. Give both the same unit.")
    unit = x.unit or y.unit
    if unit is not None and unit not in METRES and unit != "px":
        raise InputError(
            f"{unit!r} is not a unit of length known here. Use {', '.join(METRES)}.",
            place=f"column {x.name}",
        )
    return unit


def _read_time(
    rows: Rows, column: Column, cells: pa.ChunkedArray, dates: pa.ChunkedArray | None
) -> None:
    if pa.types.is_duration(cells.type):
        rows.time, rows.time_unit = numbers(cells.cast(pa.int64())), cells.type.unit
    elif pa.types.is_timestamp(cells.type) and len(cells) > cells.null_count:
        ticks = cells.cast(pa.int64())
        rows.time, rows.time_unit = numbers(pc.subtract(ticks, pc.min(ticks))), cells.type.unit
        rows.notes.append(f"times are seconds from {pc.min(cells).cast(pa.string())}.")
    elif any(map(is_stamp, _text(cells[:20]).to_pylist())):
        text = _text(cells)
        if dates is not None and len(text[0].as_py().split(":")[0].strip()) <= 2:
            text = pc.binary_join_element_wise(pc.utf8_trim_whitespace(_text(dates)), text, " ")
        (rows.time, earliest), rows.time_unit = to_seconds(text), "s"
        rows.notes.append(f"times are seconds from {earliest}.")
    elif column.unit in ("frame", "frames"):
        rows.frames = numbers(cells)
    elif column.unit is None or column.unit in SECONDS:
        rows.time, rows.time_unit = numbers(cells), column.unit
    else:
        raise InputError(
            f"{column.unit!r} is not a unit of time known here. Use {', '.join(SECONDS)}.",
            place=f"column {column.name}",
        )
