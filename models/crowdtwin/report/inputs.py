"""Every input of a site as text."""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.languages.messages import marked, say, stored
from crowdtwin.report.cells import Rows
from crowdtwin.site.connectors import Connector
from crowdtwin.site.levels import PlacedLine
from crowdtwin.site.moments import is_date
from crowdtwin.site.profiles import all_profiles
from crowdtwin.site.section import Section
from crowdtwin.site.site import Site

_PLACES = ("area", "line", "positions", "position", "entrance")
_PARTS = {
    "gates": marked("Gate lines"),
    "doors": marked("Doors"),
    "exits": marked("Exits"),
    "entrances": marked("Entrances"),
    "zones": marked("Zones"),
    "slow_areas": marked("Slow areas"),
}
_ALWAYS_LISTED = frozenset({"per_minute", "threshold", "factor", "profile", "leads_to"})
"""Keys that a reader needs even at their default."""

_UNITS = {
    **dict.fromkeys(("start", "stop", "every", "delay", "wait", "opens_at", "closes_at"), "s"),
    **dict.fromkeys(("door_seconds", "boarding_seconds"), "s"),
    **{"speed": "m/s", "rate": "people/s", "threshold": "/m²", "size": "m"},
}


def digests(paths: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each file, by a name for the table. A pipe cannot be read again for it."""
    found = {}
    for path in paths:
        if path.is_file():
            with path.open("rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
            name = (
                path.name if stored("SHA-256 of {name}", name=path.name) not in found else str(path)
            )
            found[stored("SHA-256 of {name}", name=name)] = digest
    return found


def floors_digest(site: Site) -> str:
    """The SHA-256 of the floors as they were read, which changes with a plan that a site names."""
    floors = [level.floor for level in site.levels.values()] or [site.floor]
    return hashlib.sha256("\n".join(shapely.to_wkt(floors, 4)).encode()).hexdigest()


def input_tables(site: Site, *, with_crowd: bool) -> dict[str, Rows]:
    """By caption, a table for each kind of part that the site has. It must not be unfolded."""
    lines = {
        n: p if isinstance(p, PlacedLine) else PlacedLine(line=p) for n, p in site.lines.items()
    }
    tables = {
        say("Levels") if site.levels else say("Floor"): _levels(site),
        say("Connectors"): _connectors(site),
    }
    tables |= {say(caption): _placed(getattr(site, key)) for key, caption in _PARTS.items()}
    tables[say("Counting lines")] = _placed(lines)
    if with_crowd:
        groups = {group.name or f"crowd.{index}": group for index, group in enumerate(site.crowd)}
        tables |= {say("Groups"): _placed(groups), say("Profiles"): _profiles(site)}
    return {caption: rows for caption, rows in tables.items() if len(rows) > 1}


def in_words(value: Any) -> str:
    """Any value of a site file, short enough for a cell."""
    match value:
        case bool():
            return say("yes") if value else say("no")
        case float() | int():
            return f"{round(value, 3) + 0:.10g}"
        case shapely.LineString():
            return say(" to ").join(map(in_words, value.coords)) + f", {value.length:.2f} m"
        case BaseGeometry():
            corners = in_words(value.bounds[:2]), in_words(value.bounds[2:])
            return say(
                "{low} to {high}", low=corners[0], high=corners[1]
            ) + f", {value.area:,.1f} m²" * bool(value.area)
        case Section():
            return f"({_settings(value)})"
        case Mapping():
            return ", ".join(f"{key} {in_words(item)}" for key, item in value.items())
        case (float() | int() as x, float() | int() as y):
            return f"({in_words(x)}, {in_words(y)})"
        case tuple() | list():
            return ", ".join(map(in_words, value)) or say("none")
    return str(value)


def _settings(part: Section, skipped: Iterable[str] = ()) -> str:
    fields = type(part).model_fields
    return "; ".join(
        _setting(key, value)
        for key, value in part
        if key not in skipped
        and value is not None
        and (key in _ALWAYS_LISTED or value != fields[key].default)
    )


def _setting(key: str, value: Any) -> str:
    if key in ("opens_at", "closes_at") and is_date(value):
        return f"{key}: {datetime.fromtimestamp(value, UTC):%Y-%m-%d %H:%M:%S} UTC"
    return f"{key}: {in_words(value)} {_UNITS.get(key, '')}".strip()


def _levels(site: Site) -> Rows:
    if not site.levels:
        return [
            [say("Name"), say("Extent and walkable area")],
            [say("floor"), in_words(site.floor)],
        ]
    return [[say("Name"), say("Extent and walkable area"), say("Elevation")]] + [
        [name, in_words(part.floor), f"{part.elevation:g} m"] for name, part in site.levels.items()
    ]


def _connectors(site: Site) -> Rows:
    return [[say("Name"), say("Kind"), say("Ends, and their width"), say("Settings")]] + [
        [
            name,
            part.kind,
            "; ".join(f"{end.level} {in_words(end.line)}" for end in part.ends.values()),
            "; ".join(_setting(*item) for item in _connector_keys(part).items()),
        ]
        for name, part in site.connectors.items()
    ]


def _connector_keys(part: Connector) -> dict[str, Any]:
    keys: dict[str, Any] = {"one_way": part.one_way, "area": part.area}
    if part.kind == "escalator":
        keys = {"speed": part.running_speed, "walking": part.walking}
        keys["per_minute"] = part.per_minute or say("by width and speed")
    elif part.kind == "lift":
        keys = {"speed": part.running_speed}
        keys |= part.model_dump(include={"capacity", "door_seconds", "boarding_seconds"})
    keys["open"] = None if part.open else False
    return {key: value for key, value in keys.items() if value is not None}


def _placed(parts: Mapping[str, Any]) -> Rows:
    rows = [[say("Name"), say("Level"), say("Place"), say("Settings")]] + [
        [name, part.level or "", _place(part), _settings(part, ("name", "level", *_PLACES))]
        for name, part in parts.items()
    ]
    used = [any(column[1:]) for column in zip(*rows, strict=True)]
    return [[cell for cell, is_used in zip(row, used, strict=True) if is_used] for row in rows]


def _place(part: Section) -> str:
    keys = {key: value for key, value in part if key in _PLACES and value is not None}
    if "positions" in keys:
        points = shapely.MultiPoint(keys["positions"])
        return say("{count:,} positions", count=len(points.geoms)) + f", {in_words(points)}" * (
            not points.is_empty
        )
    return "; ".join(f"{key} " * (key == "entrance") + in_words(at) for key, at in keys.items())


def _profiles(site: Site) -> Rows:
    used = {name for group in site.crowd for name in group.profiles}
    header = [
        say("Name"),
        say("Free speed (m/s)"),
        say("Size (m)"),
        say("Share of it up, down stairs"),
        say("Can use"),
    ]
    return [header] + [
        [
            name,
            say("of the parameter set") if part.speed is None else in_words(part.speed).strip("()"),
            in_words(part.size),
            f"{part.upstairs:g}, {part.downstairs:g}",
            in_words(part.uses),
        ]
        for name, part in all_profiles(site.profiles).items()
        if name in used
    ]
