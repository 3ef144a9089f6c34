"""Ordinary sites that are hard for some model, and what must hold on any of them."""

import numpy as np
import shapely
from shapely import Point, affinity, box

from crowdtwin import Site
from scenarios.random_floors import random_floor

MODELS = ("social-force", "emotion", "two-layer", "zero-visibility", "situated")

ROOM, DOOR = box(0, 0, 10, 6), box(9.5, 2.5, 10, 3.5)
WEST_HALF = box(0, 0, 4, 6)


def room(*crowd, floor=ROOM, exits=None, **more):
    """10 × 6 m with a door of 1 m in the east, and 20 people in the west, unless told otherwise."""
    crowd = crowd or [{"area": WEST_HALF, "count": 20}]
    return Site(floor=floor, exits=exits or {"east": {"area": DOOR}}, crowd=crowd, **more)


def turned(degrees, floor, door=DOOR, offset=(0, 0)):
    def moved(shape):
        return affinity.translate(affinity.rotate(shape, degrees, origin=(0, 0)), *offset)

    crowd = {"area": moved(WEST_HALF), "count": 20}
    return room(crowd, floor=moved(floor), exits={"east": {"area": moved(door)}})


def counterflow(width, count):
    return room(
        {"area": box(1, 0, 6, width), "count": count, "exit": "east"},
        {"area": box(10, 0, 15, width), "count": count, "exit": "west"},
        floor=box(0, 0, 16, width),
        exits={"west": {"area": box(0, 0, 0.5, width)}, "east": {"area": box(15.5, 0, 16, width)}},
    )


BAFFLES = ROOM - box(4.49, 0, 4.51, 5) - box(6.99, 1, 7.01, 6)
CHANNEL = ROOM - box(4.5, 0, 6.5, 2.93) - box(4.5, 3.53, 6.5, 6)
PILLARS = ROOM - shapely.union_all([Point(x, y).buffer(0.4) for x in (3, 6, 8) for y in (1.5, 3)])
TRAP = ROOM - (box(4, 1, 7, 5) - box(4, 1.2, 6.8, 4.8))
TWO_DOORS = {"east": {"area": DOOR}, "north": {"area": box(1, 5.5, 2, 6)}}

SITES = {
    "thin walls": lambda: room(floor=BAFFLES),
    "thin walls at an angle": lambda: turned(31, BAFFLES),
    "a narrow channel": lambda: room(floor=CHANNEL),
    "a narrow channel at an angle, in map coordinates": lambda: turned(
        45, CHANNEL, offset=(412_000, 5_620_000)
    ),
    "round pillars": lambda: room(floor=PILLARS),
    "a dead end that faces the door": lambda: room(floor=TRAP),
    "a thin exit": lambda: room(exits={"east": {"area": box(9.9, 2.5, 10, 3.5)}}),
    "an exit in a corner": lambda: room(exits={"east": {"area": box(9, 5, 10, 6)}}),
    "an exit in mid-floor": lambda: room(exits={"stairs": {"area": box(6, 2.5, 7, 3.5)}}),
    "a door of 0.6 m": lambda: room(
        floor=ROOM | box(10, 2.8, 11, 3.4), exits={"east": {"area": box(10.5, 2.8, 11, 3.4)}}
    ),
    "arrivals": lambda: room({"area": box(0, 2, 1, 4), "rate": 2, "stop": 15}),
    "doors that open and close": lambda: room(
        exits={
            "east": {"area": DOOR, "opens_at": 20},
            "north": {"area": box(1, 5.5, 2, 6), "closes_at": 4},
        }
    ),
    "waypoints, delays and stairs": lambda: room(
        {"area": WEST_HALF, "count": 10, "delay": {"min": 0, "max": 10}},
        {"area": WEST_HALF, "count": 10, "waypoints": [{"position": [8, 5], "wait": 3}]},
        slow_areas={"stairs": {"area": box(5, 0, 7, 6), "factor": 0.4}},
    ),
    "a waypoint in a niche": lambda: room(
        {"area": WEST_HALF, "count": 1, "waypoints": [{"area": box(5.02, 7, 5.38, 7.4)}]},
        floor=ROOM | box(5.02, 6, 5.38, 7.4),
    ),
    "people on one spot and in a wall": lambda: room(
        {"positions": [[2, 2]] * 5 + [[4.5, 2], [4.52, 2], [-0.1, 3]]}, floor=BAFFLES
    ),
    "a packed start": lambda: room({"area": box(6, 1, 9, 5), "count": 60}),
    "two separate rooms": lambda: room(
        {"area": WEST_HALF, "count": 9},
        {"area": box(0, 0, 10, 6), "count": 9},
        floor=ROOM - box(4.9, 0, 5, 6),
        exits=TWO_DOORS,
    ),
    "head-on in a corridor": lambda: counterflow(2, 12),
    "head-on in a narrow corridor": lambda: counterflow(1.2, 5),
    "head-on in single file": lambda: counterflow(0.7, 2),
}


def keeps_to_the_floor(site, tracks):
    """Whether every step from one position to the next stays on the floor."""
    steps = np.stack([tracks.xy[:-1], tracks.xy[1:]], axis=1)[np.diff(tracks.ids) == 0]
    floor = shapely.from_wkb(site.floor.wkb)
    shapely.prepare(floor)
    return shapely.covers(floor, shapely.linestrings(steps)).all()


def strewn(seed):
    """A random floor of 14 × 14 m or so, with an exit in one corner and a waypoint anywhere."""
    floor = affinity.scale(random_floor(8, seed), 0.7, 0.7, origin=(0, 0))
    parts = shapely.get_parts(floor.buffer(-0.25))
    roomy = parts[np.argmax(shapely.area(parts))]
    stop = shapely.shortest_line(roomy, Point(np.random.default_rng(seed).uniform(2, 12, 2)))
    return room(
        {"area": roomy, "count": 12},
        {"area": roomy, "count": 4, "waypoints": [{"position": stop.coords[0]}]},
        floor=floor,
        exits={"corner": {"area": box(0, 0, 1, 0.5)}},
    )
