"""How one camera's picture maps to the cells of the floor, at the height of people's heads."""

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_array
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Bools, Floats
from crowdtwin.site.viewpoint import HEAD_HEIGHT, Viewpoint
from crowdtwin.tracks.density_field import CELL, cells_at
from crowdtwin.vision.counting.counter import PIXELS, input_size
from crowdtwin.vision.counting.head_map import HeadMap
from crowdtwin.vision.counting.layers import STRIDE

HEAD_SIZE = 0.19
"""Metres across a head with its hair."""

SMALL_HEAD, LARGE_HEAD, MOST_ZOOM = 10.0, 22.0, 1.6
"""Pixels that the far and the near heads should have in the counter's input. Far heads decide."""

SMALLEST_HEAD = 3.5
"""Pixels, in the picture and in the input, below which the counter only guesses from texture."""

SHALLOWEST = np.radians(9)
"""The angle below the horizon under which the heads of a dense crowd hide each other."""

STEEP = np.radians(55)
"""And from which the detector, which has learnt people from the side, misses even lone ones."""

MARGIN = 0.6
"""Metres beyond a wall within which a head belongs to the floor, since statures differ."""

REACH = 120.0
"""Metres from the camera's nearest floor beyond which nothing is counted."""

USUAL_COUNT = 25
"""People in a zone, for whom the variance is right that a doubtful height adds."""

SAMPLES = 4
"""Points along each side of a cell of the head map, by which it is shared out over the floor."""


class HeadPlane:
    """Arrays with a value for each cell are laid out as (rows, columns), from the cell `corner`."""

    def __init__(
        self,
        viewpoint: Viewpoint,
        size: tuple[int, int],
        floor: BaseGeometry,
        coverage: BaseGeometry,
        ignore: BaseGeometry,
        looks: int,
    ) -> None:
        """`coverage` may not be empty. `looks` is how many times the usual pixels it may take."""
        self.viewpoint = viewpoint
        nearest = shapely.get_coordinates(
            shapely.shortest_line(coverage, shapely.Point(viewpoint.xy))
        )
        near = shapely.box(*nearest[0] - REACH, *nearest[0] + REACH) & coverage.envelope
        self.corner, far = cells_at(np.reshape(near.bounds, (2, 2))) + np.array([[-2], [3]])
        self.shape = tuple((far - self.corner)[::-1])
        self.cells = np.indices(self.shape)[::-1].reshape(2, -1).T + self.corner
        xy = (self.cells + 0.5) * CELL
        self.covered: Bools = _touches(coverage, xy).reshape(self.shape)
        """The floor that the camera answers for."""

        pixels = viewpoint.to_pixels(xy, HEAD_HEIGHT)
        in_picture = ((pixels >= 0) & (pixels < size)).all(axis=1)
        in_picture &= ~shapely.intersects_xy(ignore, pixels)
        self.counted: Bools = self.covered & in_picture.reshape(self.shape)
        """The part of it over which a head would be in the picture."""

        heads = np.nan_to_num(viewpoint.pixels_per_metre(xy, HEAD_HEIGHT) * HEAD_SIZE)
        angle = np.arctan2(viewpoint.height - HEAD_HEIGHT, np.hypot(*(xy - viewpoint.xy).T))
        wanted = self.counted.ravel()
        self.box = _box(pixels[wanted], heads[wanted], size)
        self.zoom = _zoom(heads[wanted], self.box, looks)
        self.head_size = float(np.median(heads[wanted])) if wanted.any() else SMALL_HEAD
        """Pixels of a typical head."""

        heads, angle = (heads * min(self.zoom, 1.0)).reshape(self.shape), angle.reshape(self.shape)
        self.resolved: Bools = self.counted & (heads >= SMALLEST_HEAD) & (angle >= SHALLOWEST)
        self.steep: Bools = angle >= STEEP
        self.dispersion = _dispersion(heads, angle) + USUAL_COUNT * viewpoint.density_error**2
        """The variance of a cell's count for each person in it."""

        elsewhere = _touches(floor, xy).reshape(self.shape) & ~self.counted
        self._shares = self._share_out(elsewhere, ignore)

    def people(self, heads: HeadMap) -> Floats:
        """The people in each cell of the floor."""
        return np.reshape(self._shares @ heads.cells.ravel(), self.shape)

    def tally(self, xy: Floats, weights: Floats | None = None) -> Floats:
        """How many of the people at `xy` are in each cell that is counted, or their `weights`."""
        tally = np.bincount(self._index(xy) + 1, weights, len(self.cells) + 1)[1:]
        return np.asarray(tally.reshape(self.shape) * self.counted, float)

    def _index(self, xy: Floats) -> np.ndarray:
        column, row = (cells_at(xy) - self.corner).T
        inside = (column >= 0) & (column < self.shape[1]) & (row >= 0) & (row < self.shape[0])
        return np.where(inside & np.isfinite(xy).all(axis=1), row * self.shape[1] + column, -1)

    def _share_out(self, elsewhere: Bools, ignore: BaseGeometry) -> csr_array:
        columns, rows = np.divide(input_size(self.box, self.zoom), STRIDE).astype(int)
        fine = HeadMap(np.empty((rows * SAMPLES, columns * SAMPLES)), self.box)
        pixels, (row, column) = fine.centres(), np.indices(fine.cells.shape) // SAMPLES
        index = self._index(self.viewpoint.to_floor(pixels, HEAD_HEIGHT))
        gap, nearest = distance_transform_edt(~self.counted, CELL, return_indices=True)
        target = np.where((gap <= MARGIN) & ~elsewhere, nearest[0] * self.shape[1] + nearest[1], -1)
        kept = (index >= 0) & (target.ravel()[index] >= 0) & self.counted.any()
        kept &= ~shapely.intersects_xy(ignore, pixels)
        pairs = target.ravel()[index[kept]], (row * columns + column).ravel()[kept]
        shares = np.full(kept.sum(), SAMPLES**-2.0)
        return csr_array((shares, pairs), shape=(len(self.cells), rows * columns))


def _touches(area: BaseGeometry, centres: Floats) -> Bools:
    """Whether a good part of each cell lies in `area`."""
    return shapely.intersects_xy(area.buffer(0.3 * CELL), centres)


def _box(pixels: Floats, heads: Floats, size: tuple[int, int]) -> tuple[int, int, int, int]:
    """The part of the picture with these heads, and the bodies by which they are known."""
    if not len(pixels):
        return 0, 0, *size
    around = 4 * heads[:, None] + STRIDE
    low, high = (pixels - around).min(axis=0).clip(0), (pixels + around).max(axis=0).clip(max=size)
    return int(low[0]), int(low[1]), int(high[0]), int(high[1])


def _zoom(heads: Floats, box: tuple[int, int, int, int], looks: int) -> float:
    affordable = (looks * PIXELS / ((box[2] - box[0]) * (box[3] - box[1]))) ** 0.5
    far, near = np.quantile(heads, [0.2, 0.95]) if len(heads) else (SMALL_HEAD, SMALL_HEAD)
    # Enlarging adds no detail, but the counter knows heads of a few pixels less well.
    ideal = max(min(SMALL_HEAD / far, max(1.0, 0.7 * SMALL_HEAD / far)), 0.6 * LARGE_HEAD / near)
    return float(min(ideal, affordable, MOST_ZOOM))


def _dispersion(heads: Floats, angle: Floats) -> Floats:
    small = (1.5 * SMALLEST_HEAD / np.maximum(heads, 1.0)) ** 2
    shallow = (1.5 * SHALLOWEST / np.maximum(angle, 0.02)) ** 2
    return 0.25 * (1 + small + shallow)
