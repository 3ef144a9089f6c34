"""What a camera's scene looks like without people, learnt from its frames.

It is no image: it holds the direction of edges on a grid of 64 × 48 and one amplitude for each
block, with no brightness or colour, and with the people who were found left out.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from crowdtwin.arrays import Bools, Floats
from crowdtwin.vision.health.blocks import COLUMNS, ROWS, Plane, by_block, shrunk
from crowdtwin.vision.health.edges import BLOCK, SIZE, aligned, correlations, register
from crowdtwin.vision.health.quality import Quality

VERSION = 1
STORED = (SIZE[0] // 2, SIZE[1] // 2)

MATCH, FADING = 0.5, 0.75
"""The correlation from which a block is recognised, and below which it is learnt on. One that
matches better is left alone, or the reference would follow a camera that slowly sags."""

UNLIKE = 0.35
"""The correlation below which a block shows something else. Noise alone leaves faint ones more."""

KNOWN, SETTLED = 3, 20
"""Looks in a row that must agree for a block to be known, and that it is the mean of."""

CHANGED = 3.3
"""The factor by which a block's detail, against the rest of the picture's, is lost or new."""

ANCHORED = 0.35
"""The share of the landmarks that must match firmly for any known block to be learnt anew."""

OCCUPIED = 0.4
"""The share of a block that people cover, from which it says nothing about the scene."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """A picture beside the reference. Each array has a value for each block."""

    motion: Floats
    field: Plane
    """The picture's edges, moved back by `motion`."""

    visible: Bools
    """The cells of `field` that show nobody."""

    scores: Floats
    free: Bools
    """People leave enough of it to judge by."""

    agrees: Bools
    """It looks as the reference has it, be that with edges or without."""

    landmarks: Bools
    """It is free and known, and has edges in the reference."""

    blank: Bools
    """A landmark that has lost its detail."""

    foreign: Bools
    """It is free and known, and shows something else."""

    @property
    def matched(self) -> Bools:
        """The landmarks that are recognised."""
        return self.landmarks & self.agrees

    @property
    def firm(self) -> int:
        """How many landmarks match better than another view's would by chance."""
        return int((self.landmarks & (self.scores >= FADING)).sum())

    @property
    def resemblance(self) -> float:
        """The mean correlation of the landmarks."""
        return float(self.scores[self.landmarks].mean()) if self.landmarks.any() else 0.0


class SceneReference:
    """Each block is learnt when it is free of people and holds still."""

    def __init__(self) -> None:
        self._field = np.zeros((SIZE[1], SIZE[0], 2), np.float32)
        self._detail = np.zeros((ROWS, COLUMNS))
        self._has_edges = np.zeros((ROWS, COLUMNS), bool)
        self._looks = np.zeros((ROWS, COLUMNS), np.uint8)

    @property
    def known(self) -> Bools:
        """The blocks that have been learnt."""
        return self._looks >= KNOWN

    def compare(self, field: Plane, quality: Quality, people: Bools, aspect: float) -> Comparison:
        """Set a picture beside the reference. `people` masks the cells of its edge `field`."""
        free = by_block(people).mean(axis=2) < OCCUPIED
        landmarks = self.known & self._has_edges & free
        motion = register(self._field, field, landmarks, aspect)
        field = aligned(field, motion)
        scores = correlations(self._field, field, ~people)
        ratio = (quality.detail + 0.02) / (self._detail + 0.02)
        recognised = landmarks & (scores >= MATCH)
        ratio /= np.median(ratio[recognised]) if recognised.sum() >= 6 else 1.0
        still_plain = ~self._has_edges & (~quality.has_detail | (ratio < CHANGED))
        agrees = (scores >= MATCH) | still_plain
        blank = landmarks & ~agrees & ((ratio < 1 / CHANGED) | ~quality.has_detail)
        foreign = self.known & free & ~agrees & ~blank & (scores < UNLIKE)
        return Comparison(motion, field, ~people, scores, free, agrees, landmarks, blank, foreign)

    def learn(self, seen: Comparison, quality: Quality, trodden: Bools, crowd: Bools) -> None:
        """Take in a picture of the scene. People have just walked in the `trodden` blocks.

        That proves them to be floor in view, however they have changed. The `crowd` blocks may
        show people whom nobody found, so they never settle, and are learnt anew when they change.
        """
        agrees = seen.free & seen.agrees & (self._looks > 0)
        is_doubtful = crowd & (self._looks < SETTLED)
        is_anchored = seen.firm >= ANCHORED * seen.landmarks.sum()
        afresh = seen.free & ~agrees & (~self.known | ((trodden | is_doubtful) & is_anchored))
        unsettled = (self._looks < SETTLED) | (seen.scores < FADING)
        self._looks = np.where(
            afresh, 1, np.minimum(self._looks + agrees, SETTLED - is_doubtful)
        ).astype(np.uint8)
        rate = (afresh | agrees) / np.maximum(self._looks, 1)
        cells = np.kron(rate * (afresh | unsettled), np.ones((BLOCK, BLOCK), np.float32))
        # Under people a new block is empty, and a known one stays as it is.
        wanted = seen.field * seen.visible[..., None]
        cells *= seen.visible | (cells == 1)
        self._field += (cells[..., None] * (wanted - self._field)).astype(np.float32)
        nobody = by_block(seen.visible).all(axis=2)
        rate *= afresh | nobody
        self._detail += rate * (quality.detail - self._detail)
        # Edges count once they have been found twice. Noise and passers-by never are.
        confirmed = agrees & quality.has_detail & (seen.scores >= MATCH)
        self._has_edges = np.where(afresh, quality.has_detail & nobody, self._has_edges | confirmed)

    def to_bytes(self) -> bytes:
        """The stored form: its version, then the field, the details, the edges and the looks."""
        field = (shrunk(self._field, *STORED) * 127).round().astype(np.int8)
        parts = field, self._detail.astype("<f4"), self._has_edges, self._looks
        return bytes([VERSION]) + b"".join(part.tobytes() for part in parts)

    @classmethod
    def from_bytes(cls, content: bytes) -> "SceneReference":
        """Raises `ValueError` for anything but what `to_bytes` gives."""
        blocks = (ROWS, COLUMNS)
        layout = np.dtype(
            [
                ("version", "u1"),
                ("field", "i1", (STORED[1], STORED[0], 2)),
                ("detail", "<f4", blocks),
                ("has_edges", "?", blocks),
                ("looks", "u1", blocks),
            ]
        )
        if len(content) != layout.itemsize or content[0] != VERSION:
            raise ValueError(f"it is not a scene reference of version {VERSION}")
        [stored], reference = np.frombuffer(content, layout), cls()
        field = cv2.resize(stored["field"].astype(np.float32) / 127, SIZE)
        reference._field = np.asarray(field, np.float32)
        reference._detail = stored["detail"].astype(np.float64)
        reference._has_edges, reference._looks = stored["has_edges"].copy(), stored["looks"].copy()
        return reference
