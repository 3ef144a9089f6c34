"""Training batches: mosaics of four random crops, each altered as another camera might show it.

In a mosaic most cells are far from the zero padding, as they are in a whole picture.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.vision.counting.layers import STRIDE
from crowdtwin.vision.counting.training.marked_pictures import MarkedPicture
from crowdtwin.vision.detection.boxes import Image
from crowdtwin.vision.video.pictures import read_picture

SIDE = 256
"""Pixels along a crop."""

ZOOMS = 0.62, 1.3
"""The least and the greatest zoom of a crop."""

TURNED, GREY, RECOLOURED, DEGRADED, AT_A_HEAD = 0.06, 0.14, 0.1, 0.2, 0.5
"""The shares of crops that are at any angle, grey, of other hues, blurred or noisy, and taken
around a head rather than anywhere."""

EDGE_CELLS = 3
"""Rows of cells in which the top edge changes what is marked."""

CACHED_BYTES = 4_000_000_000
"""Of decoded pictures. The rest are decoded whenever they are drawn."""


class Crops:
    """Draws from groups of pictures by the groups' shares, and full pictures more than empty."""

    def __init__(self, groups: Sequence[Sequence[MarkedPicture]], shares: Sequence[float]) -> None:
        self.pictures = [picture for group in groups for picture in group]
        weights = [np.sqrt([len(picture.heads) + 40 for picture in group]) for group in groups]
        chances = np.concatenate([w / w.sum() * s for w, s in zip(weights, shares, strict=True)])
        self.chances = chances / chances.sum()
        self._decoded: dict[int, Image] = {}
        self._cached = np.cumsum([3 * np.prod(p.size) for p in self.pictures]) <= CACHED_BYTES

    def mosaic(self, random: np.random.Generator) -> tuple[Image, Floats]:
        """A picture of 2 × 2 crops, and the heads in each of its cells; NaN where not judged.

        Someone whose head is cut off by a picture's top is marked at that edge, and at a crop's
        top they are not. So the mosaic's top is judged only where it is a picture's top too.
        """
        drawn = random.choice(len(self.pictures), 4, p=self.chances)
        crops = sorted((self._crop(int(index), random) for index in drawn), key=lambda c: not c[2])
        for place, (_, heads, is_at_top) in enumerate(crops):
            if is_at_top != (place < 2):
                heads[:EDGE_CELLS] = np.nan
        return _tiled([crop[0] for crop in crops]), _tiled([crop[1] for crop in crops])

    def _crop(self, index: int, random: np.random.Generator) -> tuple[Image, Floats, bool]:
        """A crop, its heads, and whether its top is the picture's."""
        marked, zoom = self.pictures[index], np.exp(random.uniform(*np.log(ZOOMS)))
        if (whole := self._decoded.get(index)) is None:
            whole = read_picture(marked.file)
            if self._cached[index]:
                self._decoded[index] = whole
        size, half = np.array(marked.size), SIDE / 2 / zoom
        centre = random.uniform(half / 2, np.maximum(size - half / 2, half / 2))
        if len(marked.heads) and random.random() < AT_A_HEAD:
            centre = random.choice(marked.heads) + random.uniform(-half, half, 2)
        centre = centre.clip(np.minimum(half, size / 2), np.maximum(size - half, size / 2))
        centre[1] = max(centre[1], half)
        angle = random.uniform(0, 2 * np.pi) if random.random() < TURNED else 0.0
        cos, sin = np.cos(angle), np.sin(angle)
        linear = zoom * np.array([[cos, -sin], [sin, cos]]) * [random.choice([-1, 1]), 1]
        shift = SIDE / 2 - linear @ centre
        # OpenCV counts from the centre of the first pixel, and marks from its corner.
        matrix = np.column_stack([linear, shift + linear @ [0.5, 0.5] - 0.5])
        method = int(random.choice([cv2.INTER_LINEAR, cv2.INTER_CUBIC]))
        border = (random.uniform(0, 200),) * 3
        picture = cv2.warpAffine(whole, matrix, (SIDE, SIDE), flags=method, borderValue=border)
        heads = _heads_by_cell(marked.heads @ linear.T + shift + 1e-6)
        return _altered(picture, random), heads, bool(not angle and centre[1] <= half)


def _heads_by_cell(heads: Floats) -> Floats:
    """Each head is shared among the four nearest cells, so that the sum is the count."""
    cells = SIDE // STRIDE
    spots = heads[((heads >= 0) & (heads < SIDE)).all(axis=1)] / STRIDE - 0.5
    near = 1 - np.abs(spots.clip(0, cells - 1)[..., None] - np.arange(cells))
    across, down = near.clip(0).astype(np.float32).transpose(1, 0, 2)
    return down.T @ across


def _altered(picture: np.ndarray, random: np.random.Generator) -> np.ndarray:
    mixing = np.diag(np.exp(random.normal(0, 0.04, 3)))
    if random.random() < RECOLOURED:
        mixing = mixing[random.permutation(3)]
    if random.random() < GREY:
        mixing = np.tile(random.dirichlet([2, 10, 5]), (3, 1))
    levels = np.linspace(0, 1, 256) ** np.exp(random.normal(0, 0.17))
    levels = levels * np.exp(random.normal(0, 0.13)) + random.normal(0, 0.02)
    picture = cv2.LUT(cv2.transform(picture, mixing), (levels * 255).clip(0, 255).astype(np.uint8))
    if random.random() < DEGRADED:
        picture = cv2.GaussianBlur(picture, (0, 0), random.uniform(0.3, 1.0))
        noise = random.standard_normal((SIDE, SIDE, 1), np.float32) * random.uniform(0, 5)
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(35, 95))]
        coded = cv2.imencode(".jpg", (picture + noise).clip(0, 255).astype(np.uint8), quality)[1]
        picture = np.asarray(cv2.imdecode(coded, cv2.IMREAD_COLOR))
    return picture


def _tiled(parts: Sequence[np.ndarray]) -> np.ndarray:
    return np.vstack([np.hstack(parts[:2]), np.hstack(parts[2:])])
