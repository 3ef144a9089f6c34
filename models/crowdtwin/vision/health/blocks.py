"""The small grey copy of a picture that health is judged on, and its grid of blocks."""

import cv2
import numpy as np
from numpy.typing import NDArray

from crowdtwin.arrays import Bools, Floats
from crowdtwin.vision.detection.boxes import Image

Plane = NDArray[np.float32]

WIDTH, HEIGHT = 256, 192
"""Pixels. Every picture is squeezed to this, whatever its shape."""

COLUMNS, ROWS = 8, 6


def small_grey(image: Image, tiles: tuple[int, int] = (1, 1)) -> Plane:
    """The picture in grey levels, with `WIDTH` × `HEIGHT` pixels for each tile."""
    width, height = WIDTH * tiles[0], HEIGHT * tiles[1]
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    # Halving takes OpenCV's fast path.
    while grey.shape[1] >= 4 * width and grey.shape[0] >= 4 * height:
        grey = cv2.resize(grey, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return shrunk(grey.astype(np.float32), width, height)


def shrunk(plane: np.ndarray, width: int, height: int) -> Plane:
    """The mean of a plane over each of `width` × `height` cells."""
    values = np.asarray(plane, np.float32)
    return np.asarray(cv2.resize(values, (width, height), interpolation=cv2.INTER_AREA), np.float32)


def smoothed(plane: Plane, sigma: float) -> Plane:
    """A Gaussian blur of `sigma` pixels."""
    return np.asarray(cv2.GaussianBlur(plane, (0, 0), sigma), np.float32)


def by_block(plane: np.ndarray) -> np.ndarray:
    """The values of each block, as (`ROWS`, `COLUMNS`, values)."""
    blocks = plane.reshape(ROWS, len(plane) // ROWS, COLUMNS, -1)
    return blocks.transpose(0, 2, 1, 3).reshape(ROWS, COLUMNS, -1)


def box_mask(boxes: Floats, width: int, height: int) -> Bools:
    """The cells that boxes touch. Their corners are shares of the picture's width and height."""
    mask, scaled = np.zeros((height, width), bool), boxes.clip(0, 1) * ([width, height] * 2)
    for left, top, right, bottom in np.hstack([np.floor(scaled[:, :2]), np.ceil(scaled[:, 2:])]):
        mask[int(top) : int(bottom), int(left) : int(right)] = True
    return mask


def patches(blocks: Bools, least: int) -> Bools:
    """Those of `blocks` that touch each other in groups of `least` or more."""
    labels = np.asarray(cv2.connectedComponents(blocks.astype(np.uint8), connectivity=8)[1], int)
    return blocks & (np.bincount(labels.ravel())[labels] >= least)
