"""A folder of pictures with a `heads.csv` that marks each head in them."""

import csv
import math
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.errors import InputError
from crowdtwin.text import decode, read_bytes
from crowdtwin.vision.video.pictures import picture_files, picture_size

MARKS = "heads.csv"
COLUMNS = ("image", "x", "y")
LARGEST = 200_000_000
"""Bytes of marks, which is some eight million heads."""

TITLE_LINES = 20
"""Lines among which the header is looked for."""

OUTSIDE = 0.5
"""The share of a picture's marks that may lie outside it. More were made at another size."""


@dataclass(frozen=True, eq=False)
class MarkedPicture:
    """A picture file, and the column and row of each head in it."""

    file: Path
    size: tuple[int, int]
    heads: Floats


def read_marked(folder: Path, notify: Callable[[str], None]) -> list[MarkedPicture]:
    """The pictures that the folder's `heads.csv` names. A row without x and y marks nobody."""
    if not folder.is_dir():
        raise InputError(f"this is no folder. Give one with pictures and a {MARKS}.", file=folder)
    table = next((f for f in folder.iterdir() if f.name.lower() == MARKS), folder / MARKS)
    files = picture_files(folder)
    named = {_folded(file.name): file for file in files} | {file.name: file for file in files}
    marks: dict[Path, list[tuple[float, float]]] = {}
    for line, name, spot in _rows(table):
        base = PureWindowsPath(name).name
        if (file := named.get(base) or named.get(_folded(base))) is None:
            problem = f"there is no picture {name!r} in this folder. Correct the name."
            raise InputError(problem, file=table, place=f"line {line}")
        marks.setdefault(file, []).extend([spot] if spot else [])
    if not marks:
        raise InputError("this file marks no picture. Add a row for each head.", file=table)
    if unmarked := [file.name for file in files if file not in marks]:
        notify(
            f"{table} does not name {len(unmarked):,} of the pictures, such as {unmarked[0]}, so "
            "they are left out. For one with nobody in it, add a row without x and y."
        )
    pictures = [_marked(file, marks[file], table) for file in files if file in marks]
    if lost := {p.file.name: n for p in pictures if (n := len(marks[p.file]) - len(p.heads))}:
        notify(
            f"{table}: {sum(lost.values()):,} marks lie outside their picture, most of them in "
            f"{max(lost, key=lost.__getitem__)}, and are left out."
        )
    return pictures


def _folded(name: str) -> str:
    """The name as Windows and macOS compare it."""
    return unicodedata.normalize("NFC", name).casefold()


def _marked(file: Path, marks: list[tuple[float, float]], table: Path) -> MarkedPicture:
    size, heads = picture_size(file), np.reshape(marks, (-1, 2))
    outside = ((heads < -0.02 * max(size)) | (heads > np.multiply(size, 1.02))).any(axis=1)
    if outside.sum() > OUTSIDE * len(heads) or (len(heads) > 1 and heads.max() <= 1):
        raise InputError(
            f"the marks do not fit {file.name}, which is {size[0]} × {size[1]}. "
            "Give x and y in its pixels, from the top left corner.",
            file=table,
        )
    return MarkedPicture(file, size, heads[~outside].clip(0, np.subtract(size, 0.01)))


def _rows(table: Path) -> Iterator[tuple[int, str, tuple[float, float] | None]]:
    lines = decode(read_bytes(table, limit=LARGEST))[0].split("\n")
    start, separator, columns = _header(lines, table)
    reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=separator != "\t")
    try:
        for cells in reader:
            name, *numbers = (cells[at].strip() if at < len(cells) else "" for at in columns)
            if name or any(numbers):
                yield start + reader.line_num, name, _spot(numbers) if any(numbers) else None
    except (ValueError, csv.Error):
        problem = "x and y are not two numbers. Give a head's column and row in pixels."
        raise InputError(problem, file=table, place=f"line {start + reader.line_num}") from None


def _spot(numbers: list[str]) -> tuple[float, float]:
    plain = (unicodedata.normalize("NFKC", number) for number in numbers)
    x, y = (float(number.replace(",", ".").replace("−", "-")) for number in plain)
    if not math.isfinite(x + y):
        raise ValueError(numbers)
    return x, y


def _header(lines: list[str], table: Path) -> tuple[int, str, list[int]]:
    for number, line in enumerate(lines[:TITLE_LINES], 1):
        for separator in ",;\t| ":
            names = [cell.strip().strip('"').strip().lower() for cell in line.split(separator)]
            if all(column in names for column in COLUMNS):
                return number, separator, [names.index(column) for column in COLUMNS]
    raise InputError("there is no header. Begin with the line: image,x,y", file=table)
