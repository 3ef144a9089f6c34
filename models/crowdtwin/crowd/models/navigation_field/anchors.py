"""A person's next 12 anchors: a forecast's mode, drawn to suit where they are going.

The forecaster knows no destination. So the shortest way to the person's goal is traced first, a
mode is drawn by its score and by how near it ends to that way, and it is bent towards the way by
the share of the journey that it covers.
"""

import math
from typing import Any

from crowdtwin.arrays import Floats
from crowdtwin.clock import FORECAST_STEPS, STEP
from crowdtwin.crowd.geometry.floor_field import Fields
from crowdtwin.crowd.geometry.grid import NodeGrid
from crowdtwin.crowd.geometry.walls import WALL_GAP, in_sight, locate, nearest_wall, slide
from crowdtwin.crowd.people import desired_velocity
from crowdtwin.jit import inline

SHORTEST_STRIDE, LONGEST_STRIDE = 0.25, 0.8
"""Metres between two anchors."""

PIECES = 4
"""Pieces in which a stride is traced."""

WANDER = 0.15
"""The standard deviation of a mode's end about the shortest way's, as a share of its length."""

SHORTEST_WAY_WEIGHT = 0.01
"""The weight of the shortest way among the modes; it wins when none of them suits."""

STAYING = 1.0
"""Metres within which a mode stays put, and so says nothing about direction."""


@inline
def trace_way(
    floor: NodeGrid, fields: Fields, person: Any, t: float, x: float, y: float, way: Floats
) -> tuple[int, float, float]:
    """Fill `way` with (x, y) and the points that the person would reach from it, stride by stride.

    Gives the number of strides, their length, and the share of the whole journey that they cover.
    """
    stride, journey = 0.0, 0.0
    way[0, 0], way[0, 1] = x, y
    for piece in range(FORECAST_STEPS * PIECES):
        step = piece // PIECES
        east, north, speed, left = desired_velocity(
            floor, fields, person, locate(floor, x, y), t + step * STEP
        )
        if piece == 0:
            stride, journey = min(max(speed * STEP, SHORTEST_STRIDE), LONGEST_STRIDE), left
        if speed == 0 or (east == 0 and north == 0):
            return (piece + PIECES - 1) // PIECES, stride, 1.0
        x, y = slide(floor, x, y, east * stride / PIECES, north * stride / PIECES)
        way[step + 1, 0], way[step + 1, 1] = x, y
    return FORECAST_STEPS, stride, min(FORECAST_STEPS * stride / max(journey, 1e-9), 1.0)


@inline
def _stretch(modes: Floats, mode: int, stride: float) -> float:
    """The factor that gives a mode the person's own pace; 0 for one that stays put."""
    reach = math.hypot(modes[mode, -1, 0], modes[mode, -1, 1])
    return FORECAST_STEPS * stride / reach if reach > STAYING else 0.0


@inline
def _miss(modes: Floats, mode: int, way: Floats, step: int, stride: float) -> tuple[float, float]:
    """From the way's point at a step to the mode's."""
    stretch = _stretch(modes, mode, stride)
    return (
        way[0, 0] + stretch * modes[mode, step - 1, 0] - way[step, 0],
        way[0, 1] + stretch * modes[mode, step - 1, 1] - way[step, 1],
    )


@inline
def _fit(modes: Floats, mode: int, way: Floats, steps: int, stride: float) -> float:
    dx, dy = _miss(modes, mode, way, steps, stride)
    return math.exp(-(dx * dx + dy * dy) / (2 * (WANDER * steps * stride) ** 2))


@inline
def draw_mode(
    modes: Floats, scores: Floats, way: Floats, steps: int, stride: float, chance: float
) -> int:
    """The mode that a chance in [0, 1) picks, or -1 for the shortest way itself."""
    total = SHORTEST_WAY_WEIGHT
    for mode in range(len(scores)):
        total += scores[mode] * _fit(modes, mode, way, steps, stride)
    left = chance * total
    for mode in range(len(scores)):
        left -= scores[mode] * _fit(modes, mode, way, steps, stride)
        if left < 0:
            return mode
    return -1


@inline
def _anchor(
    modes: Floats, mode: int, way: Floats, step: int, steps: int, stride: float, bend: float
) -> tuple[float, float]:
    dx, dy = _miss(modes, mode, way, step, stride)
    end_x, end_y = _miss(modes, mode, way, steps, stride)
    return dx - bend * step / steps * end_x, dy - bend * step / steps * end_y


@inline
def follow_mode(
    floor: NodeGrid, modes: Floats, mode: int, way: Floats, steps: int, stride: float, bend: float
) -> None:
    """Move the points of `way` onto a mode, or part of the way there if walls allow no more."""
    share = 1.0
    for step in range(1, steps + 1):
        dx, dy = _anchor(modes, mode, way, step, steps, stride, bend)
        x, y = way[step, 0], way[step, 1]
        while share > 0.1 and not (
            in_sight(floor, x, y, share * dx, share * dy)
            and nearest_wall(floor, x + share * dx, y + share * dy)[0] > 2 * WALL_GAP
        ):
            share /= 2
    if share > 0.1:
        # The last point is moved last, since every other one is measured against it.
        for step in range(1, steps + 1):
            dx, dy = _anchor(modes, mode, way, step, steps, stride, bend)
            way[step, 0] += share * dx
            way[step, 1] += share * dy
