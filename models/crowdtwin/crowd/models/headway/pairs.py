"""What neighbours do to each other: where they make someone turn, and how fast they let them go.

People are taken 32 at a time. For each k, their k-th neighbours are copied side by side, so the
loops run over people, without branches and in single precision, and compile to vector code.
"""

from typing import Any

import numpy as np

from crowdtwin.crowd.geometry.grid import SIGHT
from crowdtwin.crowd.geometry.neighbour_search import Neighbours
from crowdtwin.crowd.models.headway.gait import Gait
from crowdtwin.crowd.people import Records
from crowdtwin.jit import inline

SIMD_WIDTH = 32
"""With 64, the neighbours of one batch no longer fit in the first-level cache."""

_SEEN = ("x", "y", "vx", "vy", "east", "north", "remaining", "goal")
VIEW = np.dtype([(name, "f4") for name in (*_SEEN, "speed")])
"""What others see of a person: place, velocity, the way they wish to go, and how far it is."""

OTHERS = np.dtype([(name, "f4", SIMD_WIDTH) for name in _SEEN])
"""One neighbour of each of 32 people, with `x` and `y` relative to them."""

_OWN = ("east", "north", "speed", "remaining", "goal", "heading_x", "heading_y", "squeeze")
_SUMS = ("left", "stream", "opposed", "oncoming", "crowding", "push_x", "push_y", "pace")
_KEPT = ("facing_x", "facing_y", "last_pace", "wariness", "shyness", "sway", "halts_at")
BATCH = np.dtype([(name, "f4", SIMD_WIDTH) for name in (*_OWN, *_SUMS, *_KEPT)])
"""The 32 people themselves, what their neighbours add up to, and what they bring to the step."""

ZERO, HALF, ONE, TINY = np.array([0, 0.5, 1, 1e-6], np.float32)

FAR = np.float32(-1000)
"""Where the neighbours are put that someone does not have."""

FULL_SIGHT = np.float32(SIGHT)

FORESIGHT = np.float32(2.5)
"""Seconds before a meeting at which steering for it begins."""

KEEP_RIGHT = np.float32(0.03)
"""Metres by which someone head-on seems to be on the left."""

PASSING_GAP = np.float32(0.6)
"""The share of the time gap that is kept to someone who is not going the same way."""


@inline
def line_up(views: Records, near: Neighbours, first: int, count: int, others: Records) -> int:
    """Copy the neighbours of `count` people into `others`; the most that any of them has."""
    most = 0
    for lane in range(count):
        most = max(most, near.counts[first + lane])
    for lane in range(count):
        me, known = views[first + lane], near.counts[first + lane]
        x, y = me.x, me.y
        for entry in range(known):
            seen, other = views[np.uint32(near.rows[first + lane, entry])], others[entry]
            other.x[lane], other.y[lane] = seen.x - x, seen.y - y
            other.vx[lane], other.vy[lane] = seen.vx, seen.vy
            other.east[lane], other.north[lane] = seen.east, seen.north
            other.remaining[lane], other.goal[lane] = seen.remaining, seen.goal
        for entry in range(known, most):
            others[entry].x[lane] = others[entry].y[lane] = FAR
    return most


@inline
def _same_goal(own: Any, other: Any, lane: int) -> bool:
    return (own.goal[lane] == other.goal[lane]) & (own.goal[lane] >= ZERO)


@inline
def _same_way(own: Any, other: Any, lane: int) -> bool:
    aligned = own.east[lane] * other.east[lane] + own.north[lane] * other.north[lane] > HALF
    return _same_goal(own, other, lane) | aligned


@inline
def steer(gait: Gait, own: Any, other: Any) -> None:
    """Add one neighbour's share to each person's sums.

    `crowding` counts only those in front, so that pressure from behind cannot clog a door.
    `stream` is positive if those who walk their way are to the left. `opposed` counts those who
    come the other way, and `oncoming` those of them who will not pass on the left.
    """
    for lane in range(SIMD_WIDTH):
        dx, dy, east, north = other.x[lane], other.y[lane], own.east[lane], own.north[lane]
        distance = np.sqrt(dx * dx + dy * dy) + TINY
        inverse = ONE / distance
        ahead, aside = dx * east + dy * north, dy * east - dx * north
        overlap = max(gait.body - distance, ZERO) * inverse
        own.push_x[lane] -= overlap * dx
        own.push_y[lane] -= overlap * dy
        nearness = max(ONE - distance / gait.reach, ZERO)
        closeness = nearness * (ONE + ahead * inverse) * HALF
        behind = _same_goal(own, other, lane) & (other.remaining[lane] > own.remaining[lane])
        own.crowding[lane] += ZERO if behind else nearness * max(ahead * inverse, ZERO)

        agreement = east * other.east[lane] + north * other.north[lane]
        heed = max(ONE - distance / FULL_SIGHT, ZERO) if ahead > ZERO else ZERO
        along = other.vx[lane] * east + other.vy[lane] * north
        own.stream[lane] += heed * aside * max(along, ZERO)
        opposed = ZERO if _same_goal(own, other, lane) else heed * max(-agreement, ZERO)
        own.opposed[lane] += opposed
        own.oncoming[lane] += opposed * min(max(ONE - aside / gait.passing_room, ZERO), ONE)

        closing = own.speed[lane] - along
        meeting = ahead / max(closing, TINY)
        drift = min(meeting, ONE) * (other.vy[lane] * east - other.vx[lane] * north)
        same_way = _same_way(own, other, lane)
        miss = aside + (ZERO if same_way else KEEP_RIGHT + drift)
        urge = max(ONE - abs(miss) / gait.passing_room, ZERO) * max(ONE - meeting / FORESIGHT, ZERO)
        urge *= gait.overtaking if same_way else gait.dodging
        urge = urge if (ahead > ZERO) & (dx != FAR) else ZERO
        avoiding = urge if miss > ZERO else -urge
        own.left[lane] -= gait.spacing * closeness * aside * inverse + avoiding


@inline
def brake(gait: Gait, own: Any, other: Any) -> None:
    """Lower each person's `pace` to what one neighbour allows along their heading."""
    for lane in range(SIMD_WIDTH):
        dx, dy, east, north = other.x[lane], other.y[lane], own.heading_x[lane], own.heading_y[lane]
        ahead, off = dx * east + dy * north, abs(dy * east - dx * north) / gait.width
        cover = (ONE - off) * (ONE + (ONE - gait.taper) * off)
        gap = np.sqrt(dx * dx + dy * dy) - gait.length
        allowed = gap / max(gait.time_gap * cover, TINY)
        theirs = max(other.vx[lane] * east + other.vy[lane] * north, ZERO)
        following = (allowed + gait.keeping_up * theirs) / (ONE + gait.keeping_up)
        passing = max(allowed / PASSING_GAP, own.squeeze[lane])
        # Of two who go the same way only one gives way, so they cannot block each other.
        nearer = other.remaining[lane] < own.remaining[lane]
        mean_x, mean_y = own.east[lane] + other.east[lane], own.north[lane] + other.north[lane]
        in_front = dx * mean_x + dy * mean_y > ZERO
        same_goal, same_way = _same_goal(own, other, lane), _same_way(own, other, lane)
        leads = (same_goal & nearer) | ((not same_goal) & in_front)
        counts = (ahead > ZERO) & (off < ONE) & (leads | (not same_way))
        pace = own.pace[lane]
        own.pace[lane] = min(pace, following if same_way else passing) if counts else pace
