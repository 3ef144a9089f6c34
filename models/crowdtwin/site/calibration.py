"""Tying a camera's picture to the floor with a homography. Needs NumPy only."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from crowdtwin.arrays import Floats
from crowdtwin.errors import InputError
from crowdtwin.site.homography_error import Covariance
from crowdtwin.site.lens import Lens

THIN_IN_PIXELS, THIN_ON_FLOOR = 0.01, 0.004
"""Width over length below which points count as one line. A platform can be 100 m by 1 m."""

POOR_FIT = 0.3
"""Metres of error above which a calibration, or one of its points, is doubted."""

FEWEST_TO_NAME_ONE = 6
"""Any four points fit exactly, so among five the wrong one cannot be told."""

PICKED_TO, MEASURED_TO = 1.0, 0.02
"""The standard errors that a point has at the least: of its pixel, and of its metres."""

MOST_UNCERTAIN = 1.0
"""Metres of uncertainty beyond which a camera does not answer for the floor."""

SMALLEST_SPAN = 0.2
"""Metres. Floor positions closer together than this are in another unit, such as degrees."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """Converts between pixels and metres on the floor."""

    matrix: Floats
    """The homography from floor to undistorted pixels, signed so that depth is positive."""

    lens: Lens | None = None
    zoom: tuple[float, float] = (1.0, 1.0)
    """The size of the frames over the size of the calibrated picture."""

    covariance: Covariance | None = None
    """How well the points fix `matrix`. None for one that is taken as exact."""

    def uncertainty(self, floor: ArrayLike) -> Floats:
        """Metres within which the calibration places each spot on the floor, 19 times in 20.

        It grows with the distance from the points, however well they agree with each other.
        """
        spots = _points(floor)
        return self.covariance.radius(spots) if self.covariance else np.zeros(len(spots))

    def to_floor(self, pixels: ArrayLike) -> Floats:
        """Metres for each pixel; NaN at and above the horizon."""
        spots = _points(pixels) / self.zoom
        return _apply(
            np.linalg.inv(self.matrix), self.lens.undistort(spots) if self.lens else spots
        )

    def to_pixels(self, floor: ArrayLike) -> Floats:
        """The pixel of each spot on the floor; NaN behind the camera."""
        spots = _apply(self.matrix, _points(floor))
        return (self.lens.distort(spots) if self.lens else spots) * self.zoom

    def pixels_per_metre(self, floor: Floats) -> Floats:
        """The length in pixels of a metre that lies across the view, at each spot on the floor."""
        step = 0.01
        moved = floor + np.array([[0, 0], [step, 0], [0, step]])[:, None]
        here, along_x, along_y = self.to_pixels(moved).reshape(3, -1, 2)
        (ux, vx), (uy, vy) = (along_x - here).T / step, (along_y - here).T / step
        return np.abs(ux * vy - uy * vx) / np.hypot(vx, vy)

    def resized(self, old: tuple[int, int], new: tuple[int, int]) -> "Calibration":
        """The same view, calibrated at a picture of size `old`, for frames of size `new`."""
        return replace(self, zoom=(new[0] / old[0], new[1] / old[1]))


@dataclass(frozen=True, eq=False)
class Fit:
    """A calibration and how well its points agree."""

    calibration: Calibration
    """Fitted to all points but the `outlier`."""

    errors: Floats
    """Metres between each point's given floor position and where its pixel lands."""

    outlier: int | None = None
    """The index of the one point that disagrees with all the others."""

    @property
    def error(self) -> float:
        """The root mean square of `errors` in metres, without the outlier."""
        kept = self.errors if self.outlier is None else np.delete(self.errors, self.outlier)
        return float(np.sqrt(np.mean(kept**2)))

    @property
    def doubt(self) -> str:
        """What is wrong with the points and what to do about it, or nothing."""
        if self.outlier is not None:
            return (
                f"point {self.outlier + 1} of {len(self.errors)} disagrees with the others by "
                f"{self.errors[self.outlier]:.2f} m and is left out. Correct or remove it."
            )
        if self.error > POOR_FIT:
            few = len(self.errors) < FEWEST_TO_NAME_ONE
            return f"the points disagree by {self.error:.2f} m. " + (
                "Add a sixth, so that the wrong one can be named."
                if few
                else "Check that all lie on one level floor; for a wide-angle camera, give lens."
            )
        return ""


