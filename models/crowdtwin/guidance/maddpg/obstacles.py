"""A floor's walls, as a guide sees them and bumps into them."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Bools, Floats

BODY = 0.2
"""Metres from a guide's centre to where they touch a wall or a person."""


class Obstacles:
    """The outline of a floor, holes included."""

    def __init__(self, floor: BaseGeometry) -> None:
        rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(floor)))
        ends = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
        self._start, self._along = ends[:, 0], ends[:, 1] - ends[:, 0]

    def free_way(self, xy: Floats, directions: Floats, limit: float) -> Floats:
        """Metres to the first wall, at most `limit`, from n points along (n, k) unit vectors."""
        to_x, to_y = (self._start[:, axis] - xy[:, axis, None, None] for axis in (0, 1))
        east, north = directions[..., :1], directions[..., 1:]
        wall_x, wall_y = self._along.T
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = 1 / (east * wall_y - north * wall_x)
            way = (to_x * wall_y - to_y * wall_x) * scale
            share = (to_x * north - to_y * east) * scale
        hits = (way >= 0) & (share >= -1e-9) & (share <= 1 + 1e-9)
        return np.where(hits, way, limit).min(axis=2, initial=limit)

    def walk(self, xy: Floats, steps: Floats) -> tuple[Floats, Bools]:
        """Where straight steps end, short of any wall, and which of them a wall cut short."""
        length = np.hypot(steps[:, 0], steps[:, 1])
        direction = steps / np.maximum(length, 1e-9)[:, None]
        free = self.free_way(xy, direction[:, None], length.max() + 2 * BODY)[:, 0]
        room = np.maximum(free - BODY, 0.0)
        return xy + direction * np.minimum(length, room)[:, None], room < length
