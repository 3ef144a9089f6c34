"""Telling from a column's name what it holds, and in which unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from crowdtwin.errors import InputError
from crowdtwin.units import unit_symbol

_NAMES = {
    "id": "id personid persid pedid pedestrianid trackid trackerid agentid objectid occupantid "
    "trajectoryid tagid uid uuid person pedestrian ped pid agent track particle no name 编号 行人",
    "time": "t time timestamp datetime simtime simsec seconds sec ts zeit 时间",
    "date": "date datum 日期",
    "frame": "frame fr frameid framenumber frameno framenum frameidx frameindex frames 帧 帧号",
    "x": "x posx xpos positionx xposition worldx xworld xcoord xcoordinate coordx locationx "
    "startx xest px x坐标",
    "y": "y posy ypos positiony yposition worldy yworld ycoord ycoordinate coordy locationy "
    "starty yest py y坐标",
    "left": "left bbleft bboxleft",
    "top": "top bbtop bboxtop",
    "width": "width bbwidth bboxwidth w",
    "height": "height bbheight bboxheight h",
}
"""For each role, the names that it goes by, without punctuation; an earlier one is preferred."""

_ROLES = {
    name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())
}
BOX = ("left", "top", "width", "height")


@dataclass(frozen=True)
class Column:
    """Where a column is, what the file calls it, and the unit that it states."""

    index: int
    name: str
    unit: str | None = None


def find_columns(header: Sequence[str]) -> dict[str, Column]:
    """The best column for each role that the header has."""
    best: dict[str, tuple[int, Column]] = {}
    for index, title in enumerate(header):
        name, unit = _split_title(title)
        if name in _ROLES:
            role, rank = _ROLES[name]
            if role not in best or rank < best[role][0]:
                best[role] = rank, Column(index, title.strip(), unit)
    return {role: column for role, (_, column) in best.items()}


def missing_roles(columns: dict[str, Column]) -> list[str]:
    """What a table with these columns lacks to be tracks."""
    missing = [] if "id" in columns else ["id"]
    if not columns.keys() & {"time", "frame", "date"}:
        missing.append("t (or frame)")
    if not columns.keys() >= set(BOX):
        missing += [axis for axis in "xy" if axis not in columns]
    return missing


def needed_columns(header: Sequence[str]) -> dict[str, Column]:
    """The columns to read. Raises if one is missing or there are two of a name."""
    columns = find_columns(header)
    if missing := missing_roles(columns):
        shown = ", ".join(repr(title.strip()[:30]) for title in header[:12])
        raise InputError(
            f"there is no column for {', '.join(missing)} among {shown}. "
            "Name the columns id, t (or frame), x and y."
        )
    # With a box's corner spelled out, x and y are MOTChallenge's world position, mostly unset.
    boxes = not columns.keys() >= {"x", "y"} or (
        columns.keys() >= set(BOX) and columns["left"].name.casefold().startswith("bb")
    )
    if "time" not in columns and "frame" not in columns:
        columns["time"] = columns.pop("date")
    unused = ("x", "y") if boxes else BOX
    columns = {role: column for role, column in columns.items() if role not in unused}
    titles = [_split_title(title) for title in header]
    for column in columns.values():
        if titles.count(titles[column.index]) > 1:
            raise InputError(f"two columns are named {column.name!r}. Rename or delete one.")
    return columns


def _split_title(title: str) -> tuple[str, str | None]:
    """ "Pos X [cm]" gives ("posx", "cm"). A unit in brackets is kept even if it is unknown."""
    text = unicodedata.normalize("NFKC", title[:100]).casefold().strip()
    text = re.sub(r"-pid\d+$", "", text)  # Vadere names the processor that wrote each column.
    unit = None
    if match := re.fullmatch(r"(.+?)\s*[(\[](?:in )?(.*)[)\]]", text):
        text, unit = match[1], unit_symbol(match[2]) or match[2].strip() or None
    elif (match := re.fullmatch(r"(.+?)(?: in |\s*/\s*|[_ ])(\w+)", text)) and unit_symbol(
        match[2]
    ):
        text, unit = match[1], unit_symbol(match[2])
    return re.sub(r"[\W_]", "", text), unit
