"""Boxes around people: left, top, right and bottom, in pixels."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crowdtwin.arrays import Bools, Floats, Ints

Image = NDArray[np.uint8]
"""Rows, columns and the channels blue, green and red."""

FAINT = 0.1
"""The lowest score worth tracking: enough to keep a known person, never to find a new one."""

TRACE = 0.003
"""The lowest score worth reporting. Boxes this weak are all that is found of a dense crowd."""

MOST_BOXES = 1500
"""Boxes kept from one picture, best first. Ultralytics' default of 300 would cap a crowd."""

SAME_PERSON_IOU = 0.6


@dataclass(frozen=True, eq=False)
class Detections:
    """The people that a detector found in one picture, with scores on YOLO's scale."""

    boxes: Floats
    scores: Floats

    @classmethod
    def from_arrays(cls, boxes: ArrayLike, scores: ArrayLike) -> "Detections":
        """Detections from any arrays, without boxes that have no score or no size."""
        found = cls(np.asarray(boxes, np.float64).reshape(-1, 4), np.asarray(scores, np.float64))
        sound = np.isfinite(found.boxes).all(axis=1) & (sizes(found.boxes) >= 2).all(axis=1)
        return found.select(sound & (found.scores >= TRACE))

    @classmethod
    def concatenate(cls, parts: Iterable["Detections"]) -> "Detections":
        """All boxes of one or more parts."""
        boxes, scores = zip(*((part.boxes, part.scores) for part in parts), strict=True)
        return cls(np.concatenate(boxes), np.concatenate(scores))

    def __len__(self) -> int:
        return len(self.scores)

    def select(self, rows: Bools | Ints) -> "Detections":
        """The given rows."""
        return Detections(self.boxes[rows], self.scores[rows])

    def nms(self) -> "Detections":
        """The best box of each person (non-maximum suppression)."""
        import cv2

        corners_and_sizes = np.hstack([self.boxes[:, :2], sizes(self.boxes)])
        kept = cv2.dnn.NMSBoxes(
            corners_and_sizes.tolist(), self.scores.tolist(), 0, SAME_PERSON_IOU
        )
        return self.select(np.asarray(kept, np.int64).reshape(-1)[:MOST_BOXES])


def sizes(boxes: Floats) -> Floats:
    """Width and height of each box."""
    return boxes[:, 2:] - boxes[:, :2]


def areas(boxes: Floats) -> Floats:
    """Square pixels in each box."""
    return sizes(boxes).prod(axis=1)


def feet(boxes: Floats) -> Floats:
    """The bottom centre of each box, where the person stands."""
    return np.column_stack([(boxes[:, 0] + boxes[:, 2]) / 2, boxes[:, 3]])


def covered(boxes: Floats, by: Floats) -> Floats:
    """The share of each of `boxes` (rows) that lies inside each of `by` (columns)."""
    a, b = boxes[:, None], by[None]
    width = np.minimum(a[..., 2], b[..., 2]) - np.maximum(a[..., 0], b[..., 0])
    height = np.minimum(a[..., 3], b[..., 3]) - np.maximum(a[..., 1], b[..., 1])
    return width.clip(0) * height.clip(0) / np.maximum(areas(boxes), 1e-9)[:, None]


def covered_by_another(boxes: Floats) -> Floats:
    """For each box, the largest share of it that one other box covers."""
    shares = covered(boxes, boxes)
    np.fill_diagonal(shares, 0)
    return shares.max(axis=1, initial=0)
