"""The one reader behind every command: any track file to metres and seconds."""

import gzip
import io
import zlib
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from crowdtwin.errors import InputError
from crowdtwin.text import cannot_read, read_bytes
from crowdtwin.tracks.io.rows import Rows
from crowdtwin.tracks.io.unit_conversion import to_tracks
from crowdtwin.tracks.tracks import Tracks

if TYPE_CHECKING:
    from crowdtwin.site.cameras import Camera

MAX_TEXT_BYTES = 2_000_000_000


@dataclass(frozen=True)
class TrackFile:
    """Tracks, and what else their file had to say."""

    tracks: Tracks
    format: str
    notes: tuple[str, ...]
    """What was assumed or left out, in sentences for the user."""

    floor: str | None
    """The floor as WKT, where the format holds one."""


def read_tracks(
    path: str | PathLike[str],
    *,
    fps: float | None = None,
    unit: str | None = None,
    camera: "Camera | None" = None,
) -> TrackFile:
    """Read a file, whose format is told from its content and never from its name."""
    file = Path(path)
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            rows = _read_rows(file)
            tracks = to_tracks(rows, fps=fps, unit=unit, camera=camera)
    except InputError as error:
        raise InputError(error.problem, file=file, place=error.place) from None
    return TrackFile(tracks, rows.format, tuple(rows.notes), rows.floor)


def _read_rows(file: Path) -> Rows:
    magic = _magic(file)
    if magic.startswith(b"\x89HDF"):
        from crowdtwin.tracks.io.hdf5 import read_hdf5

        return read_hdf5(file)
    if magic.startswith(b"SQLite format 3"):
        from crowdtwin.tracks.io.jupedsim import read_jupedsim

        return read_jupedsim(file)
    if magic.startswith(b"PAR1"):
        from crowdtwin.tracks.io.parquet import read_parquet

        return read_parquet(file)
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive. Save the table as CSV, or unpack it.")
    from crowdtwin.tracks.io.table.text_file import read_text

    content = read_bytes(file, limit=MAX_TEXT_BYTES)
    return read_text(_unpacked(content) if content.startswith(b"\x1f\x8b") else content)


def _magic(file: Path) -> bytes:
    """The first bytes of a regular file. A pipe can be read only once, and is taken as text."""
    try:
        if not file.is_file():
            return b""
        with file.open("rb") as stream:
            return stream.read(16)
    except OSError as error:
        raise cannot_read(file, error) from None


def _unpacked(content: bytes) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            while block := stream.read(1 << 24):
                unpacked.write(block)
                if unpacked.tell() > MAX_TEXT_BYTES:
                    raise InputError(
                        f"this unpacks to more than {MAX_TEXT_BYTES / 1e6:,.0f} MB. Split it."
                    )
    except (OSError, EOFError, zlib.error):
        raise InputError("this gzip file is damaged. Copy or export it again.") from None
    return unpacked.getvalue()
