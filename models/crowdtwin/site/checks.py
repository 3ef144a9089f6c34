"""Whether the parts of a site fit together, and stay within the limits."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import TYPE_CHECKING

import numpy as np
import shapely

from crowdtwin.errors import InputError
from crowdtwin.site.cameras import Camera
from crowdtwin.site.groups import Group
from crowdtwin.site.levels import MAX_LEVELS, Placed
from crowdtwin.site.profiles import all_profiles
from crowdtwin.site.reachability import check_ways
from crowdtwin.site.rooms import MAX_OFF_FLOOR
from crowdtwin.site.shapes import Shape
from crowdtwin.site.unfolding.parts import placed_parts

if TYPE_CHECKING:
    from crowdtwin.site.site import Site

MAX_AREA = 1_000_000.0
"""m² of floor."""

MAX_PEOPLE = 1_000_000
"""People on the floor at once."""

MAX_EXITS = 200

MAX_DENSITY = 8.0
"""People/m² at which a group can still be placed."""


def require_name(name: str, known: Collection[str], kind: str, *, place: str | None = None) -> None:
    """Refuse a name that is not among the `known` ones, suggesting the nearest."""
    if name in known:
        return
    if close := get_close_matches(str(name), list(known), n=1):
        remedy = f"Did you mean {close[0]!r}?"
    elif known:
        remedy = f"Choose from: {', '.join(known)}."
    else:
        remedy = "The site has none; add one to the site file."
    raise InputError(f"there is no {kind} named {name!r}. {remedy}", place=place)


def check_site(site: "Site") -> None:
    """Raise `InputError` for the first thing that would make a simulation meaningless."""
    _check_limits(site)
    _check_levels(site)
    for key, kind in (
        ("exits", "exit"),
        ("entrances", "entrance"),
        ("zones", "zone"),
        ("slow_areas", "slow area"),
    ):
        for name, part in getattr(site, key).items():
            _require_overlap(site.floor_of(part.level), part.area, kind, f"{key}.{name}")
    for index, group in enumerate(site.crowd):
        _check_group(site, group, f"crowd.{index}")
    for name in site.advice.keep_closed:
        require_name(name, [*site.exits, *site.doors], "exit", place="advice.keep_closed")
    for name in site.advice.staff_at:
        places = [*site.zones, *site.exits, *site.entrances]
        require_name(name, places, "zone, exit or entrance", place="advice.staff_at")
    _check_signs(site)
    _check_announced(site)
    _check_doors(site)
    if site.exits or site.crowd:
        check_ways(site.unfolded())


def _check_limits(site: "Site") -> None:
    if len(site.levels) > MAX_LEVELS:
        raise InputError(
            f"there are {len(site.levels):,} levels; the limit is {MAX_LEVELS}. Split the site.",
            place="levels",
        )
    if site.floor_area > MAX_AREA:
        raise InputError(
            f"this floor has {site.floor_area:,.0f} m²; the limit is {MAX_AREA:,.0f} m². "
            "Check its unit, or split the site.",
            place="levels" if site.levels else "floor",
        )
    if len(site.exits) > MAX_EXITS:
        raise InputError(
            f"there are {len(site.exits)} exits; the limit is {MAX_EXITS}. "
            "Join neighbouring ones into one MULTIPOLYGON.",
            place="exits",
        )
    if (people := sum(group.placed for group in site.crowd)) > MAX_PEOPLE:
        raise InputError(
            f"there are {people:,} people; the limit is {MAX_PEOPLE:,}. Lower the counts.",
            place="crowd",
        )


def _check_levels(site: "Site") -> None:
    """Whatever has a place names a level that exists, and no two ways or levels share a name."""
    taken = dict.fromkeys(site.levels, "levels")
    for key in ("connectors", "gates", "doors"):
        for name in getattr(site, key):
            if not name or taken.setdefault(name, key) != key:
                raise InputError(
                    f"one of the {taken.get(name, key)} has this name too. Rename one of the two.",
                    place=f"{key}.{name}",
                )
    for name, connector in site.connectors.items():
        for key, end in connector.ends.items():
            require_name(end.level, site.levels, "level", place=f"connectors.{name}.{key}.level")
    for place, part in placed_parts(site):
        level = part.level if isinstance(part, Placed) else None
        if level is not None:
            require_name(level, site.walked_levels, "level", place=f"{place}.level")
        elif len(site.levels) > 1 and not _may_name_no_level(part):
            raise InputError(
                f"this has no `level`. Add one of: {', '.join(site.levels)}."
                + (" Write it as {level: ..., line: ...}." if place.startswith("lines") else ""),
                place=place,
            )


def _may_name_no_level(part: object) -> bool:
    """A group has its entrance's level, and tracks can bring their own."""
    if isinstance(part, Camera):
        return not part.has_pictures and part.coverage is None
    return isinstance(part, Group) and part.area is None and part.positions is None


