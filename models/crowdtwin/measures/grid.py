"""Square cells over a floor, and the density of people in them."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Bools, Floats
from crowdtwin.errors import InputError

MAX_CELLS = 4_000_000

SMOOTHING = 0.5**0.5
"""Metres: the standard deviation of exp(−d²/R²) with R = 1 m, which spans a few neighbours."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells by `[row, column]`. Row 0 has the lowest y, and column 0 the lowest x."""

    origin: tuple[float, float]
    """The lower left corner, in metres."""

    cell: float
    """The side of a cell, in metres."""

    areas: Floats
    """The walkable m² in each cell."""

    @classmethod
    def over(cls, floor: BaseGeometry, *, cell: float = 0.5) -> "Grid":
        """The grid that covers a floor. Build it once: it is the costly part."""
        left, bottom, right, top = floor.bounds
        if not cell > 0 or (right - left) * (top - bottom) > MAX_CELLS * cell**2:
            raise InputError(
                f"cells of {cell:g} m do not suit this floor. Take a size that gives at most "
                f"{MAX_CELLS:,} cells."
            )
        xs = left + cell * np.arange(max(np.ceil((right - left) / cell - 1e-9), 1) + 1)
        ys = bottom + cell * np.arange(max(np.ceil((top - bottom) / cell - 1e-9), 1) + 1)
        return cls((left, bottom), cell, np.array(_areas_by_row(floor, xs, ys, cell)))

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top in metres, as Matplotlib's `imshow` takes them."""
        (left, bottom), (rows, columns) = self.origin, self.areas.shape
        return left, left + columns * self.cell, bottom, bottom + rows * self.cell

    @property
    def walkable(self) -> Bools:
        """The cells that hold some floor."""
        return self.areas > 1e-6 * self.cell**2

    def total(self, xy: Floats, weights: Floats | None = None) -> Floats:
        """The people in each cell, or the sum of their `weights`; none from off the grid."""
        rows, columns = self.areas.shape
        x, y = ((np.asarray(xy, float).reshape(-1, 2) - self.origin) / self.cell).T
        on = (x >= 0) & (x <= columns) & (y >= 0) & (y <= rows)
        column, row = (
            np.minimum(x[on], columns - 1).astype(int),
            np.minimum(y[on], rows - 1).astype(int),
        )
        sums = np.bincount(
            row * columns + column, None if weights is None else weights[on], rows * columns
        )
        return sums.reshape(rows, columns).astype(float)

    def smoothed(self, values: Floats, smoothing: float) -> Floats:
        """`values` per cell, spread by a Gaussian with a deviation of `smoothing` metres."""
        if not smoothing:
            return values
        from scipy.ndimage import gaussian_filter

        return gaussian_filter(
            values, smoothing / self.cell, mode="constant", truncate=3.5, axes=(-2, -1)
        )

    def density(
        self, xy: Floats, *, smoothing: float = SMOOTHING, weights: Floats | None = None
    ) -> Floats:
        """People/m² in each cell at one moment; NaN where there is no floor.

        Both the people and the walkable area are smoothed, so a crowd is not thinned out by the
        wall that it stands against. With `smoothing=0` this is the count over the cell's area.
        With `weights`, each spot stands for that many people.
        """
        return self.density_of(self.total(xy, weights), smoothing)

    def density_of(self, people: Floats, smoothing: float = SMOOTHING) -> Floats:
        """The same from the people in each cell, at one moment or at several."""
        area, people = self.smoothed(self.areas, smoothing), self.smoothed(people, smoothing)
        return np.divide(people, area, out=np.full(people.shape, np.nan), where=self.walkable)


def _areas_by_row(floor: BaseGeometry, xs: Floats, ys: Floats, cell: float) -> list[Floats]:
    """Halving the floor again and again cuts each corner a few times, not once for every row."""
    if len(ys) == 2:
        return [_areas_along(floor, xs, ys[0], cell)]
    rows = []
    for half in (ys[: len(ys) // 2 + 1], ys[len(ys) // 2 :]):
        band = shapely.get_parts(floor.intersection(shapely.box(xs[0], half[0], xs[-1], half[-1])))
        rows += _areas_by_row(shapely.MultiPolygon(band[shapely.area(band) > 0]), xs, half, cell)
    return rows


def _areas_along(strip: BaseGeometry, xs: Floats, y: float, cell: float) -> Floats:
    """The area of one row of the floor in each cell, by Green's theorem along its edges."""
    polygons = [part for part in shapely.get_parts(strip) if part.area > 0]
    rings = shapely.get_rings(shapely.orient_polygons(np.array(polygons, object)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    edges = (np.diff(ring) == 0) & (np.diff(points[:, 0]) != 0)
    (x0, y0), (x1, y1) = points[:-1][edges].T[..., None], points[1:][edges].T[..., None]
    start, stop = np.clip(x0, xs[:-1], xs[1:]), np.clip(x1, xs[:-1], xs[1:])
    height = y0 - y + (y1 - y0) * ((start + stop) / 2 - x0) / (x1 - x0)
    return np.sum((start - stop) * height, axis=0).clip(0, cell**2)
