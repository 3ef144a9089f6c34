"""What one picture says of its own quality, with nothing to compare it with."""

from dataclasses import dataclass

import cv2
import numpy as np

from crowdtwin.arrays import Bools, Floats
from crowdtwin.vision.faults import Fault
from crowdtwin.vision.health.blocks import COLUMNS, ROWS, WIDTH, Plane, by_block, shrunk, smoothed

BLANK = 2.0
"""The standard deviation in grey levels below which a picture shows nothing."""

LEAST_DETAIL, DETAIL_OVER_NOISE = 0.2, 0.33
"""A block has detail above this many grey levels, and this share of its noise."""

SCENE_SHARE = 1 / 3
"""A scene has detail in this share of the blocks at least. A card or a clock has it in fewer."""

DARK, HAZY = 24.0, 22.0
"""Grey levels. YOLO starts to miss people where the brightest parts are darker than the first, or
lie less than the second above the darkest."""

BURNT_OUT, GLARE_SHARE = 248.0, 0.38
"""The grey level at which nothing is left, and the share of the floor that may be at it."""

BLUR_FOR_HEIGHT = 0.055
"""The σ of a blur, over a person's height, from which YOLO starts to miss people."""

BLUR_LIMITS = (1.3, 3.0)
"""Pixels of the small picture, between which that threshold is kept."""

SCALES = (1.0, 2.5)
"""The σ of the two blurs under which an edge's slope is measured."""


@dataclass(frozen=True, eq=False)
class Quality:
    """One picture's measures. Arrays have a value for each block."""

    grey: Plane
    detail: Floats
    """The amplitude in grey levels at about the size of a head or a torso."""

    has_detail: Bools
    is_burnt_out: Bools
    blur: float
    """The σ of the sharpest edges in pixels, across or down, whichever is greater."""

    @classmethod
    def of(cls, grey: Plane, tiled: Plane) -> "Quality":
        """Measure the small picture. `tiled` is the same with the pixels of all tiles."""
        soft = smoothed(grey, 2.0)
        detail = by_block(soft - smoothed(soft, 3.5)).std(axis=2).astype(np.float64)
        noise = 1.48 * np.median(by_block(np.abs(grey - smoothed(grey, 1.0))), axis=2)
        has_detail = detail > np.maximum(LEAST_DETAIL, DETAIL_OVER_NOISE * noise)
        burnt_out = shrunk(grey >= BURNT_OUT, COLUMNS, ROWS) > 0.7
        return cls(grey, detail, has_detail, burnt_out, _blur(tiled, has_detail))

    @property
    def shows_a_scene(self) -> bool:
        """Whether there is detail over enough of the picture, with edges that are not all lost."""
        return self.has_detail.mean() >= SCENE_SHARE and self.blur < 2 * BLUR_LIMITS[1]

    @property
    def is_flat(self) -> bool:
        """Whether most of it lacks even noise, as only a drawn picture does."""
        return bool((by_block(self.grey).std(axis=2) < 0.1).mean() > 0.6)

    @property
    def blinding(self) -> Fault:
        """The likeliest reason, if the picture does not show its scene."""
        if self.is_burnt_out.mean() >= 0.3 or np.median(self.grey) > 225:
            return Fault.DAZZLED
        return Fault.CARD if self.is_flat else Fault.COVERED

    def degradation(self, watched: Bools, person_height: float) -> Fault | None:
        """Why people would be missed in the `watched` blocks, if they would.

        `person_height` is a share of the picture's width.
        """
        levels = by_block(smoothed(self.grey, 1.0))[watched]
        darkest, brightest = np.quantile(levels[:, ::7], [0.005, 0.995])
        if brightest < DARK or (brightest - darkest < HAZY and brightest < 2.5 * DARK):
            return Fault.DARK
        if (levels >= BURNT_OUT).mean() > GLARE_SHARE:
            return Fault.GLARE
        if self.blur > np.clip(BLUR_FOR_HEIGHT * person_height * WIDTH, *BLUR_LIMITS):
            return Fault.BLURRED
        return (
            Fault.HAZY if np.ptp(np.quantile(self.grey[::3, ::3], [0.005, 0.995])) < HAZY else None
        )


def is_blank(image: np.ndarray) -> bool:
    """Whether a picture is all one colour, as from a dark or covered camera."""
    return float(cv2.meanStdDev(image)[1].max()) < BLANK


def _blur(grey: Plane, has_detail: Bools) -> float:
    """From how much each block's steepest edge flattens under more blur (Zhuo and Sim 2011).

    A step of width σ under a blur s has a slope in proportion to 1 / √(σ² + s²).
    """
    if not has_detail.any():
        return 0.0
    planes, widths = [smoothed(grey, scale) for scale in SCALES], []
    for axis in ((1, 0), (0, 1)):
        fine, coarse = (
            by_block(np.abs(cv2.Sobel(plane, cv2.CV_32F, *axis))).max(axis=2)[has_detail]
            for plane in planes
        )
        # The blocks with the stronger edges, since noise steepens the weak ones.
        ratio = np.median((fine / np.maximum(coarse, 1e-6))[coarse >= np.median(coarse)]) ** 2
        widths.append((SCALES[1] ** 2 - ratio * SCALES[0] ** 2) / max(ratio - 1, 1e-3))
    return float(np.sqrt(max(*widths, 0.0)))
