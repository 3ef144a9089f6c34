"""Random halls whose crowd is too much for one door, for training guides and for testing them."""

import numpy as np
import shapely

from crowdtwin.site.site import Site
from crowdtwin.twin.door_zones import with_door_zones

MAIN_DOOR = ("east", 0.5)
OTHER_DOORS = [
    *((wall, share) for wall in ("east", "west") for share in (0.12, 0.88)),
    *((wall, share) for wall in ("north", "south") for share in (0.35, 0.75)),
]
"""Each is a wall, and how far along it."""


def hall(seed):
    """Two to four doors, pillars or a partition, and a crowd that arrives, stands there or both."""
    random = np.random.default_rng([17, seed])
    length, width = random.uniform(12, 28), random.uniform(10, 20)
    others = random.permutation(len(OTHER_DOORS))[: random.integers(1, 4)]
    floor = shapely.box(0, 0, length, width) - _obstacles(random, length, width)
    exits, breadths, all_open = {}, [], random.random() < 0.4
    for number, (wall, share) in enumerate([MAIN_DOOR, *(OTHER_DOORS[i] for i in others)]):
        breadths.append(random.uniform(0.9, 2.0 if number else 1.5))
        passage, area = _door(wall, share, breadths[-1], length, width)
        floor |= passage
        exits[f"door {number}"] = {"area": area.wkt, "open": all_open or number == 0}
    middle = random.uniform(0.4, 0.6) * width
    entrances = {"west": {"area": shapely.box(0, middle - 2, 1.5, middle + 2).wkt}}
    parts = {"floor": floor.wkt, "exits": exits, "entrances": entrances}
    crowd = _crowd(random, length, width, breadths)
    return with_door_zones(Site.model_validate({"name": f"hall {seed}", "crowd": crowd, **parts}))


def _obstacles(random, length, width):
    if random.random() < 0.3:
        x, reach = random.uniform(0.5, 0.6) * length, random.uniform(0.3, 0.6) * width
        low, high = (0, reach) if random.random() < 0.5 else (width - reach, width)
        return shapely.box(x, low, x + 0.3, high)
    centres = random.uniform((4, 3), (length - 4, width - 3), (random.integers(0, 3), 2))
    return shapely.union_all(
        [shapely.Polygon()] + [shapely.box(*(at - 0.5), *(at + 0.5)) for at in centres]
    )


def _crowd(random, length, width, breadths):
    """In half of the halls, people know only the main door."""
    habit = {"exit": "door 0"} if random.random() < 0.5 else {}
    rate = min(2.0 * breadths[0] + random.uniform(0.4, 1.2) * sum(breadths[1:]), 5.0)
    arriving = {"entrance": "west", "rate": rate, "stop": 120, **habit}
    area = shapely.box(random.choice([0.1, 0.5]) * length, 1, length - 1, width - 1)
    count = int(min(random.uniform(100, 280), 2 * area.area))
    standing = {"area": area.wkt, "count": count, **habit}
    fewer = standing | {"count": count // 3}
    return [[arriving], [arriving, fewer], [standing]][random.integers(3)]


def _door(wall, share, breadth, length, width):
    """A passage 1 m deep through a wall, and the exit in its far half."""
    edge, outwards = {"east": (length, 1), "north": (width, 1)}.get(wall, (0, -1))
    middle = share * (width if wall in ("east", "west") else length)
    for depth in (0, 0.5):
        near, far = edge + outwards * depth, edge + outwards
        left, right = middle - breadth / 2, middle + breadth / 2
        across = wall in ("east", "west")
        yield shapely.box(near, left, far, right) if across else shapely.box(left, near, right, far)
