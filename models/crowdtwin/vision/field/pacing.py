"""When the counter looks at a scene in which the tracks have been enough so far."""

import math

import cv2
import numpy as np

from crowdtwin.vision.detection.boxes import FAINT, Detections
from crowdtwin.vision.health.blocks import box_mask

BUSY = 0.35
"""Seconds between two looks while the counter answers for any cell: one for each step."""

PROMPT, IDLE = 1.1, 7.0
"""Seconds between two looks when something hints at missed people, and when nothing does."""

UNTRACKED_BOXES = 4
"""Boxes beyond the number of tracks that are a hint."""

CHANGE, CHANGED_SHARE = 20, 0.004
"""Grey levels by which a pixel must change, and the share of pixels that must, to be a hint."""


class MissedPeopleHints:
    """Looks for boxes that the tracker has not taken up, and for movement outside all boxes."""

    def __init__(self) -> None:
        self._earlier: tuple[np.ndarray, np.ndarray] | None = None

    def update(
        self, thumbnail: np.ndarray, found: Detections, tracked: int, size: tuple[int, int]
    ) -> bool:
        """Whether a frame of `size`, in which so many people are `tracked`, gives a hint."""
        boxes = found.boxes[found.scores >= FAINT] / (size * 2)
        boxed = box_mask(boxes, *thumbnail.shape[::-1])
        earlier, self._earlier = self._earlier, (thumbnail, boxed)
        if earlier is None:
            return False
        changed = cv2.absdiff(thumbnail, earlier[0]) >= CHANGE
        has_moved = (changed & ~boxed & ~earlier[1]).mean() >= CHANGED_SHARE
        return bool(has_moved or len(boxes) - tracked >= UNTRACKED_BOXES)


class Pacing:
    """Hints that come to nothing, as from a tree in the wind, are followed ever more slowly."""

    def __init__(self) -> None:
        self._looked_at, self._after_hint, self._is_busy = -math.inf, PROMPT, False

    def is_due(self, t: float, *, hint: bool) -> bool:
        """Whether to look at the frame of time `t`."""
        wait = BUSY if self._is_busy else self._after_hint if hint else IDLE
        return not 0 <= t - self._looked_at < wait

    def looked(self, t: float, *, hint: bool, found: bool) -> None:
        """Note a look, and whether the counter answers for any cell after it."""
        self._after_hint = min(2 * self._after_hint, IDLE) if hint and not found else PROMPT
        self._looked_at, self._is_busy = t, found
