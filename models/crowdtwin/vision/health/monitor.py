"""One camera's health over time: faults are raised when they last, and clear by themselves."""

import math
import statistics
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from crowdtwin.arrays import Bools, Floats
from crowdtwin.vision.detection.boxes import Detections, Image, feet
from crowdtwin.vision.faults import Fault
from crowdtwin.vision.health.blocks import (
    COLUMNS,
    ROWS,
    Plane,
    box_mask,
    by_block,
    shrunk,
    small_grey,
)
from crowdtwin.vision.health.diagnosis import (
    Look,
    blinding_fault,
    hidden_blocks,
    undercount_fault,
    unexplained_blocks,
)
from crowdtwin.vision.health.edges import SIZE, correlations, displacement, edge_field
from crowdtwin.vision.health.freeze import FreezeDetector
from crowdtwin.vision.health.quality import Quality
from crowdtwin.vision.health.reference import Comparison, SceneReference
from crowdtwin.vision.health.watched import Watched

INTERVAL = 0.75
"""Seconds between two looks."""

RAISE_AFTER, CLEAR_AFTER = 2.2, 1.4
"""Seconds for which a fault must last, or be gone. A bird or an exposure step is over sooner."""

HOLD = 3.0
"""Seconds that a lower bound stays flagged, so that it does not flicker."""

MOVED, MOVED_SECONDS = 0.0125, 4.0
"""The share of the width by which the picture may shift, as a median over these seconds."""

STEADY = 3.0
"""Grey levels between two looks within which a featureless floor is still the same."""

PEOPLED = 0.1
"""The share of a block under boxes from which people and their shadows explain its change."""

SURE = 0.4
"""The score from which a box is a person."""


def _no_blocks() -> Bools:
    return np.zeros((ROWS, COLUMNS), bool)


@dataclass(frozen=True, eq=False)
class Health:
    """What is wrong with a camera now."""

    fault: Fault | None = None
    hidden: Bools = field(default_factory=_no_blocks)
    """The blocks of the picture behind which the floor is not seen."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the detector and the tracker made of a frame. Corners are shares of its size."""

    found: Detections
    is_dense: bool
    walking: Floats
    """The boxes of tracked people who are under way."""

    is_counted: bool
    """Whether the counter sees people here, so that a dense crowd is no fault by itself."""

    counted: Floats
    """The boxes of the people who are in the count, by their tracks or by their heads."""

    @property
    def is_uncounted(self) -> bool:
        """Whether there is a dense crowd that nothing counts."""
        return self.is_dense and not self.is_counted


