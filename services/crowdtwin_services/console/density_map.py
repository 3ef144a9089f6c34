"""The density of people all over a floor at one moment."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from crowdtwin.arrays import Bools, Floats
from crowdtwin.measures.grid import Grid
from crowdtwin.site.shapes import Shape
from crowdtwin.site.site import Site

CELL, MAX_CELLS = 0.5, 60_000
"""Cells in metres. They grow on a floor that would need more than this many."""

BLUR = 1.0
"""Metres by which a crowd inside a zone shows outside it on the map."""


@dataclass(frozen=True, eq=False)
class DensityMap:
    """People/m² in each cell of a grid; 0 where there is no floor."""

    grid: Grid
    density: Floats
    peak_outside_zones: float

    @classmethod
    def of(cls, site: Site, xy: Floats) -> "DensityMap":
        """The map of people at `xy`."""
        grid, outside = _cells(site.floor, tuple(zone.area for zone in site.zones.values()))
        density = np.nan_to_num(grid.density(xy))
        return cls(grid, density, float(density[outside].max(initial=0.0)))


@lru_cache(maxsize=256)
def _cells(floor: Shape, zones: tuple[Shape, ...]) -> tuple[Grid, Bools]:
    grid = Grid.over(floor, cell=max(CELL, (floor.envelope.area / MAX_CELLS) ** 0.5))
    y, x = (np.indices(grid.areas.shape) + 0.5) * grid.cell
    watched = shapely.union_all(zones).buffer(BLUR)
    return grid, ~shapely.contains_xy(watched, grid.origin[0] + x, grid.origin[1] + y)
