"""A camera's lens distortion, in OpenCV's terms."""

from typing import Any, Self

import numpy as np
from pydantic import Field, PositiveFloat, field_validator, model_validator

from crowdtwin.arrays import Floats
from crowdtwin.site.section import Section

NEWTON_STEPS = 12


class Lens(Section):
    """How the lens bends straight lines, as OpenCV's camera calibration reports it."""

    focal: tuple[PositiveFloat, PositiveFloat]
    """The focal length in pixels: one number, or `[fx, fy]`."""

    centre: tuple[float, float]
    """The principal point `[cx, cy]` in pixels, near the middle of the picture."""

    distortion: tuple[float, ...] = Field(min_length=1, max_length=8)
    """`[k1, k2, p1, p2, k3, k4, k5, k6]`, or a fisheye's `[k1, k2, k3, k4]`. Any left out are 0."""

    fisheye: bool = False
    """Whether the numbers belong to OpenCV's fisheye model."""

    @field_validator("focal", mode="before", json_schema_input_type=float | tuple[float, float])
    @classmethod
    def _square_pixels(cls, focal: Any) -> Any:
        return focal if isinstance(focal, list | tuple) else (focal, focal)

    @model_validator(mode="after")
    def _four_numbers_for_a_fisheye(self) -> Self:
        if self.fisheye and len(self.distortion) > 4:
            raise ValueError("a fisheye has four distortion numbers. Give [k1, k2, k3, k4].")
        return self

    def distort(self, straight: Floats) -> Floats:
        """Where the pixels of a perfect lens fall in this one's picture; NaN if they do not."""
        rays = (straight - self.centre) / self.focal
        bent = self._bend(rays)
        # Far outside the picture the polynomial turns back on itself, and would land inside.
        outward = np.hypot(*self._bend(rays * 1.001).T) >= np.hypot(*bent.T)
        outward &= (bent * rays).sum(axis=1) >= 0
        return np.where(outward[:, None], bent * self.focal + self.centre, np.nan)

    def undistort(self, pixels: Floats) -> Floats:
        """Where a perfect lens would show these pixels; NaN where the model has no answer."""
        bent = (pixels - self.centre) / self.focal
        rays, step = bent.copy(), 1e-6
        with np.errstate(all="ignore"):
            for _ in range(NEWTON_STEPS):
                here = self._bend(rays)
                a, c = ((self._bend(rays + np.array([step, 0])) - here) / step).T
                b, d = ((self._bend(rays + np.array([0, step])) - here) / step).T
                x, y = (bent - here).T
                rays += np.column_stack([d * x - b * y, a * y - c * x]) / (a * d - b * c)[:, None]
            straight = rays * self.focal + self.centre
            found = np.hypot(*(self.distort(straight) - pixels).T) < 0.01
        return np.where(found[:, None], straight, np.nan)

    def _bend(self, rays: Floats) -> Floats:
        numbers = self.distortion + (0.0,) * (8 - len(self.distortion))
        x, y = rays.T
        r2 = x * x + y * y
        if self.fisheye:
            radius = np.sqrt(np.maximum(r2, 1e-18))
            angle = np.arctan(radius)
            return rays * (angle * np.polyval([*numbers[3::-1], 1], angle**2) / radius)[:, None]
        k1, k2, p1, p2, k3, k4, k5, k6 = numbers
        radial = np.polyval([k3, k2, k1, 1], r2) / np.polyval([k6, k5, k4, 1], r2)
        return np.column_stack(
            [
                x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
                y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y,
            ]
        )