class HealthMonitor:
    """Takes one camera's frames in the order of their times."""

    def __init__(self, reference: SceneReference, tiles: tuple[int, int] = (1, 1)) -> None:
        self.reference = reference
        self.watched = Watched(~_no_blocks())
        self.freeze = FreezeDetector()
        self.suspected: Fault | None = None
        """The blinding fault of the last look, whether or not it has lasted."""

        self._tiles = tiles
        self._looked_at = self._plain_at = self._agreed_at = -math.inf
        self._dense_at = self._uncounted_at = -math.inf
        self._blinding: Fault | None = None
        self._undercount: tuple[float, Fault | None] = -math.inf, None
        self._hidden = _no_blocks()
        self._peopled: Plane | None = None
        self._recent: deque[tuple[float, Plane, float, Bools]] = deque()

    def start_over(self) -> None:
        """For when the next frame does not follow on the last. Faults and the scene are kept."""
        self.freeze = FreezeDetector()
        self._recent.clear()

    def update(
        self, t: float, image: Image, evidence: Evidence | None, keyframe: int | None = None
    ) -> Health:
        """The health once this frame has come. Without `evidence`, what moves may be people."""
        grey = small_grey(image)
        self.freeze.add(t, grey, keyframe)
        self._dense_at = t if evidence and evidence.is_dense else self._dense_at
        self._uncounted_at = t if evidence and evidence.is_uncounted else self._uncounted_at
        if not 0 <= t - self._looked_at < INTERVAL:
            self._look(t, image, grey, evidence)
        elif evidence and evidence.is_uncounted and not self._undercount_at(t):
            self._undercount = t, Fault.CROWDED
        fault = self._blinding or (Fault.FROZEN if self.freeze.is_frozen else None)
        return Health(fault or self._undercount_at(t), self._hidden)

    def _undercount_at(self, t: float) -> Fault | None:
        since, fault = self._undercount
        return fault if t - since <= HOLD else None

    def _look(self, t: float, image: Image, grey: Plane, evidence: Evidence | None) -> None:
        quality = Quality.of(
            grey, grey if self._tiles == (1, 1) else small_grey(image, self._tiles)
        )
        edges, aspect = edge_field(grey), image.shape[1] / image.shape[0]
        found = evidence.found if evidence else Detections.from_arrays([], [])
        sure = found.boxes[found.scores >= SURE]
        seen = self.reference.compare(edges, quality, box_mask(sure, *SIZE), aspect)
        while len(self._recent) > 2 and t - self._recent[0][0] > MOVED_SECONDS:
            self._recent.popleft()
        moving = self._moving(seen, quality)
        degradation = quality.degradation(
            self.watched.blocks, self.watched.person_height * self._tiles[0]
        )
        boxed = by_block(box_mask(found.boxes, *SIZE)).mean(axis=2)
        counted = evidence.counted if evidence and evidence.is_counted else np.zeros((0, 4))
        look = Look(
            quality,
            seen,
            known=self.reference.known,
            watched=self.watched.blocks,
            moving=moving,
            traced=boxed > 0.5 if evidence else moving,
            counted=by_block(box_mask(counted, *SIZE)).mean(axis=2) > PEOPLED,
            degradation=degradation,
            has_people=bool(len(sure)),
            had_people=self._had_people(grey, evidence) and not degradation,
            is_dense=bool(evidence and evidence.is_dense),
            was_recognised=self._looked_at <= self._plain_at or self.suspected is not None,
            was_lost=self._blinding is not None,
        )
        hidden, shift = hidden_blocks(look), displacement(seen.motion, aspect)
        self._recent.append((t, seen.field, shift, hidden))
        has_moved = statistics.median_low(look[2] for look in self._recent) > MOVED
        self.suspected = blinding_fault(look) or (Fault.MOVED if has_moved else None)
        self._debounce(t)
        if fault := undercount_fault(look) or (self.suspected and Fault.OBSTRUCTED):
            self._undercount = t, fault
        self._hidden = np.all([look[3] for look in list(self._recent)[-2:]], axis=0)
        self._looked_at, self._plain_at = t, t if look.is_plain else self._plain_at
        is_sound = not (self.suspected or self._blinding or look.degradation)
        if is_sound and shift <= MOVED and (self.freeze.is_live or len(self._recent) == 1):
            self.reference.learn(seen, quality, _trodden(evidence), self._crowd(t, look))

    def _crowd(self, t: float, look: Look) -> Bools:
        """The blocks that may show people whom the detector misses, or have just shown them."""
        crowd = look.watched & (t - self._dense_at <= HOLD)
        if t - self._uncounted_at <= HOLD:
            return crowd
        # A crowd leaves block by block. What changes a whole patch at once covers it.
        return crowd & (look.counted | ~(hidden_blocks(look) | unexplained_blocks(look)))

    def _had_people(self, grey: Plane, evidence: Evidence | None) -> bool:
        levels, before = shrunk(grey, COLUMNS, ROWS), self._peopled
        is_same = before is not None and np.median(abs(levels - before)) < STEADY
        self._peopled = levels if is_same or (evidence and len(evidence.walking)) else None
        return self._peopled is not None

    def _moving(self, seen: Comparison, quality: Quality) -> Bools:
        """The blocks whose edges have changed over the last seconds."""
        if not self._recent:
            return _no_blocks()
        everywhere = np.ones_like(seen.visible)
        earlier = self._recent[-min(3, len(self._recent))][1]
        return quality.has_detail & (correlations(earlier, seen.field, everywhere) < 0.8)

    def _debounce(self, t: float) -> None:
        if (self.suspected is None) == (self._blinding is None):
            self._blinding, self._agreed_at = self.suspected, math.inf
            return
        self._agreed_at = t if math.isinf(self._agreed_at) else self._agreed_at
        if t - self._agreed_at >= (RAISE_AFTER if self.suspected else CLEAR_AFTER):
            self._blinding, self._agreed_at = self.suspected, math.inf


def _trodden(evidence: Evidence | None) -> Bools:
    blocks = _no_blocks()
    if evidence is not None:
        column, row = (feet(evidence.walking).clip(0, 0.999) * (COLUMNS, ROWS)).astype(int).T
        blocks[row, column] = True
    return blocks
