"""A jammed and a calm site for any number of people."""

import numpy as np
import shapely

from crowdtwin import Site


def jammed_hall(people):
    """At 1 /m², with 4 a second more. Its one open door jams, and another could be opened."""
    side = float(np.sqrt(people)) + 2
    middle = side / 2
    floor = shapely.box(0, 0, side, side)
    return Site(
        name="hall",
        floor=floor,
        exits={
            "east": {"area": shapely.box(side - 0.5, middle - 0.5, side, middle + 0.5)},
            "north": {
                "area": shapely.box(middle - 0.7, side - 0.5, middle + 0.7, side),
                "open": False,
            },
        },
        entrances={"west": {"area": shapely.box(0, middle - 2, 1, middle + 2)}},
        crowd=[
            {"area": floor.buffer(-1), "count": people, "exit": "east"},
            {"entrance": "west", "rate": 4.0, "exit": "east"},
        ],
        advice={"learn": False},
    )


def calm_concourse(people):
    """People who cross a wide floor at 0.25 /m² and leave by its open side."""
    width = float(np.sqrt(2 * people))
    floor = shapely.box(0, 0, 2 * width, width)
    return Site(
        name="hall",
        floor=floor,
        exits={"east": {"area": shapely.box(2 * width - 1, 0, 2 * width, width)}},
        entrances={"west": {"area": shapely.box(0, 0, 2, width)}},
        zones={
            "middle": {"area": shapely.box(width - 5, 0, width + 5, width)},
            "way out": {"area": shapely.box(2 * width - 6, 0, 2 * width, width)},
        },
        crowd=[
            {"area": floor.buffer(-1), "count": people},
            {"entrance": "west", "rate": 0.25 * 1.35 * width},
        ],
        advice={"learn": False},
    )


def crowded_station(people=900):
    """A full platform below a hall, with stairs, an escalator and a gate line on the way out."""
    platform, hall = shapely.box(0, 0, 50, 16), shapely.box(60, 0, 90, 16)

    def connector(kind, south, north):
        ends = {"from": ("platform", 50), "to": ("hall", 60)}
        lines = {
            end: {"level": at, "line": [[x, south], [x, north]]} for end, (at, x) in ends.items()
        }
        return {"kind": kind, **lines}

    return Site(
        name="station",
        levels={
            "platform": {"floor": platform, "elevation": -5},
            "hall": {"floor": hall, "elevation": 0},
        },
        connectors={
            "stairs": connector("stairs", 2, 5),
            "escalator": connector("escalator", 10, 11),
        },
        gates={"barrier": {"level": "hall", "line": [[76, 0], [76, 16]], "lanes": 6}},
        exits={"street": {"level": "hall", "area": shapely.box(89, 0, 90, 16)}},
        crowd=[{"level": "platform", "area": platform.buffer(-0.5), "count": people}],
        advice={"learn": False},
    )
