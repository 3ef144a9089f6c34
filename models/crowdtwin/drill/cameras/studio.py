"""The pictures that a site's cameras would take of a crowd."""

import cv2
import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.drill.cameras.scenery import ground
from crowdtwin.site.site import Site
from crowdtwin.vision.detection.boxes import Image
from crowdtwin.vision.rendering.figures import bodies
from crowdtwin.vision.rendering.ray_caster import RayCaster

WARDROBES = 1_000_000
"""A drill's people are dressed from a wardrobe below this, and the counter's from one above."""

LIGHT = np.array([0.3, -0.35, 0.89])
NOISE = 2.0
"""Grey levels of sensor noise."""

TURNING = 0.25
"""Metres that someone walks before they face the way they go."""


class Studio:
    """Takes the crowd's moments in order. People face the way they walk, and swing their legs."""

    def __init__(self, site: Site, seed: int) -> None:
        self._wardrobe, self._random = seed % WARDROBES, np.random.default_rng(seed)
        self._cameras = {}
        for name, camera in site.cameras.items():
            assert camera.size is not None
            caster = RayCaster(camera.viewpoint(camera.fit().calibration, camera.size), camera.size)
            self._cameras[name] = caster, ground(site, caster.floor_spots())
        self._walks: dict[int, Floats] = {}

    def pictures(self, ids: Ints, xy: Floats) -> dict[str, Image]:
        """What each camera shows of people at `xy`."""
        fresh = np.column_stack([xy, self._random.normal(0, 0.01, xy.shape), np.zeros(len(xy))])
        pairs = zip(ids.tolist(), fresh, strict=True)
        before = np.reshape([self._walks.get(person, new) for person, new in pairs], (-1, 5))
        moved = xy - before[:, :2]
        step = np.hypot(*moved.T)
        way = before[:, 2:4] * np.exp(-step / TURNING)[:, None] + moved
        walks = np.column_stack([xy, way, before[:, 4] + step])
        self._walks = dict(zip(ids.tolist(), walks, strict=True))
        crowd = bodies(ids, xy, np.arctan2(way[:, 1], way[:, 0]), walks[:, 4], self._wardrobe)
        return {
            name: self._noisy(caster.draw(crowd, floor, LIGHT))
            for name, (caster, floor) in self._cameras.items()
        }

    def _noisy(self, picture: Image) -> Image:
        noise = (self._random.standard_normal(picture.shape[:2], np.float32) * NOISE).astype(
            np.int16
        )
        return np.asarray(cv2.add(picture, cv2.merge([noise] * 3), dtype=cv2.CV_8U), np.uint8)
