"""The colours of a person's clothes: a cue that lives for seconds and never leaves the tracker."""

import cv2
import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.vision.detection.boxes import Image, sizes

BANDS, LEVELS = 3, 5
"""Bands from shoulders to shins, and levels of brightness, redness and blueness in each."""

LOOK_SIZE = BANDS * LEVELS**3
_ROWS, _COLUMNS = 24, 8
_LEVEL_OF = np.stack(
    [
        np.interp(np.arange(256), centres, np.arange(LEVELS) * 0.9999)
        for centres in ([12, 35, 70, 130, 220], [98, 120, 128, 136, 158], [98, 120, 128, 136, 158])
    ]
)
"""Levels are close together near black and grey, where most coats are."""


def looks(image: Image, boxes: Floats) -> Floats:
    """A unit vector for each box. The dot product of two is their Bhattacharyya coefficient."""
    if not len(boxes):
        return np.zeros((0, LOOK_SIZE))
    width, height = sizes(boxes).T
    # The middle of the box, which is mostly person and little background.
    x = boxes[:, :1] + width[:, None] * np.linspace(0.28, 0.72, _COLUMNS)
    y = boxes[:, 1:2] + height[:, None] * np.linspace(0.08, 0.85, _ROWS)
    columns = x.astype(int).clip(0, image.shape[1] - 1)
    rows = y.astype(int).clip(0, image.shape[0] - 1)
    samples = image[rows[:, :, None], columns[:, None, :]].reshape(len(boxes), -1, 3)
    level = _LEVEL_OF[np.arange(3), cv2.cvtColor(samples, cv2.COLOR_BGR2YCrCb)]
    # Each pixel is shared between its two nearest levels, so a slight change of light is slight.
    share = (1 - np.abs(level[..., None] - np.arange(LEVELS))).clip(0).astype(np.float32)
    bright, red, blue = np.moveaxis(share.reshape(len(boxes), BANDS, -1, 3, LEVELS), 3, 0)
    hue = (red[..., :, None] * blue[..., None, :]).reshape(len(boxes), BANDS, -1, LEVELS**2)
    counts = (bright.swapaxes(2, 3) @ hue).reshape(len(boxes), LOOK_SIZE)
    return np.sqrt(counts / (_ROWS * _COLUMNS))
