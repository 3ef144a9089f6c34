"""Random buildings of up to six rooms, with exits at the ends of passages."""

from itertools import count, product

import numpy as np
import shapely
from shapely import affinity, box

from crowdtwin.site.site import Site


def building(seed, scale=1):
    """Crowds stand in some rooms, more may arrive, and some exits are closed.

    At a `scale` of 2, rooms are twice as long and wide, and hold four times as many.
    """
    random = np.random.default_rng([5, seed])
    xs, ys = (
        scale * np.cumsum([0, *random.uniform(6, 14, random.integers(1, most))]) for most in (4, 3)
    )
    wall, angle = random.choice([0.03, 0.1, 0.3]), random.choice([0, random.uniform(0, 90)])

    def turned(shape):
        return affinity.rotate(shape, angle, (0, 0))

    def opening(lines, bay):
        width = random.uniform(0.8, 2.2)
        return random.uniform(lines[bay] + wall, lines[bay + 1] - width - wall) + np.array(
            [0, width]
        )

    rooms, ways, exits = [], [], {}
    for i, j in product(range(len(xs) - 1), range(len(ys) - 1)):
        rooms.append(box(xs[i], ys[j], xs[i + 1], ys[j + 1]).buffer(-wall / 2))
        if i:
            ways.append(_strip("x", (xs[i] - 1, xs[i] + 1), opening(ys, j)))
        if j and (i == 0 or random.random() < 0.5):
            ways.append(_strip("y", (ys[j] - 1, ys[j] + 1), opening(xs, i)))
    sides = {"west": ("x", 0, -1), "east": ("x", xs[-1], 1)}
    sides |= {"south": ("y", 0, -1), "north": ("y", ys[-1], 1)}
    for name in random.permutation(list(sides))[: random.integers(2, 5)].tolist():
        axis, edge, outward = sides[name]
        lines = ys if axis == "x" else xs
        across = opening(lines, random.integers(len(lines) - 1))
        end = edge + outward * random.choice([0.6, 1, 4, 8])
        ways.append(_strip(axis, (edge - outward, end), across))
        area = turned(_strip(axis, (end - outward / 2, end), across))
        exits[name] = {"area": area, "open": not exits or random.random() < 0.5}
    crowd = _crowd(random, [turned(room) for room in rooms], next(iter(exits)), 160 * scale**2)
    floor = turned(shapely.union_all(rooms + ways))
    return Site(name=f"building {seed}", floor=floor, exits=exits, crowd=crowd)


def _strip(axis, along, across):
    x, y = (along, across) if axis == "x" else (across, along)
    return box(min(x), min(y), max(x), max(y))


def _crowd(random, rooms, main_exit, most):
    crowd = []
    for index in random.permutation(len(rooms))[: random.integers(1, 4)]:
        people = int(min(rooms[index].area * random.uniform(0.3, 1.6), most))
        habit = {"exit": main_exit} if random.random() < 0.3 else {}
        crowd.append({"area": rooms[index].buffer(-0.4), "count": people, **habit})
    if random.random() < 0.5:
        stairs = rooms[random.integers(len(rooms))].centroid.buffer(1.5)
        crowd.append({"area": stairs, "rate": random.uniform(1, 4), "stop": random.uniform(20, 80)})
    return crowd


def large_buildings(first):
    """Those from a seed on, at a scale of 2, that start with 600 to 1,200 people."""
    for seed in count(first):
        site = building(seed, scale=2)
        if 600 <= sum(group.count or 0 for group in site.crowd) <= 1200:
            yield seed, site
