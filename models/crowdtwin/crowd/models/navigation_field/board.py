"""What the kernels share during one simulation."""

from typing import NamedTuple

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.models.navigation_field.cells import Cells
from crowdtwin.crowd.people import Records

TICK = 0.1
"""Seconds between two turns of a person."""


class Board(NamedTuple):
    """The cells, who is on them, and room for the searches to work in."""

    cells: Cells
    holders: Ints
    """The row of the person on each cell during a move, and `NOBODY` between moves."""

    free_at: Floats
    """When each cell that was left can be entered again."""

    time_gap: float
    anchors: Floats
    visits: Records