def _check_signs(site: "Site") -> None:
    for name, sign in site.signs.items():
        if (off := site.floor_of(sign.level).distance(shapely.Point(sign.position))) > 0:
            problem = (
                f"this lies {off:.2g} m outside the floor. Give the spot that it is read from."
            )
            raise InputError(problem, place=f"signs.{name}.position")
        for zone in sign.zones:
            require_name(zone, site.zones, "zone", place=f"signs.{name}.zones")


def _check_announced(site: "Site") -> None:
    ends = dict.fromkeys([*site.exits, *(part.leads_to for part in site.exits.values())])
    for key in ("timetables", "upstream"):
        for name, part in getattr(site, key).items():
            require_name(part.entrance, site.entrances, "entrance", place=f"{key}.{name}.entrance")
            for end in part.destinations:
                require_name(end, ends, "exit", place=f"{key}.{name}.destinations")
    for name, counter in site.upstream.items():
        if counter.line is not None:
            require_name(counter.line, site.lines, "line", place=f"upstream.{name}.line")


def _check_doors(site: "Site") -> None:
    """Nobody can walk round a door."""
    plane = site.unfolding
    for name in site.doors:
        assert plane is not None
        [seam] = plane.ways[name].seams
        others = [w for n, w in plane.ways.items() if n != name and w.seams[0].near == seam.near]
        floor = plane.floors[seam.near]
        walls = [floor.boundary, *(way.shape for way in others if way.kind == "door")]
        for end in map(shapely.Point, seam.line.coords):
            if floor.contains(end) and (gap := shapely.distance(end, walls).min()) > 0.05:
                raise InputError(
                    f"this door ends {gap:.2g} m short of a wall at ({end.x:g}, {end.y:g}), so "
                    "people would walk round it. Draw it from wall to wall.",
                    place=f"doors.{name}",
                )


def _require_overlap(floor: Shape, area: Shape, kind: str, place: str) -> float:
    overlap = floor.intersection(area).area
    if overlap > 0:
        return overlap
    gap = floor.distance(area)
    where = f"lies {gap:,.3g} m outside" if gap >= 0.005 else "only touches the edge of"
    raise InputError(f"this {kind} {where} the floor. Move it to overlap the floor.", place=place)


def require_near(floor: Shape, points: Collection[tuple[float, float]], place: str) -> None:
    """Refuse points that are too far off the floor to be moved onto it."""
    xy = np.array(points, float).reshape(-1, 2)
    outside = xy[~shapely.contains_xy(floor, xy[:, 0], xy[:, 1])]
    gaps = np.asarray(shapely.distance(floor, shapely.points(outside)))
    for (x, y), gap in zip(outside, gaps, strict=True):
        if gap > MAX_OFF_FLOOR:
            raise InputError(
                f"[{x:g}, {y:g}] lies {gap:,.1f} m outside the floor. Move it onto the floor.",
                place=place,
            )


def _check_group(site: "Site", group: Group, place: str) -> None:
    if group.exit is not None:
        require_name(group.exit, site.exits, "exit", place=f"{place}.exit")
    if group.entrance is not None:
        require_name(group.entrance, site.entrances, "entrance", place=f"{place}.entrance")
    ends = dict.fromkeys([*site.exits, *(part.leads_to for part in site.exits.values())])
    for name in group.destinations:
        require_name(name, ends, "exit", place=f"{place}.destinations")
    for name in group.profiles:
        key = "family" if isinstance(group.family, tuple) else "profile"
        require_name(name, all_profiles(site.profiles), "profile", place=f"{place}.{key}")
    floor = site.floor_of(site.level_of(group))
    if group.positions is not None:
        require_near(floor, group.positions, f"{place}.positions")
    else:
        room = _require_overlap(floor, site.area_of(group), "group", f"{place}.area")
        if group.placed > max(1, room * MAX_DENSITY):
            raise InputError(
                f"{group.placed:,} people do not fit on {room:,.1f} m² of floor; the limit is "
                f"{MAX_DENSITY:g} per m². Lower the count or enlarge the area.",
                place=f"{place}.count",
            )
    for index, waypoint in enumerate(group.waypoints):
        at, floor = f"{place}.waypoints.{index}", site.floor_of(waypoint.level)
        if waypoint.area is not None:
            _require_overlap(floor, waypoint.area, "waypoint", at)
        elif waypoint.position is not None:
            require_near(floor, [waypoint.position], at)
