"""People taken 32 at a time, for loops that compile to vector code.

For each k, their k-th neighbours are copied side by side, so the loops run over people, without
branches and in single precision.
"""

from typing import Any

import numpy as np

from crowdtwin.arrays import Ints
from crowdtwin.crowd.geometry.neighbour_search import Neighbours
from crowdtwin.crowd.numerics.transpose import ROWS, to_columns
from crowdtwin.crowd.people import Records
from crowdtwin.jit import inline

SIMD_WIDTH = 32
"""With 64, the neighbours of one batch no longer fit in the first-level cache."""

_SEEN = ("x", "y", "vx", "vy", "east", "north", "remaining", "goal", "load", "speed")
VIEW = np.dtype([(name, "f4") for name in (*_SEEN, "half", "padding")])
"""What others see of a person: place, velocity, the way they wish to go, how far it is, the load
on them, their free speed and half their size."""

OTHERS = np.dtype([(name, "f4", SIMD_WIDTH) for name in (*_SEEN, "distance")])
"""One neighbour of each of 32 people. `steer` makes `x` and `y` relative to them, and puts the
`distance` in the place of `half`."""

_LANES = """
    x y stretch half east north speed remaining goal squeeze room wall_side sway
    facing_x facing_y last_pace wariness heading_x heading_y pace
    left stream opposed oncoming crowding push_x push_y tailed
    load least_load urge lean keenness quickness clear barred
    heeds backing borne caught rivals elbowed
    time_gap shuffling in_step length narrowness jam steps
"""
BATCH = np.dtype([(name, "f4", SIMD_WIDTH) for name in _LANES.split()])
"""The 32 people themselves, what their neighbours add up to, and what they bring to the step."""

ZERO, HALF, ONE, TINY = np.array([0, 0.5, 1, 1e-6], np.float32)

FAR = np.float32(-1000)
"""Where the neighbours are put that someone does not have."""

_NOBODY = np.zeros((), VIEW)
_NOBODY["x"] = _NOBODY["y"] = FAR
_NOBODY["half"] = HALF


def new_views(count: int, ghosts: int) -> Records:
    """Two sets of views: a crowd, a row that stands for nobody, and the ghosts."""
    views = np.empty((2, count + 1 + ghosts), VIEW)
    views[:, count] = _NOBODY
    return views


@inline
def line_up(
    views: Records, near: Neighbours, order: Ints, first: int, count: int, others: Records
) -> int:
    """Copy the neighbours of `count` rows of `order` into `others`; the most that any has."""
    most, last, rows = 0, first + count - 1, near.rows
    for lane in range(count):
        most = max(most, near.counts[order[first + lane]])
    for lane in range(0, count, ROWS):
        a, b, c, d, e, f, g, h = _eight_from(max(first + lane, 0), max(last, 0))
        a, b, c, d = order[a], order[b], order[c], order[d]
        e, f, g, h = order[e], order[f], order[g], order[h]
        for k in range(most):
            low = rows[a, k], rows[b, k], rows[c, k], rows[d, k]
            high = rows[e, k], rows[f, k], rows[g, k], rows[h, k]
            to_columns(views, low + high, others[k], lane)
    return most


@inline
def _eight_from(first: int, last: int) -> Any:
    low = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
    high = min(first + 4, last), min(first + 5, last), min(first + 6, last), min(first + 7, last)
    return low + high


@inline
def over_stride(rate: Any, own: Any, lane: int) -> float:
    """The share of a change that someone makes in their stride, at this `rate` for one step."""
    left = ONE - rate
    return ONE - left * left * left * left if own.steps[lane] > ONE else rate


@inline
def share_a_goal(own: Any, other: Any, lane: int) -> bool:
    """Whether someone and their neighbour are bound for one exit or waypoint."""
    return (own.goal[lane] == other.goal[lane]) & (own.goal[lane] >= ZERO)
