"""Telling a frozen picture from a still scene.

A sensor's noise is new in every frame, so any two frames of a still scene differ by about as much.
A frozen picture comes back exactly, or, through a lossy encoder, some pairs of frames are far more
alike than others. An encoder drops the noise between keyframes, so frames are compared across them.
"""

import math
from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from crowdtwin.arrays import Bools
from crowdtwin.vision.health.blocks import Plane, shrunk

WINDOW = 6.5
"""Seconds without a sign of life after which a picture is frozen."""

INTERVAL = 0.35
"""Seconds between the frames that are kept, at the least."""

APART = 1.4
"""Seconds between two frames that are compared. A recorder may repeat a slow camera's frames."""

CELLS, QUANTILE = (16, 12), 0.75
"""Two frames differ by this quantile of their cells' differences, so a clock does not count."""

IDENTICAL = 0.01
"""Grey levels of mean difference. A sensor with noise of 0.6 leaves 0.02 or more through H.264."""

UNEVEN = 0.6
"""The least over the greatest difference. Still scenes measure 0.75 or more through H.264."""

MOTION, MOTION_ROWS = 20.0, 1 / 12
"""Grey levels, and the share of the picture's height, of a change that is more than a clock's."""

LIGHT, SHAKE = 0.4, 0.02
"""Grey levels and pixels by which no encoder brightens or shifts a whole picture."""


class _Sample(NamedTuple):
    t: float
    grey: Plane
    means: Plane
    keyframe: int | None
    distances: dict[float, float]
    """To the earlier samples since the last change, by their times."""

    def is_independent_of(self, other: "_Sample") -> bool:
        other_keyframe = self.keyframe is None or self.keyframe != other.keyframe
        return other_keyframe and abs(self.t - other.t) >= APART


class FreezeDetector:
    """Watches one camera's frames, in the order of their times."""

    def __init__(self) -> None:
        self.is_frozen = False
        self.is_live = False
        """Whether the latest frames show change or fresh noise. With few frames, neither holds."""

        self.moved_at = -math.inf
        """When something in the scene last moved."""

        self._samples: deque[_Sample] = deque()
        self._changed_at = self._keyframe_at = -math.inf
        self._keyframe_interval = 0.0

    def add(self, t: float, grey: Plane, keyframe: int | None) -> None:
        """Take a frame. `keyframe` numbers the keyframe that it descends from, if that is known."""
        samples = self._samples
        if samples and t - samples[-1].t < INTERVAL:
            return
        while len(samples) > 2 and t - samples[1].t >= WINDOW:
            samples.popleft()
        sample = _Sample(t, grey, shrunk(grey, 2 * CELLS[0], 2 * CELLS[1]), keyframe, {})
        if not samples or keyframe != samples[-1].keyframe:
            self._keyframe_interval = t - self._keyframe_at if samples else 0.0
            self._keyframe_at = t
        is_replay = any(_is_replay(sample, earlier) for earlier in samples)
        changed = bool(samples) and not is_replay and self._has_changed(sample)
        if changed or not samples:
            self._changed_at = t
        cells = _noisy_cells(grey)
        for earlier in self._still():
            sample.distances[earlier.t] = _distance(grey, earlier.grey, cells)
        samples.append(sample)
        repeats = is_replay or (False if changed else self._repeats())
        self.is_live = repeats is False
        if self.is_live:
            self.is_frozen = False
        elif repeats and t - self._changed_at >= WINDOW:
            self.is_frozen = True

    @property
    def is_suspect(self) -> bool:
        """Whether the frames so far repeat one picture, for a recording that ends too soon."""
        if len(self._samples) < 2:
            return False
        before, last = self._samples[-2], self._samples[-1]
        is_copy = last.keyframe != before.keyframe and last.distances.get(before.t) == 0
        return is_copy or (not self.is_live and bool(self._repeats()))

    def _still(self) -> list[_Sample]:
        return [sample for sample in self._samples if sample.t >= self._changed_at]

    def _has_changed(self, sample: _Sample) -> bool:
        last = self._samples[-1]
        if (cv2.absdiff(sample.grey, last.grey).max(axis=1) >= MOTION).mean() > MOTION_ROWS:
            self.moved_at = sample.t
            return True
        return any(
            abs(np.median(sample.means - other.means)) > LIGHT
            or _shift(sample.grey, other.grey) > SHAKE
            for other in (last, self._still()[0])
        )

    def _repeats(self) -> bool | None:
        """Whether the frames since the last change repeat one picture; None if they cannot tell."""
        still = self._still()
        pairs = [(a, b) for a in still for b in still if b.t - a.t >= APART]
        across = [b.distances[a.t] for a, b in pairs if b.is_independent_of(a)]
        within = [b.distances[a.t] for a, b in pairs if not b.is_independent_of(a)]
        if across and min(across) < IDENTICAL:
            return True
        keyframes = len({sample.keyframe for sample in still})
        if within and keyframes < 3:
            if np.median(within) >= IDENTICAL:
                return False
            interval = max(self._keyframe_interval, still[-1].t - self._keyframe_at)
            return True if interval >= WINDOW else None
        if len(across) < 3:
            return None
        if min(across) >= UNEVEN * max(across):
            return False
        return None if _is_one_step(pairs) else True


def _is_one_step(pairs: list[tuple[_Sample, _Sample]]) -> bool:
    """Whether the frames differ evenly but for one change in the scene, such as of focus."""
    spans = [(a.t, b.t, b.distances[a.t]) for a, b in pairs if b.is_independent_of(a)]
    for step in {stop for _, stop, _ in spans} | {start for start, _, _ in spans}:
        over = [distance for start, stop, distance in spans if start < step <= stop]
        beside = [distance for start, stop, distance in spans if not start < step <= stop]
        if (
            over
            and beside
            and UNEVEN * min(over) > max(beside)
            and min(beside) >= UNEVEN * max(beside)
        ):
            return True
    return False


def _is_replay(sample: _Sample, earlier: _Sample) -> bool:
    """Whether the very same frame came before, as when a recorder loops its last seconds."""
    differing = np.abs(sample.means - earlier.means) > IDENTICAL / 2
    return sample.is_independent_of(earlier) and not differing.any()


def _noisy_cells(grey: Plane) -> Bools:
    """The cells that can show noise, which black bars and burnt-out sky cannot."""
    cells = shrunk(np.abs(np.diff(grey, append=grey[:, -1:])), *CELLS) > 0.02
    return cells if cells.any() else ~cells


def _distance(one: Plane, other: Plane, cells: Bools) -> float:
    differences = np.sort(shrunk(cv2.absdiff(one, other), *CELLS)[cells])
    return float(differences[int(QUANTILE * len(differences))])


def _shift(one: Plane, other: Plane) -> float:
    """Pixels by which the whole picture has shifted, if that is a fraction (Lucas and Kanade)."""
    # Clipped, so that a clock's digits weigh no more than noise.
    change, mean = np.clip(one - other, -3, 3), (one + other) / 2
    slopes = (cv2.Sobel(mean, cv2.CV_32F, *axis, scale=1 / 8) for axis in ((1, 0), (0, 1)))
    return max(abs(float(np.vdot(s, change))) / (float(np.vdot(s, s)) + 1e3) for s in slopes)
