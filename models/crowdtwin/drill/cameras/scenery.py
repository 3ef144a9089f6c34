"""The ground of a drill's pictures: herringbone paving, which the counter was not trained on."""

import numpy as np
import shapely

from crowdtwin.arrays import Floats
from crowdtwin.site.site import Site
from crowdtwin.vision.detection.boxes import Image

BRICK, JOINT = 0.3, 0.06
"""Metres across a brick, which is twice as long, and the share of that taken by its joint."""

PAVING, BEYOND, EXIT = (135, 150, 168), (92, 84, 78), (110, 160, 105)
"""Blue, green and red."""


def ground(site: Site, spots: Floats) -> Image:
    """The colour of each of the spots, which are (rows, columns, 2) and NaN in the sky."""
    xy = np.nan_to_num(spots).clip(-1e7, 1e7)
    x, y = np.moveaxis(xy, 2, 0)
    (i, j), inside = np.moveaxis(np.floor(xy / BRICK).astype(np.int64), 2, 0), xy / BRICK % 1
    # Along each diagonal: the two halves of a lying brick, then those of a standing one.
    phase = (i - j) % 4
    i, j = i - (phase == 1), j - (phase == 2)
    tone = 0.88 + 0.24 * ((i * 73_856_093 ^ j * 19_349_663) % 97) / 97
    tone[((inside[..., 0] < JOINT) & (phase != 1)) | ((inside[..., 1] < JOINT) & (phase != 2))] = (
        0.7
    )
    colour = np.where(np.expand_dims(shapely.contains_xy(site.floor, x, y), 2), PAVING, BEYOND)
    for way_out in site.exits.values():
        colour[shapely.contains_xy(way_out.area, x, y)] = EXIT
    return (colour * tone[..., None]).astype(np.uint8)
