"""Zones that are watched without being asked for: crushes form in front of doors."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.site.layout import Zone
from crowdtwin.site.site import Site

DOOR_DEPTH = 3.0
"""Metres from an exit that its zone reaches."""

DOOR_THRESHOLD = 2.0
"""People/m². The zone's mean includes the empty corners beside the door, so this is a queue."""

WIDEST_DOOR = 4.0
"""Metres. A wider exit is an open side, not a door."""

MOST_DOORS = 32

COVERING_SIZE = 1.5
"""A zone over this many times a door's zone would average a crush there away."""


def with_door_zones(site: Site) -> Site:
    """The site with a zone "NAME door" before each door that no zone of its own watches closely.

    A site that still has no zone gets its whole floor as one.
    """
    zones = dict(site.zones)
    doors = [name for name in site.exits if exit_width(site, name) <= WIDEST_DOOR]
    for name in doors[:MOST_DOORS]:
        front = _front(site, name)
        if not any(_watches(zone.area & site.floor, front) for zone in site.zones.values()):
            zones.setdefault(f"{name} door", Zone(area=front, threshold=DOOR_THRESHOLD))
    return site.model_copy(update={"zones": zones or {"floor": Zone(area=site.floor)}})


def exit_width(site: Site, name: str) -> float:
    """The length in metres of the part of an exit that lies on the floor."""
    box = shapely.oriented_envelope(site.exits[name].area & site.floor)
    return float(np.hypot(*np.diff(shapely.get_coordinates(box), axis=0).T).max(initial=0.0))


def _front(site: Site, name: str) -> BaseGeometry:
    door = site.exits[name].area
    pieces = shapely.get_parts(door.buffer(DOOR_DEPTH, quad_segs=4) & site.floor)
    return shapely.union_all([p for p in pieces if p.area > 0 and p.intersects(door)])


def _watches(zone: BaseGeometry, front: BaseGeometry) -> bool:
    return (zone & front).area > front.area / 2 and zone.area < COVERING_SIZE * front.area
