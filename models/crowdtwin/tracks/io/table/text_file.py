"""Reading tracks from text of any layout."""

from crowdtwin.errors import InputError
from crowdtwin.text import UNICODE, to_utf8
from crowdtwin.tracks.io.rows import Rows
from crowdtwin.tracks.io.table.cell_parsing import CellError
from crowdtwin.tracks.io.table.headerless import bare_columns, bare_rows
from crowdtwin.tracks.io.table.sniffing import Layout, find_layout
from crowdtwin.tracks.io.table.text_columns import place_of, read_columns
from crowdtwin.tracks.io.table.with_header import named_rows


def read_text(content: bytes) -> Rows:
    """The rows of a CSV, TSV, PeTrack, Pathfinder, ETH/UCY or MOTChallenge file."""
    content, encoding = to_utf8(content)
    layout = find_layout(content)
    notes: list[str] = []
    wanted = {column.index for column in layout.columns.values()} or bare_columns(layout)
    table = read_columns(content, layout, wanted, notes)
    try:
        if layout.columns:
            rows = named_rows(_format(layout), layout.columns, table)
        else:
            rows = bare_rows(layout, table)
    except CellError as error:
        raise InputError(str(error), place=place_of(content, layout, [error.cell])) from None
    rows.fps, rows.unit = layout.fps, rows.unit or layout.unit
    rows.notes += notes
    if encoding != UNICODE and not all(name.isascii() for name in rows.names.values()):
        rows.notes.append(f"the ids were read as {encoding}. If they look wrong, save as UTF-8.")
    return rows


def _format(layout: Layout) -> str:
    if "left" in layout.columns:
        return "mot"
    if layout.commented and "frame" in layout.columns:
        return "petrack"
    if {"name", "active"} <= set(layout.header):
        return "pathfinder"
    return "tsv" if layout.separator == "\t" else "csv"
