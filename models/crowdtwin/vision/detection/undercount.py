"""Telling when a crowd is too dense to count.

A detector does not give many overlapping boxes for a dense crowd. It gives a few for the front
row, and for the rest only traces: boxes with scores far too low to track. So those are counted.
"""

import cv2
import numpy as np

from crowdtwin.arrays import Bools
from crowdtwin.vision.detection.boxes import Detections, Image, covered

KNOT, KNOT_COVER = 35, 0.2
"""Boxes that hang together, each covering this share of another, which make a dense crowd. A lone
person leaves about five, and the closest groups in the PETS video 25."""

DOUBTFUL_SCORE, SURE_SCORE = 0.03, 0.4
DOUBTFUL, DOUBTFUL_FOR_EACH_SURE = 24, 6
"""Half-covered boxes that make one too, in all and for each sure box. DETR leaves no long knots."""

FAINTEST_IN_GREY = 0.008
"""The score from which a box counts in a picture without colour, where all traces score higher."""

GREY = 4.0
"""Levels by which the channels of such a picture differ on average, at the most."""


def is_grey(image: Image) -> bool:
    """Whether a picture has no colour, as under infrared."""
    coarse = cv2.resize(image[::4, ::4], (16, 12), interpolation=cv2.INTER_AREA)
    return bool(np.ptp(coarse, axis=2).mean() < GREY)


def is_too_dense(found: Detections, *, in_grey: bool = False) -> bool:
    """Whether people overlap so heavily that the detector must be missing some."""
    found = found.select(found.scores >= FAINTEST_IN_GREY) if in_grey else found
    if len(found) < min(KNOT, DOUBTFUL):
        return False
    shares = covered(found.boxes, found.boxes)
    np.fill_diagonal(shares, 0)
    likely = found.scores >= DOUBTFUL_SCORE
    doubtful = (shares[likely][:, likely].sum(axis=1) > 0.5).sum()
    sure = (found.scores >= SURE_SCORE).sum()
    if doubtful >= max(DOUBTFUL, DOUBTFUL_FOR_EACH_SURE * sure):
        return True
    return _has_knot(np.maximum(shares, shares.T) > KNOT_COVER)


def _has_knot(linked: Bools) -> bool:
    # For the few boxes of a usual frame, SciPy's connected components cost a millisecond.
    left = linked.any(axis=1)
    while left.sum() >= KNOT:
        size, front = 0, np.arange(len(linked)) == left.argmax()
        while front.any():
            size, left = size + front.sum(), left & ~front
            front = linked[front].any(axis=0) & left
        if size >= KNOT:
            return True
    return False
