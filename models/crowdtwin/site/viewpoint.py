"""Where a camera hangs, which is what it takes to place something that is above the floor.

Seen from the camera, a point at a height hides one spot of the floor. The calibration places that
spot, and similar triangles give the rest, for any tilt and any lens.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crowdtwin.arrays import Floats
from crowdtwin.site.calibration import Calibration

USUAL_FOCAL, FOCAL_SPREAD = 1.1, 0.45
"""A focal length over the picture's longer side (a view of 50°), and the standard deviation of its
logarithm among surveillance cameras. It decides only where the points leave the lens open."""

SQUARENESS = 0.02
"""The standard error with which picked points show the floor's axes as equal and perpendicular."""

TAPE_ERROR = 0.02
"""The relative standard error of a stated mounting height."""

HEAD_HEIGHT = 1.6
"""Metres from the floor to the centre of a standing adult's head."""

LOWEST = 2.2
"""Metres that a camera must hang above the floor to place heads on it."""

DOUBTFUL_DENSITY = 0.07
"""The relative standard error of a density, from the height's, that is worth a word."""


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """A calibration and the camera's position."""

    calibration: Calibration
    xy: Floats
    """The spot on the floor under the camera."""

    height: float
    """Metres above the floor."""

    height_error: float = 0.0
    """The relative standard error of `height`."""

    @classmethod
    def of(
        cls, calibration: Calibration, size: tuple[int, int], height: float | None = None
    ) -> "Viewpoint":
        """For frames of `size`, with the mounting height if it is known.

        The focal length is the lens's, or the one that makes the floor's axes equal and
        perpendicular (Zhang 2000). A view straight down has no perspective to tell it by.
        """
        calibrated = np.divide(size, calibration.zoom)
        if lens := calibration.lens:
            centre, focals, misfit = np.array(lens.centre), np.array([lens.focal]), np.zeros(1)
        else:
            steps = np.linspace(-2.5, 3.0, 551)
            lengths = USUAL_FOCAL * calibrated.max() * np.exp(steps)
            centre, focals = calibrated / 2, np.column_stack([lengths, lengths])
            misfit = (steps / FOCAL_SPREAD) ** 2
        positions, skew = _positions(calibration.matrix, centre, focals)
        heights = np.log(np.maximum(positions[:, 2], 1e-6))
        # Points that fit no camera well, as when metres were paced out, say less about its lens.
        misfit = misfit + (skew / max(SQUARENESS, skew.min())) ** 2
        if height:
            misfit += ((heights - np.log(height)) / TAPE_ERROR) ** 2
        *xy, found = positions[misfit.argmin()]
        chances = np.exp((misfit.min() - misfit) / 2)
        spread = np.average((heights - heights[misfit.argmin()]) ** 2, weights=chances) ** 0.5
        return cls(calibration, np.array(xy), height or float(found), 0.0 if height else spread)

    @property
    def density_error(self) -> float:
        """The relative standard error of a density of heads, which goes with (1 − h / H)⁻²."""
        return 2 * self.height_error * HEAD_HEIGHT / max(self.height - HEAD_HEIGHT, 0.1)

    @property
    def doubt(self) -> str:
        """Why heads may be placed badly, and what to do about it; empty if they are not."""
        if self.height < LOWEST:
            return (
                f"it hangs {self.height:.1f} m above the floor, too low to count the heads of a "
                f"dense crowd. Mount it higher than {LOWEST:g} m, or give its true `height`."
            )
        if (error := self.density_error) > DOUBTFUL_DENSITY:
            return (
                f"its points do not show how high it hangs. {self.height:.1f} m is assumed, so a "
                f"dense crowd's density may be off by {2 * error:.0%}. Give its `height`."
            )
        return ""

    def to_floor(self, pixels: ArrayLike, height: float) -> Floats:
        """The spot under what each pixel shows at `height` metres; NaN if there is none."""
        return self.xy + (self.calibration.to_floor(pixels) - self.xy) * self._share(height)

    def to_pixels(self, xy: ArrayLike, height: ArrayLike) -> Floats:
        """The pixel of what is `height` metres above each spot; NaN unless below the camera."""
        away = np.reshape(xy, (-1, 2)) - self.xy
        return self.calibration.to_pixels(self.xy + away / self._share(height))

    def pixels_per_metre(self, xy: Floats, height: float) -> Floats:
        """The size in pixels of a ball 1 m across, were it small, `height` above each spot."""
        step = 0.01
        here, along_x, along_y = (
            self.to_pixels(xy + move, height) for move in ([0, 0], [step, 0], [0, step])
        )
        (ux, vx), (uy, vy) = (along_x - here).T / step, (along_y - here).T / step
        drop = self.height - height
        foreshortening = drop / np.hypot(np.hypot(*(xy - self.xy).T), drop)
        return np.sqrt(np.abs(ux * vy - uy * vx) / foreshortening)

    def _share(self, height: ArrayLike) -> Floats:
        share = 1 - np.reshape(height, (-1, 1)) / self.height
        return np.where(share > 0, share, np.nan)


def _positions(matrix: Floats, centre: Floats, focals: Floats) -> tuple[Floats, Floats]:
    """For each `[fx, fy]`: the camera's x, y and height, and how far from a rotation it implies."""
    centred = matrix - np.outer([*centre, 0], matrix[2])
    poses = centred / np.column_stack([focals, np.ones(len(focals))])[:, :, None]
    left, stretch, right = np.linalg.svd(poses[:, :, :2], full_matrices=False)
    x_axis, y_axis = (left @ right).transpose(2, 0, 1)
    scale = stretch.mean(axis=1)
    up = np.cross(x_axis, y_axis)
    # The floor's origin may be far away, so the camera is placed from the spot on its axis.
    nadir = np.linalg.solve(poses, up[:, :, None])[:, :, 0]
    height = np.abs((poses[:, :, 2] * np.cross(poses[:, :, 0], poses[:, :, 1])).sum(axis=1))
    height /= stretch.prod(axis=1) * scale
    positions = np.column_stack([nadir[:, :2] / nadir[:, 2:], height])
    return positions, np.log(stretch[:, 0] / stretch[:, 1])
