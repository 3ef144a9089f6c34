"""Zones that are watched without being asked for: crushes form in front of doors."""

import re
from collections.abc import Sequence
from itertools import chain, count, islice

import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.site.layout import AutomaticZone, Zone
from crowdtwin.site.site import Site
from crowdtwin.site.unfolding.parts import folded
from crowdtwin.twin.bottlenecks import Bottleneck, bottlenecks
from crowdtwin.twin.way_zones import way_zones

DOOR_DEPTH = 3.0
"""Metres from an exit that its zone reaches."""

DOOR_THRESHOLD = 2.0
"""People/m². The zone's mean includes the empty corners beside the door, so this is a queue."""

PASSAGE_THRESHOLD, PASSAGE_SIZE = 3.0, 1.25
"""A passage has no such corners, and holds 2 people/m² while they flow freely. A door's zone is
one if it has at most this many times the floor of a strip as wide as the door."""

WIDEST_DOOR = 4.0
"""Metres. A wider exit is an open side, not a door."""

MOST_DOORS = 32
MOST_BOTTLENECKS = 16
MOST_WAY_ZONES = 150

COVERING_SIZE = 1.5
"""A zone over this many times a door's zone would average a crush there away."""

_APPROACH = re.compile(r" approach( \d+)?$")


def with_door_zones(site: Site) -> Site:
    """The site with a zone "NAME door" before each door that no zone of its own watches closely.

    Bottlenecks on the way there get a zone "NAME approach" likewise, and connectors, gates and
    doors get theirs. A site that still has no zone gets its whole floor as one. The live loop and
    drills do this to every site, and doing it again changes nothing.
    """
    plane = site.unfolding
    added = {n: z for n, z in _all_zones(site.unfolded()).items() if n not in site.zones}
    if plane is not None and plane.has_levels:
        on_levels = {name: folded(zone, plane) for name, zone in added.items()}
        added = {
            name: added[name].model_copy(update={"level": zone.level}) if site.is_unfolded else zone
            for name, zone in on_levels.items()
        }
    return site.model_copy(update={"zones": site.zones | added})


def _all_zones(site: Site) -> dict[str, Zone]:
    zones, plane = dict(site.zones), site.unfolding
    drawn = [zone.area & site.floor for zone in zones.values()]
    # The zones of ways warn later than those of doors and bottlenecks, so they stand in for none.
    at_ways: list[BaseGeometry] = []
    for name, zone in islice(way_zones(plane), MOST_WAY_ZONES) if plane else ():
        if name not in zones and not any(_watches(area, zone.area) for area in drawn + at_ways):
            zones[name] = zone
            at_ways.append(zone.area)
    added: list[BaseGeometry] = []
    doors = [name for name in site.exits if site.exit_width(name) <= WIDEST_DOOR]
    mouths = list(bottlenecks(site, DOOR_DEPTH))
    for name in doors[:MOST_DOORS]:
        front = _front(site, name)
        label = name if name.lower().endswith("door") else f"{name} door"
        if label not in zones and not any(_watches(area, front) for area in drawn):
            is_passage = _is_fed_by_a_mouth(site, name, front, mouths[:MOST_BOTTLENECKS])
            threshold = PASSAGE_THRESHOLD if is_passage else DOOR_THRESHOLD
            zones[label] = AutomaticZone(area=front, threshold=threshold)
            added.append(zones[label].area & site.floor)
    most = len(zones) + MOST_BOTTLENECKS - sum(bool(_APPROACH.search(name)) for name in zones)
    barriers = [
        plane.unfold_shape(way.shape, way.seams[0].near)
        for way in (plane.ways.values() if plane else ())
        if plane and not way.is_connector
    ]
    for name, front in mouths:
        if len(zones) >= most:
            break
        is_a_way = any(front.intersects(barrier) for barrier in barriers)
        if not is_a_way and not any(_watches(area, front) for area in drawn + added):
            names = chain([f"{name} approach"], (f"{name} approach {n}" for n in count(2)))
            free = next(name for name in names if name not in zones)
            zones[free] = AutomaticZone(area=front, threshold=DOOR_THRESHOLD)
            added.append(zones[free].area & site.floor)
    if zones or not site.levels or plane is None:
        return zones or {"floor": AutomaticZone(area=site.floor)}
    return {
        name: AutomaticZone(area=plane.unfold_shape(plane.floors[name], name))
        for name in site.levels
    }


def _front(site: Site, name: str) -> BaseGeometry:
    door = site.exits[name].area
    pieces = shapely.get_parts(door.buffer(DOOR_DEPTH, quad_segs=4) & site.floor)
    return shapely.union_all([p for p in pieces if p.area > 0 and p.intersects(door)])


def _is_fed_by_a_mouth(
    site: Site, name: str, front: BaseGeometry, mouths: Sequence[Bottleneck]
) -> bool:
    """Whether an exit's front is a passage, whose queue forms at a mouth that is watched."""
    before = (front - site.exits[name].area).area
    return before <= PASSAGE_SIZE * DOOR_DEPTH * site.exit_width(name) and any(
        mouth.exit == name and not _watches(front, mouth.front) for mouth in mouths
    )


def _watches(zone: BaseGeometry, front: BaseGeometry) -> bool:
    return (zone & front).area > front.area / 2 and zone.area < COVERING_SIZE * front.area