def fit_points(pixels: ArrayLike, floor: ArrayLike, *, lens: Lens | None = None) -> Fit:
    """Fit pixels to their floor positions in metres. Raises `InputError` if no camera could."""
    seen, spots = _points(pixels), _points(floor)
    if len(seen) != len(spots) or len(seen) < 4:
        raise InputError(f"there are {min(len(seen), len(spots))} points. Give four or more.")
    if not (np.abs([seen, spots]) < 1e9).all():
        raise InputError("a point is not a usable number. Give pixels and metres.")
    if 0 < (span := np.ptp(spots, axis=0).max()) < SMALLEST_SPAN:
        raise InputError(
            f"the floor positions lie within {span:.2g} m of each other. If they are degrees of "
            "longitude and latitude, give metres in the floor's own coordinates."
        )
    straight = lens.undistort(seen) if lens else seen
    if np.isnan(straight).any():
        number = np.isnan(straight).any(axis=1).argmax() + 1
        raise InputError(f"point {number} lies outside what this lens can show. Check the lens.")
    if where := _collinear(straight, spots):
        raise InputError(
            f"the points are collinear {where}: all, or all but one, lie on one line. "
            "Give four that form a wide quadrilateral."
        )
    outlier = _outlier(straight, spots)
    kept = np.arange(len(spots)) != outlier
    calibration = Calibration(_homography(straight[kept], spots[kept]), lens)
    errors = _metres_off(calibration.matrix, straight, spots)
    if np.isnan(calibration.to_pixels(spots[kept])).any():
        raise InputError(
            "no camera could see the points this way: some would lie above the horizon. "
            "Check that each pixel is paired with its own floor position."
        )
    covariance = Covariance.of(
        calibration.matrix, straight[kept], spots[kept], PICKED_TO, MEASURED_TO
    )
    return Fit(replace(calibration, covariance=covariance), errors, outlier)


def _points(values: ArrayLike) -> Floats:
    return np.asarray(values, np.float64).reshape(-1, 2)


def _homogeneous(points: Floats) -> Floats:
    return np.column_stack([points, np.ones(len(points))])


def _apply(matrix: Floats, points: Floats) -> Floats:
    mapped = points @ matrix[:, :2].T + matrix[:, 2]
    return mapped[:, :2] / np.where(mapped[:, 2:] > 0, mapped[:, 2:], np.nan)


def _collinear(pixels: Floats, floor: Floats) -> str:
    for where, points, thin in (
        ("in the picture", pixels, THIN_IN_PIXELS),
        ("on the floor", floor, THIN_ON_FLOOR),
    ):
        distinct = np.unique(points, axis=0)
        if len(distinct) < 4:
            return where
        rests = np.array([np.delete(distinct, i, axis=0) for i in range(len(distinct))])
        length, width = np.linalg.svd(rests - rests.mean(axis=1)[:, None], compute_uv=False).T
        # One far-off mistyped point makes the rest look thin; more points than four absorb it.
        if (width < thin * length).any() and not _has_stray(distinct, width / length, thin):
            return where
    return ""


def _has_stray(points: Floats, thinness: Floats, thin: float) -> bool:
    farthest = np.hypot(*(points - np.median(points, axis=0)).T).argmax()
    return len(points) >= FEWEST_TO_NAME_ONE and thinness[farthest] > 10 * thin


def _homography(pixels: Floats, floor: Floats) -> Floats:
    """Normalised direct linear transform (Hartley 1997), reweighted to minimise pixel error."""
    from_pixels, from_floor = _normaliser(pixels), _normaliser(floor)
    u, v, _ = (_homogeneous(pixels) @ from_pixels.T).T
    spots = _homogeneous(floor) @ from_floor.T
    zero = np.zeros_like(spots)
    rows = np.block([[spots, zero, -u[:, None] * spots], [zero, spots, -v[:, None] * spots]])
    depth = np.ones(len(spots))
    for _ in range(3):
        weighted = rows / np.tile(np.maximum(np.abs(depth), 0.05 * np.abs(depth).max()), 2)[:, None]
        matrix = np.linalg.eigh(weighted.T @ weighted)[1][:, 0].reshape(3, 3)
        depth = spots @ matrix[2]
    return np.linalg.inv(from_pixels) @ matrix @ from_floor * (1 if np.median(depth) > 0 else -1)


def _normaliser(points: Floats) -> Floats:
    (x, y), spread = points.mean(axis=0), points.std(axis=0).mean()
    return np.array([[1, 0, -x], [0, 1, -y], [0, 0, spread]]) / spread


def _metres_off(matrix: Floats, pixels: Floats, floor: Floats) -> Floats:
    try:
        mapped = _homogeneous(pixels) @ np.linalg.inv(matrix).T
    except np.linalg.LinAlgError:
        return np.full(len(pixels), np.inf)
    return np.hypot(*(mapped[:, :2] / mapped[:, 2:] - floor).T)


def _outlier(pixels: Floats, floor: Floats) -> int | None:
    """The point without which the rest agree several times better than they do with it."""
    count = len(floor)
    if count < FEWEST_TO_NAME_ONE:
        return None

    def misfit(kept: np.ndarray) -> tuple[float, Floats]:
        matrix = _homography(pixels[kept], floor[kept])
        squares = ((_apply(matrix, floor[kept]) - pixels[kept]) ** 2).sum()
        return float(np.nan_to_num(squares, nan=np.inf) / (2 * kept.sum() - 8)) ** 0.5, matrix

    everyone = np.arange(count)
    trials = [misfit(everyone != left_out) for left_out in everyone]
    for suspect in sorted(range(count), key=lambda left_out: trials[left_out][0])[:3]:
        rest, (pixel_error, matrix) = everyone != suspect, trials[suspect]
        if _collinear(pixels[rest], floor[rest]):
            continue
        errors = _metres_off(matrix, pixels, floor)
        # Points are picked to about a pixel, however well the rest happen to agree.
        clearly_better = misfit(everyone >= 0)[0] > 2 * max(pixel_error, 1.0)
        far_off = errors[suspect] > max(POOR_FIT, 3 * errors[rest].max())
        return suspect if clearly_better and far_off else None
    return None
