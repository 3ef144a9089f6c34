"""The density of people all over a floor at one moment, and the dense spots that zones hide."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from crowdtwin.arrays import Floats
from crowdtwin.measures.grid import Grid
from crowdtwin.site.shapes import Shape
from crowdtwin.site.site import Site
from crowdtwin.vision.view import SiteView

CELL, MAX_CELLS = 0.5, 60_000
"""Cells in metres. They grow on a floor that would need more than this many."""

BLUR = 1.0
"""Metres by which a crowd inside a zone shows outside it on the map."""

DENSE = 4.0
"""People/m² at a spot that forbid an all-clear: the rule of thumb for queues."""

SMALL_ZONE = 40.0
"""m². The mean of a larger zone can hide a crush, so its spots are still looked at."""

UNEVENNESS = 1.0
"""People/m² by which a spot may lie above the threshold of a large zone."""


@dataclass(frozen=True, eq=False)
class DensityMap:
    """People/m² in each cell of a grid; 0 where there is no floor."""

    grid: Grid
    density: Floats
    dense_spot: float | None
    """The highest density that is too high, and that no zone's mean would show."""

    @classmethod
    def of_view(cls, site: Site, view: SiteView) -> "DensityMap":
        """The map of everyone in a step, tracked or counted."""
        return cls.of(site, *view.weighted) if len(view.field) else cls.of(site, view.xy)

    @classmethod
    def of(cls, site: Site, xy: Floats, people: Floats | None = None) -> "DensityMap":
        """The map of people at `xy`: one at each spot, unless `people` says how many."""
        grid, limits = _cells(site.floor, tuple((z.area, z.threshold) for z in site.zones.values()))
        if people is not None:
            # A field's cell may have its centre just beyond the outermost wall.
            left, right, bottom, top = grid.extent
            on_grid = xy.clip([left, bottom], [right, top])
            xy = np.where(np.abs(on_grid - xy).max(axis=1, keepdims=True) <= CELL / 2, on_grid, xy)
        density = np.nan_to_num(grid.density(xy, weights=people))
        return cls(grid, density, float(density[density >= limits].max(initial=0.0)) or None)

    def spot_of(self, density: float) -> tuple[float, float]:
        """The middle of the cell whose density is nearest to this one."""
        row, column = np.unravel_index(np.abs(self.density - density).argmin(), self.density.shape)
        x, y = self.grid.origin + (np.array([column, row]) + 0.5) * self.grid.cell
        return float(x), float(y)


@lru_cache(maxsize=256)
def _cells(floor: Shape, zones: tuple[tuple[Shape, float], ...]) -> tuple[Grid, Floats]:
    """The grid, and the density from which each cell is a dense spot."""
    grid = Grid.over(floor, cell=max(CELL, (floor.envelope.area / MAX_CELLS) ** 0.5))
    y, x = (np.indices(grid.areas.shape) + 0.5) * grid.cell
    limits = np.full(x.shape, DENSE)
    for area, threshold in zones:
        inside = shapely.contains_xy(area.buffer(BLUR), grid.origin[0] + x, grid.origin[1] + y)
        limit = np.inf if (area & floor).area <= SMALL_ZONE else threshold + UNEVENNESS
        limits[inside] = np.maximum(limits[inside], limit)
    return grid, limits
