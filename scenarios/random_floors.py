"""Floors strewn with obstacles, and their true shortest routes by brute force."""

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra
from shapely import affinity, box

SHAPES = (
    box(0, 0, 1, 1),
    box(0, 0, 1, 1) - box(0.3, 0.3, 1, 1),
    box(0, 0, 1, 1) - box(0.2, 0.2, 0.8, 1),
    shapely.Polygon([(0, 0), (1, 0), (0.5, 1)]),
)
"""A block, an L, a U and a wedge."""


def random_floor(obstacles, seed):
    """A square with 50 m² for each obstacle. They may overlap each other."""
    random, side = np.random.default_rng(seed), np.sqrt(50 * obstacles)
    things = []
    for _ in range(obstacles):
        thing = affinity.scale(SHAPES[random.integers(len(SHAPES))], *random.uniform(1.5, 5, 2))
        thing = affinity.rotate(thing, random.uniform(0, 360))
        things.append(affinity.translate(thing, *random.uniform(4, side - 5, 2)))
    parts = shapely.get_parts(box(0, 0, side, side) - shapely.union_all(things))
    return parts[np.argmax(shapely.area(parts))]


def random_trips(floor, count, seed):
    """Starts and ends at least 10 m apart with room for a person, (count, 2, 2)."""
    parts = shapely.get_parts(floor.buffer(-0.3))
    trips = np.random.default_rng(seed).uniform(0, floor.bounds[2], (50 * count, 2, 2))
    inside = shapely.contains_xy(
        parts[np.argmax(shapely.area(parts))], trips[..., 0], trips[..., 1]
    )
    return trips[inside.all(axis=1) & (np.hypot(*(trips[:, 0] - trips[:, 1]).T) > 10)][:count]


def shortest_lengths(floor, trips):
    """Over the graph of all straight lines between the corners of the floor."""
    points = np.vstack(
        [trips[:, 0], trips[:, 1], np.unique(shapely.get_coordinates(floor), axis=0)]
    )
    one, other = np.triu_indices(len(points), 1)
    room = floor.buffer(1e-7, join_style="mitre")
    shapely.prepare(room)
    clear = shapely.contains_properly(
        room, shapely.linestrings(np.stack([points[one], points[other]], 1))
    )
    graph = np.zeros((len(points), len(points)))
    graph[one[clear], other[clear]] = np.hypot(*(points[one] - points[other])[clear].T)
    starts = np.arange(len(trips))
    return dijkstra(graph, directed=False, indices=starts)[starts, starts + len(trips)]


def length(points):
    return np.hypot(*np.diff(points, axis=0).T).sum()
