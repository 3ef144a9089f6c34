"""Finding small people in a large picture by looking at it piece by piece."""

from collections.abc import Callable

import numpy as np

from crowdtwin.vision.detection.boxes import FAINT, Detections, Image

OVERLAP = 0.2
"""The share of a tile that it has in common with its neighbour."""

BORDER = 3.0
"""Pixels from a tile's edge within which a box is taken to be cut off."""


def detect_in_tiles(
    detect: Callable[[Image], Detections], image: Image, tiles: tuple[int, int]
) -> Detections:
    """The people in overlapping tiles, and in the whole picture for those who fit in no tile."""
    whole = detect(image)
    if tiles == (1, 1):
        return whole
    height, width = image.shape[:2]
    parts = [whole.select(whole.scores >= FAINT)]
    for top, bottom in _spans(height, tiles[1]):
        for left, right in _spans(width, tiles[0]):
            found = detect(image[top:bottom, left:right])
            boxes = found.boxes + np.array([left, top, left, top])
            inner = np.array([left > 0, top > 0, right < width, bottom < height])
            cut = (np.abs(boxes - [left, top, right, bottom]) < BORDER) & inner
            parts.append(Detections(boxes, found.scores).select(~cut.any(axis=1)))
    return Detections.concatenate(parts).nms()


def tile_length(length: int, count: int) -> int:
    """Pixels along one of `count` overlapping tiles."""
    return round(length / (count - (count - 1) * OVERLAP))


def _spans(length: int, count: int) -> list[tuple[int, int]]:
    tile = tile_length(length, count)
    return [(round(start), round(start) + tile) for start in np.linspace(0, length - tile, count)]
