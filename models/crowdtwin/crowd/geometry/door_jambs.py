"""Exits that are drawn as a strip against a wall, and mean a door of that width.

Such an area could be entered from three sides, and would pass twice what the door does. So the
simulator puts a thin jamb at each end, and it is entered from the front.
"""

from typing import cast

import numpy as np
import shapely

from crowdtwin.site.shapes import Shape

DEEPEST = 1.0
"""Metres from the wall up to which an exit's area counts as a strip."""

NARROWEST = 0.45
"""Metres of width below which it is a mark on the wall rather than a door's width."""

APPROACH = 1.0
"""Metres of floor needed in front, so that jambs never block a corridor."""

JAMB, FLUSH = 0.02, 0.06
"""Metres: a jamb's thickness, and the gap to the wall that still counts as touching it."""


def with_jambs(floor: Shape, exits: tuple[Shape, ...], cell: float) -> Shape:
    """The floor less the jambs of every exit that is a strip against a wall."""
    strips = [part for area in exits for part in shapely.get_parts(area.intersection(floor))]
    jambs = [jamb for part in strips if part.area > 0 for jamb in _jambs(floor, part, cell)]
    return cast(Shape, floor.difference(shapely.union_all(jambs))) if jambs else floor


def _jambs(floor: Shape, strip: shapely.Polygon, cell: float) -> list[shapely.Polygon]:
    frame = shapely.orient_polygons(strip.minimum_rotated_rectangle)
    if strip.area < 0.9 * frame.area:
        return []
    corners = shapely.get_coordinates(frame)
    doors = []
    for side in range(4):
        origin, along = corners[side], corners[side + 1] - corners[side]
        width = float(np.hypot(*along))
        depth = frame.area / width
        axes = np.array([along, (-along[1], along[0])]) / width

        def patch(left: float, near: float, right: float, far: float) -> shapely.Polygon:
            outline = [(left, near), (right, near), (right, far), (left, far)]
            return shapely.Polygon(origin + np.array(outline) @ axes)  # noqa: B023

        if not (depth <= min(DEEPEST, width) + 1e-6 and width >= max(NARROWEST, 3 * cell)):
            continue
        behind = patch(0, -FLUSH - 0.01, width, -FLUSH)
        touching = patch(0, -0.01, width, 0)
        front = patch(0, depth, width, depth + APPROACH)
        backed = min(_share(floor, behind), _share(floor, touching)) < 0.2
        if backed and _share(floor, front) > 0.9:
            # A thin exit is grown by two cells, and its jambs have to reach as far.
            reach = depth if depth >= 2.4 * cell else depth + 2 * cell
            doors.append(
                [patch(-JAMB, -FLUSH, 0, reach), patch(width, -FLUSH, width + JAMB, reach)]
            )
    # A square in a corner could be a door in either wall.
    return doors[0] if len(doors) == 1 else []


def _share(floor: Shape, area: shapely.Polygon) -> float:
    return floor.intersection(area).area / area.area
