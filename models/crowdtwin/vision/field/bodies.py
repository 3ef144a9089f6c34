"""Where the bodies are in a picture of which only the heads are known."""

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.site.viewpoint import HEAD_HEIGHT, Viewpoint

HALF_WIDTH = 0.25
"""Metres from a body's axis to its outline."""

UNPLACED = np.array([-30, -25, 30, 100])
"""The box around a head that has no place on the floor, in pixels."""


def body_boxes(pixels: Floats, viewpoint: Viewpoint) -> Floats:
    """A box from each of the heads at `pixels` to the feet under it."""
    xy = viewpoint.to_floor(pixels, HEAD_HEIGHT)
    feet = viewpoint.to_pixels(xy, 0.0)
    half = HALF_WIDTH * viewpoint.pixels_per_metre(xy, HEAD_HEIGHT)[:, None]
    boxes = np.hstack([np.minimum(pixels, feet) - half, np.maximum(pixels, feet) + half])
    guesses = np.tile(pixels, 2) + UNPLACED
    return np.where(np.isfinite(boxes).all(axis=1, keepdims=True), boxes, guesses)
