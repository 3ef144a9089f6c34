"""How the errors of a calibration's points carry over to the rest of the floor.

First-order propagation through the least-squares fit (Hartley and Zisserman 2004, chapter 5).
"""

from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Floats

RADIUS_95 = 2.0
"""The root mean square error times this holds 95 % of errors, even if all lie along one line."""


@dataclass(frozen=True, eq=False)
class Covariance:
    """The covariance of a homography's entries, for a floor centred on its points."""

    centre: Floats
    matrix: Floats
    """From the centred floor to pixels."""

    entries: Floats

    @classmethod
    def of(
        cls, matrix: Floats, pixels: Floats, floor: Floats, picked_to: float, measured_to: float
    ) -> "Covariance":
        """For points with these standard errors in pixels and metres, or more if they disagree."""
        centre = floor.mean(axis=0)
        centred = matrix @ np.array([[1, 0, centre[0]], [0, 1, centre[1]], [0, 0, 1]])
        centred /= centred[2, 2]
        landed, by_entries, by_floor = _projection(centred, floor - centre)
        freedom = 2 * len(floor) - 8
        misfit = ((landed - pixels) ** 2).sum() / freedom if freedom else 0.0
        noise = max(picked_to**2, misfit) * np.eye(2) + measured_to**2 * by_floor @ by_floor.mT
        # The last entry is fixed at 1. The columns are scaled, as they differ by many orders.
        jacobian = by_entries.reshape(-1, 8)
        scale = np.linalg.norm(jacobian, axis=0)
        solver = (np.linalg.pinv(jacobian / scale, rcond=1e-12) / scale[:, None]).reshape(8, -1, 2)
        return cls(centre, centred, np.einsum("apk,pkl,bpl->ab", solver, noise, solver))

    def radius(self, floor: Floats) -> Floats:
        """Metres that hold 95 % of the errors at each spot; infinite where no pixel shows it."""
        _, by_entries, by_floor = _projection(self.matrix, floor - self.centre)
        (a, b), (c, d) = by_floor.transpose(1, 2, 0)
        inverse = (np.array([[d, -b], [-c, a]]) / (a * d - b * c)).transpose(2, 0, 1)
        slopes = inverse @ by_entries
        variance = ((slopes @ self.entries) * slopes).sum(axis=(1, 2))
        return np.nan_to_num(RADIUS_95 * np.sqrt(variance.clip(0)), nan=np.inf, posinf=np.inf)


def _projection(matrix: Floats, floor: Floats) -> tuple[Floats, Floats, Floats]:
    """Each spot's pixel, and its Jacobians by the matrix's first eight entries and by the spot."""
    spots = np.column_stack([floor, np.ones(len(floor))])
    depth = spots @ matrix[2]
    spots = spots / np.where(depth > 0, depth, np.nan)[:, None]
    pixels = spots @ matrix[:2].T
    by_entries = np.zeros((len(floor), 2, 8))
    by_entries[:, 0, :3] = by_entries[:, 1, 3:6] = spots
    by_entries[:, :, 6:] = -pixels[:, :, None] * spots[:, None, :2]
    by_floor = (matrix[:2, :2] - pixels[:, :, None] * matrix[2, :2]) * spots[:, 2, None, None]
    return pixels, by_entries, by_floor
