"""Joining anchors into an unbroken path of cells with A*."""

import math
from typing import Any

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.geometry.grid import NodeGrid
from crowdtwin.crowd.models.navigation_field.cells import CELL, NO_CELL, Cells, beside, cell_near
from crowdtwin.crowd.models.navigation_field.walker import LONGEST_PATH
from crowdtwin.crowd.people import Records
from crowdtwin.jit import inline

VISIT = np.dtype(
    [("cost", "f8"), ("bound", "f8"), ("cell", "i4"), ("parent", "i4"), ("depth", "i4")], align=True
)
MOST_VISITS = 96
"""Cells that one search may reach. Anchors lie a stride apart, so it needs about ten."""


@inline
def distance(cells: Cells, cell: int, other: int) -> float:
    """Metres between the spots of two cells."""
    dx = cells.spots[cell, 0] - cells.spots[other, 0]
    dy = cells.spots[cell, 1] - cells.spots[other, 1]
    return math.sqrt(dx * dx + dy * dy)


@inline
def _search(cells: Cells, start: int, target: int, visits: Records) -> int:
    """A*. The entry of `visits` at which the target was reached, or -1."""
    visits[0].cell, visits[0].cost, visits[0].bound, visits[0].depth = start, 0.0, 0.0, 0
    count = 1
    while True:
        best = 0
        for entry in range(count):
            if visits[entry].bound < visits[best].bound:
                best = entry
        here = visits[best]
        if here.bound == math.inf:
            return -1
        if here.cell == target:
            return best
        here.bound = math.inf
        for direction in range(9):
            if not cells.ways[here.cell] >> direction & 1:
                continue
            cell, entry = beside(cells, here.cell, direction), 0
            cost = here.cost + distance(cells, here.cell, cell)
            while entry < count and visits[entry].cell != cell:
                entry += 1
            if entry < len(visits) and (entry == count or cost < visits[entry].cost - 1e-9):
                count = max(count, entry + 1)
                visit = visits[entry]
                visit.cell, visit.parent, visit.depth = cell, best, here.depth + 1
                visit.cost, visit.bound = cost, cost + distance(cells, cell, target)


@inline
def _set_offset(cells: Cells, walker: Any, place: int, anchors: Floats, step: int) -> None:
    """Point from a path cell's spot to the nearest point between an anchor and the one before."""
    x = cells.spots[walker.path[place], 0] - anchors[step - 1, 0]
    y = cells.spots[walker.path[place], 1] - anchors[step - 1, 1]
    dx, dy = anchors[step, 0] - anchors[step - 1, 0], anchors[step, 1] - anchors[step - 1, 1]
    share = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
    x, y = share * dx - x, share * dy - y
    within = x * x + y * y < CELL**2
    walker.offset[place, 0], walker.offset[place, 1] = x * within, y * within


@inline
def join(
    floor: NodeGrid, cells: Cells, walker: Any, anchors: Floats, steps: int, visits: Records
) -> None:
    """Give a walker the path from their cell through `anchors[1 : steps + 1]`."""
    walker.path[0], walker.place, last = walker.cell, 0, 0
    walker.offset[0, 0] = anchors[0, 0] - cells.spots[walker.cell, 0]
    walker.offset[0, 1] = anchors[0, 1] - cells.spots[walker.cell, 1]
    for step in range(1, steps + 1):
        target = cell_near(floor, cells, anchors[step, 0], anchors[step, 1])
        if target == NO_CELL:
            continue
        for place in range(last):
            if walker.path[place] == target:
                last = place
                break
        entry = _search(cells, walker.path[last], target, visits)
        if entry < 0 or last + visits[entry].depth >= LONGEST_PATH:
            continue
        first, last = last + 1, last + visits[entry].depth
        for place in range(last, first - 1, -1):
            walker.path[place], entry = visits[entry].cell, visits[entry].parent
            _set_offset(cells, walker, place, anchors, step)
        if step == steps:
            # A thin exit may hold no spot, so the path ends on the last anchor itself.
            walker.offset[last, 0] = anchors[step, 0] - cells.spots[target, 0]
            walker.offset[last, 1] = anchors[step, 1] - cells.spots[target, 1]
    walker.length, walker.to_go[last] = last + 1, 0.0
    for place in range(last - 1, -1, -1):
        stride = distance(cells, walker.path[place], walker.path[place + 1])
        walker.to_go[place] = walker.to_go[place + 1] + stride


@inline
def _line_point(cells: Cells, walker: Any, place: int) -> tuple[float, float]:
    cell, offset = walker.path[place], walker.offset
    return cells.spots[cell, 0] + offset[place, 0], cells.spots[cell, 1] + offset[place, 1]


@inline
def on_the_line(cells: Cells, walker: Any, cell: int, place: int) -> tuple[float, float]:
    """The point of a cell nearest to the anchors' line, which passes it at this place."""
    x, y = _line_point(cells, walker, place)
    if walker.path[place] == cell:
        return x, y
    from_x, from_y = _line_point(cells, walker, max(place - 1, 0))
    spot_x, spot_y, dx, dy = cells.spots[cell, 0], cells.spots[cell, 1], x - from_x, y - from_y
    across = ((y - spot_y) * dx - (x - spot_x) * dy) / (dx * dx + dy * dy + 1e-9)
    if across**2 * (dx * dx + dy * dy) > CELL**2 or cells.room[cell] < CELL:
        return spot_x, spot_y
    return spot_x - across * dy, spot_y + across * dx
