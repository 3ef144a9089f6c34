"""What the model remembers of each person."""

import numpy as np

from crowdtwin.clock import OBSERVED_STEPS

LONGEST_PATH = 32
"""Cells of a path; whoever reaches its end before the next forecast gets a new one."""

WALKER = np.dtype(
    [
        ("past", "f8", (OBSERVED_STEPS, 2)),  # Their positions at the last steps, oldest first.
        ("aim_x", "f8"),  # The point in `cell` that they are walking to or stand on.
        ("aim_y", "f8"),
        ("waited", "f8"),  # Seconds since they last got on.
        ("path", "i4", (LONGEST_PATH,)),  # The cells g₁ … gₙ of eq. 9.
        ("offset", "f4", (LONGEST_PATH, 2)),  # From each one's spot to the line of the anchors.
        ("to_go", "f4", (LONGEST_PATH,)),  # Metres along the path from each to its end.
        ("length", "i4"),
        ("place", "i4"),  # The cell of the path that they are nearest to.
        ("cell", "i4"),  # The cell that they hold.
        ("goal", "i4"),  # The goal that the path was made for.
        ("seen", "i4"),  # How much of `past` is filled.
    ],
    align=True,
)
