"""What the counter makes of a picture: the expected number of heads in each cell."""

from dataclasses import dataclass

import cv2
import numpy as np

from crowdtwin.arrays import Floats

FAINTEST_PEAK = 0.12
"""Expected heads in 3 × 3 cells, below which nobody is taken to be there."""


@dataclass(frozen=True, eq=False)
class HeadMap:
    """Cells that tile a box of the picture."""

    cells: Floats
    box: tuple[int, int, int, int]
    """Left, top, right and bottom in the picture's pixels."""

    @property
    def total(self) -> float:
        """The count."""
        return float(self.cells.sum(dtype=np.float64))

    @property
    def cell_size(self) -> Floats:
        """The width and height of a cell in the picture's pixels."""
        return np.subtract(self.box[2:], self.box[:2]) / self.cells.shape[::-1]

    def centres(self) -> Floats:
        """The pixel of each cell, row by row."""
        steps = np.indices(self.cells.shape)[::-1].reshape(2, -1).T + 0.5
        return self.box[:2] + steps * self.cell_size

    def peaks(self, faintest: float = FAINTEST_PEAK) -> Floats:
        """The pixels at which there is likely a head. In a far crowd, one stands for several."""
        near = cv2.boxFilter(self.cells, -1, (3, 3), None, (-1, -1), False, cv2.BORDER_CONSTANT)
        is_peak = (self.cells >= cv2.dilate(self.cells, np.ones((3, 3)))) & (near > faintest)
        chosen = (is_peak | (self.cells > 0.5)).ravel()
        steps = np.array([-1, 0, 1], np.float32)
        pulls = (
            cv2.sepFilter2D(self.cells, -1, *kernels, borderType=cv2.BORDER_CONSTANT)
            for kernels in ((steps, steps**0), (steps**0, steps))
        )
        shift = np.column_stack([pull.ravel()[chosen] for pull in pulls])
        moved = shift / near.ravel()[chosen, None] * self.cell_size
        return np.asarray(self.centres()[chosen] + moved, np.float64)
