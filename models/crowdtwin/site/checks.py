"""Whether the parts of a site fit together, and stay within the limits."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import TYPE_CHECKING

import numpy as np
import shapely

from crowdtwin.errors import InputError
from crowdtwin.site.groups import Group
from crowdtwin.site.rooms import Rooms
from crowdtwin.site.shapes import Shape

if TYPE_CHECKING:
    from crowdtwin.site.site import Site

MAX_AREA = 1_000_000.0
"""m² of floor."""

MAX_PEOPLE = 1_000_000
"""People on the floor at once."""

MAX_EXITS = 200

MAX_DENSITY = 8.0
"""People/m² at which a group can still be placed."""

MAX_OFF_FLOOR = 1.0
"""Metres by which a person may be off the floor and still be moved onto it."""

NARROWEST_GAP = 0.25
"""Metres between two walls through which nobody gets."""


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
    for key, kind in (
        ("exits", "exit"),
        ("entrances", "entrance"),
        ("zones", "zone"),
        ("slow_areas", "slow area"),
    ):
        for name, part in getattr(site, key).items():
            _require_overlap(site.floor, part.area, kind, f"{key}.{name}")
    for index, group in enumerate(site.crowd):
        _check_group(site, group, f"crowd.{index}")
    for name in site.advice.keep_closed:
        require_name(name, site.exits, "exit", place="advice.keep_closed")
    if site.exits or site.crowd:
        _check_ways(site)


def _check_limits(site: "Site") -> None:
    if site.floor.area > MAX_AREA:
        raise InputError(
            f"this floor has {site.floor.area:,.0f} m²; the limit is {MAX_AREA:,.0f} m². "
            "Check its unit, or split the site.",
            place="floor",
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
    if group.positions is not None:
        require_near(site.floor, group.positions, f"{place}.positions")
    else:
        room = _require_overlap(site.floor, site.area_of(group), "group", f"{place}.area")
        if group.placed > max(1, room * MAX_DENSITY):
            raise InputError(
                f"{group.placed:,} people do not fit on {room:,.1f} m² of floor; the limit is "
                f"{MAX_DENSITY:g} per m². Lower the count or enlarge the area.",
                place=f"{place}.count",
            )
    for index, waypoint in enumerate(group.waypoints):
        at = f"{place}.waypoints.{index}"
        if waypoint.area is not None:
            _require_overlap(site.floor, waypoint.area, "waypoint", at)
        elif waypoint.position is not None:
            require_near(site.floor, [waypoint.position], at)


def _check_ways(site: "Site") -> None:
    """Every group can walk to its exit, and every exit can be walked to."""
    rooms = Rooms(site.floor, NARROWEST_GAP)
    exits = {name: rooms.at(part.area) for name, part in site.exits.items()}
    peopled = set().union(*(rooms.at(part.area) for part in site.entrances.values()))
    remedy = f"Join them by floor that is wider than {NARROWEST_GAP:g} m."
    stranded = []
    for index, group in enumerate(site.crowd):
        # Each listed position needs a way out; of an area, some part does.
        if group.positions is None:
            starts = [rooms.at(site.area_of(group))]
        else:
            points = shapely.points(np.reshape(group.positions, (-1, 2)))
            nearest = rooms.tree.nearest(points) if len(rooms.tree) else []
            starts = [{int(room)} for room in np.unique(nearest)]
        peopled.update(*starts)
        for number, waypoint in enumerate(group.waypoints):
            there = rooms.at(
                waypoint.area or shapely.Point(np.array(waypoint.position)).buffer(MAX_OFF_FLOOR)
            )
            if not all(start & there for start in starts):
                raise InputError(
                    f"this waypoint is unreachable for its group. {remedy}",
                    place=f"crowd.{index}.waypoints.{number}",
                )
        ends = exits[group.exit] if group.exit else set().union(*exits.values())
        if exits and not all(start & ends for start in starts):
            stranded.append((index, group.exit))
    for name, ends in exits.items():
        if not ends or (site.crowd and not site.cameras and peopled and not ends & peopled):
            raise InputError(
                f"this exit is unreachable: no way leads to it from the crowd. {remedy}",
                place=f"exits.{name}",
            )
    for index, wanted in stranded:
        target = f"the exit {wanted!r} is" if wanted else f"every exit ({', '.join(exits)}) is"
        raise InputError(f"{target} unreachable for this group. {remedy}", place=f"crowd.{index}")
