"""The part of the floor that a source answers for."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.site.cameras import Camera
from crowdtwin.site.site import Site
from crowdtwin.vision.calibration import Calibration
from crowdtwin.vision.tiling import tile_length

SMALLEST_PERSON = 16.0
"""Pixels of height in the detector's input, below which a person is mostly missed."""

STATURE = 1.7
"""Metres."""

CELLS = 48
"""Columns and rows of the grid on which the picture is judged."""


def sensor_coverage(site: Site, name: str) -> BaseGeometry:
    """The floor that a tracks file or pushing sensor answers for: its `coverage`, or all of it."""
    stated = site.cameras[name].coverage
    return site.floor if stated is None else _polygons(site.floor & stated)


def camera_coverage(
    site: Site, name: str, calibration: Calibration, size: tuple[int, int], input_size: int
) -> BaseGeometry:
    """The floor in frames of `size`, as far as a detector of `input_size` finds people on it."""
    camera = site.cameras[name]
    shrink = min(1.0, input_size / max(map(tile_length, size, camera.tiles)))
    ground = _seen_ground(calibration, size, ignored_pixels(camera, calibration), shrink)
    return _polygons(sensor_coverage(site, name) & ground)


def ignored_pixels(camera: Camera, calibration: Calibration) -> BaseGeometry:
    """The camera's ignore masks, at the size of the frames that `calibration` is for."""
    masks = shapely.union_all([shapely.Polygon(), *camera.ignore])
    return shapely.transform(masks, lambda corners: corners * calibration.zoom)


def _seen_ground(
    calibration: Calibration, size: tuple[int, int], ignore: BaseGeometry, shrink: float
) -> BaseGeometry:
    edges = np.linspace(0, size, CELLS + 1)
    columns, rows = np.meshgrid(edges[:, 0], edges[:, 1])
    spots = calibration.to_floor(np.column_stack([columns.ravel(), rows.ravel()]))
    heights = calibration.pixels_per_metre(spots) * STATURE * shrink
    near = (heights >= SMALLEST_PERSON).reshape(columns.shape)
    row, column = np.nonzero(near[:-1, :-1] & near[1:, :-1] & near[:-1, 1:] & near[1:, 1:])
    cells = shapely.box(edges[column, 0], edges[row, 1], edges[column + 1, 0], edges[row + 1, 1])
    outline = (shapely.coverage_union_all(cells) - ignore).segmentize(max(size) / CELLS)
    ground = shapely.make_valid(
        shapely.transform(outline, lambda p: calibration.to_floor(p).astype(float))
    )
    return _polygons(ground.simplify(0.02))


def _polygons(shape: BaseGeometry) -> BaseGeometry:
    parts = [part for part in shapely.get_parts(shape) if part.area > 0]
    return shapely.union_all(parts) if parts else shapely.Polygon()
