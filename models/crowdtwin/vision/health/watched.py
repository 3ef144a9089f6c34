"""Between the blocks of a picture and the floor that they show."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Bools
from crowdtwin.site.calibration import Calibration
from crowdtwin.vision.coverage import CELLS, STATURE, floor_under
from crowdtwin.vision.health.blocks import COLUMNS, ROWS, by_block


class Watched(NamedTuple):
    """The part of a picture that shows a camera's coverage."""

    blocks: Bools
    person_height: float = 0.1
    """A typical person's height there, as a share of the picture's width."""


def watched_blocks(
    coverage: BaseGeometry, calibration: Calibration, size: tuple[int, int]
) -> Watched:
    """The blocks that show some of `coverage`; all of them if none does."""
    rows, columns = (np.indices((CELLS, CELLS)) + 0.5) / CELLS
    spots = calibration.to_floor(np.column_stack([columns.ravel(), rows.ravel()]) * size)
    inside = shapely.intersects_xy(coverage, spots)
    if not inside.any():
        return Watched(np.ones((ROWS, COLUMNS), bool))
    share = by_block(inside.reshape(CELLS, CELLS)).mean(axis=2)
    height = np.median(calibration.pixels_per_metre(spots[inside])) * STATURE / size[0]
    return Watched(share >= min(0.2, share.max()), float(height))


def hidden_floor(hidden: Bools, calibration: Calibration, size: tuple[int, int]) -> BaseGeometry:
    """The floor behind the `hidden` blocks and half a block around, where they are partly so."""
    if not hidden.any():
        return shapely.Polygon()
    row, column = np.nonzero(hidden)
    width, height = size[0] / COLUMNS, size[1] / ROWS
    boxes = shapely.box(
        (column - 0.5) * width, (row - 0.5) * height, (column + 1.5) * width, (row + 1.5) * height
    )
    return floor_under(shapely.union_all(boxes), calibration, size)
