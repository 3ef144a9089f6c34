"""How far over the floor a camera's points reach, from the site file alone."""

from dataclasses import dataclass

import numpy as np
from shapely.geometry.base import BaseGeometry

from crowdtwin.site.calibration import MOST_UNCERTAIN, Calibration
from crowdtwin.site.site import Site
from crowdtwin.vision.coverage import camera_coverage, greatest_uncertainty, unplaced_floor

YOLO_INPUT = 640
"""Pixels. Coverage is judged for the usual detector, so that none has to be loaded."""

SMALLEST_AREA = 1.0
"""Square metres of floor that are worth a word."""


@dataclass(frozen=True, eq=False)
class Reach:
    """A camera's coverage, and the floor in view that its points cannot place."""

    coverage: BaseGeometry
    uncertainty: float
    """Metres within which the worst spot of the coverage is placed, 19 times in 20."""

    unplaced: BaseGeometry
    unplaced_uncertainty: float
    """Likewise for the worst spot that is left out."""

    @classmethod
    def of(cls, site: Site, name: str, calibration: Calibration, size: tuple[int, int]) -> "Reach":
        """For a camera's frames of `size`."""
        coverage = camera_coverage(site, name, calibration, size, YOLO_INPUT)
        unplaced = unplaced_floor(site, name, calibration, size, YOLO_INPUT)
        within, beyond = (greatest_uncertainty(calibration, area) for area in (coverage, unplaced))
        return cls(coverage, within, unplaced, beyond)

    @property
    def warning(self) -> str:
        """What is left out, and what to do about it; empty if nothing is."""
        if self.unplaced.area < SMALLEST_AREA:
            return ""
        worst = self.unplaced_uncertainty
        by = f"up to {worst:.1f} m" if np.isfinite(worst) else "any distance"
        return (
            f"{self.unplaced.area:,.0f} m² of the floor in view is no data, since the points place "
            f"it no better than within {MOST_UNCERTAIN:g} m: it may be off by {by}. "
            "Add points there."
        )
