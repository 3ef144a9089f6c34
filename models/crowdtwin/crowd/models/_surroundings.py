"""Who is in someone's field of view, further off than their nearest neighbours."""

import math

from crowdtwin.arrays import Ints
from crowdtwin.crowd.geometry.grid import SIGHT, NodeGrid, in_the_open
from crowdtwin.crowd.geometry.neighbour_search import CellList, strip
from crowdtwin.crowd.geometry.walls import in_sight
from crowdtwin.jit import inline

View = tuple[float, float, float, float]
"""The direction faced (x, y), the cosine of half the view's angle, and its depth in metres."""


@inline
def in_view(grid: NodeGrid, cells: CellList, x: float, y: float, view: View, seen: Ints) -> int:
    """Fill `seen` with the rows of those in view with no wall between; how many they are."""
    east, north, cosine, depth = view
    reach, count = math.ceil(depth), 0
    is_open = in_the_open(grid, x, y)
    for line in range(-reach, reach + 1):
        first, last = strip(grid, cells, x, y, reach, line)
        for slot in range(first, last):
            dx, dy = cells.xy[slot, 0] - x, cells.xy[slot, 1] - y
            distance = math.sqrt(dx * dx + dy * dy)
            if not (0 < distance <= depth and dx * east + dy * north >= cosine * distance):
                continue
            both_open = is_open and in_the_open(grid, x + dx, y + dy)
            if (both_open and distance < 2 * SIGHT) or in_sight(grid, x, y, dx, dy):
                seen[count] = cells.rows[slot]
                count += 1
    return count
