"""The direction of a picture's edges, which changes little with the light or under infrared."""

import cv2
import numpy as np

from crowdtwin.arrays import Bools, Floats
from crowdtwin.vision.health.blocks import (
    COLUMNS,
    HEIGHT,
    ROWS,
    WIDTH,
    Plane,
    by_block,
    shrunk,
    smoothed,
)

SIZE = (WIDTH // 2, HEIGHT // 2)
BLOCK = SIZE[0] // COLUMNS

REACH = 7
"""Cells of the field by which a block is looked for around its place: 5 % of the width."""

FOUND = 0.55
"""The correlation at which a block counts as found there."""

IDENTITY = np.eye(2, 3)


def edge_field(grey: Plane) -> Plane:
    """The structure tensor's doubled angle as (cos, sin), fading out where edges are weak.

    The doubled angle is the same whichever side of an edge is the brighter.
    """
    soft = smoothed(grey, 1.0)
    gx, gy = (cv2.Sobel(soft, cv2.CV_32F, *axis, scale=1 / 8) for axis in ((1, 0), (0, 1)))
    tensor = np.dstack([gx * gx - gy * gy, 2 * gx * gy, gx * gx + gy * gy])
    tensor = smoothed(shrunk(tensor, *SIZE), 1.0)
    energy = tensor[..., 2:]
    return np.asarray(tensor[..., :2] / (energy + np.median(energy) + 1e-3), np.float32)


def correlations(one: Plane, other: Plane, visible: Bools) -> Floats:
    """The zero-mean normalised correlation of two fields in each block, over `visible` cells."""
    weight = by_block(visible)
    count = np.maximum(weight.sum(axis=2, keepdims=True), 1)

    def centred(field: Plane) -> Floats:
        parts = [by_block(field[..., channel]) * weight for channel in range(2)]
        return np.dstack([(p - p.sum(axis=2, keepdims=True) / count) * weight for p in parts])

    a, b = centred(one), centred(other)
    return (a * b).sum(axis=2) / np.sqrt((a * a).sum(axis=2) * (b * b).sum(axis=2) + 1e-6)


def register(reference: Plane, field: Plane, landmarks: Bools, aspect: float) -> Floats:
    """The 2 × 3 map from the reference's cells to the field's: a shift, a roll and a zoom.

    Each of the `landmarks` blocks is looked for nearby, and the map is fitted with RANSAC. It is
    the identity unless it explains the picture better. `aspect` is the frames' width over height.
    """
    padded = cv2.copyMakeBorder(field, REACH, REACH, REACH, REACH, cv2.BORDER_CONSTANT)
    corners = np.argwhere(landmarks)[:, ::-1] * BLOCK
    if len(corners) < 3:
        return IDENTITY
    span = BLOCK + 2 * REACH
    scores = np.array(
        [
            cv2.matchTemplate(
                padded[y : y + span, x : x + span],
                reference[y : y + BLOCK, x : x + BLOCK],
                cv2.TM_CCOEFF_NORMED,
            )
            for x, y in corners
        ]
    )
    found = scores.max(axis=(1, 2)) >= FOUND
    if found.sum() < 3:
        return IDENTITY
    centres, square = corners + (BLOCK - 1) / 2, np.array([1, SIZE[0] / SIZE[1] / aspect])
    peaks = centres[found] + [_peak(one) for one in scores[found]]
    fitted, inliers = cv2.estimateAffinePartial2D(
        centres[found] * square, peaks * square, ransacReprojThreshold=0.8
    )
    if fitted is None or inliers.sum() < 3:
        return IDENTITY
    motion = fitted * np.append(square, 1) / square[:, None]
    x, y = (centres @ motion[:, :2].T + motion[:, 2] - centres).round().astype(int).T
    within = np.maximum(abs(x), abs(y)) <= REACH
    there = scores[within, y[within] + REACH, x[within] + REACH]
    return motion if there.sum() >= scores[:, REACH, REACH].sum() - 1e-6 else IDENTITY


def displacement(motion: Floats, aspect: float) -> float:
    """How far a map moves the picture's blocks on average, as a share of its width."""
    centres = (np.indices((COLUMNS, ROWS)).reshape(2, -1).T + 0.5) * BLOCK
    x, y = (centres @ motion[:, :2].T + motion[:, 2] - centres).T
    return float(np.hypot(x / SIZE[0], y / SIZE[1] / aspect).mean())


def aligned(field: Plane, motion: Floats) -> Plane:
    """The field moved back onto the reference's cells."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    moved = cv2.warpAffine(field, motion, SIZE, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(moved, np.float32)


def _peak(scores: Plane) -> tuple[float, float]:
    """Where the best score lies from the middle, to a fraction of a cell, as x and y."""
    row, column = np.unravel_index(scores.argmax(), scores.shape)

    def refined(line: Plane, at: int) -> float:
        if not 0 < at < len(line) - 1:
            return at - REACH
        before, best, after = line[at - 1 : at + 2]
        return at - REACH + float((after - before) / (2 * (2 * best - before - after) + 1e-9))

    return refined(scores[row], int(column)), refined(scores[:, column], int(row))
