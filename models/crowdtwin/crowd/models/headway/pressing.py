"""How a queue turns into a crush.

People who compete with others cutting in from the side, or pile up before a shut exit, put a `load`
on those in front. Whoever feels it gets the `urge` to press on: they stand shoulder to shoulder,
and edge towards the middle. Where they are also clear of the walls they follow in `haste`, which is
why a wide door passes more per metre than a corridor does. Without a load, none of this happens.
"""

from typing import Any

import numpy as np

from crowdtwin.crowd.geometry.walls import WALL_GAP
from crowdtwin.crowd.models.headway.batches import (
    HALF,
    ONE,
    SIMD_WIDTH,
    ZERO,
    over_stride,
    share_a_goal,
)
from crowdtwin.crowd.models.headway.gait import STEP, Gait
from crowdtwin.jit import inline

MOST_LOAD = np.float32(2)
"""The urge is full at a load of 1. The rest lets it reach people further on."""

AT_EASE = np.float32(0.04)
"""The load and urge below which someone heeds the press only at every fourth step, to save time."""

STIFFEST = np.float32(4)
"""The `stiffness` above which pushes overshoot within a step."""

_STEP = np.float32(STEP)


@inline
def take_in_mood(gait: Gait, own: Any, lane: int, person: Any, memory: Any) -> None:
    """What someone brings to a step."""
    own.load[lane], own.urge[lane], own.lean[lane] = memory.load, memory.urge, memory.lean
    own.keenness[lane], own.quickness[lane] = person.keenness, person.quickness
    own.least_load[lane] = person.load
    own.clear[lane], own.room[lane], own.barred[lane] = memory.clear, memory.room, person.barred
    if person.on_steps:  # Nobody can close up on a stair, however keen.
        own.keenness[lane] = own.clear[lane] = ZERO
    if person.on_steps or person.is_called:  # Their flow is the way's, and no door's.
        own.quickness[lane] = max(ONE / gait.quickness, ONE)


@inline
def heed(own: Any, is_due: bool) -> bool:
    """Settle who heeds the press in this step, and clear their sums; whether anyone does."""
    anyone = ZERO
    for lane in range(SIMD_WIDTH):
        heeds = is_due | (own.steps[lane] > ONE) | (max(own.load[lane], own.urge[lane]) > AT_EASE)
        own.heeds[lane] = ONE if heeds else ZERO
        own.backing[lane] = own.borne[lane] = own.rivals[lane] = own.elbowed[lane] = ZERO
        own.caught[lane] = own.least_load[lane]
        anyone += own.heeds[lane]
    return bool(anyone > ZERO)


@inline
def feel(gait: Gait, own: Any, other: Any) -> None:
    """Add one neighbour's share to each person's sums."""
    for lane in range(SIMD_WIDTH):
        dx, dy, east, north = other.x[lane], other.y[lane], own.east[lane], own.north[lane]
        seeming = other.distance[lane]
        inverse, distance = ONE / seeming, seeming / own.stretch[lane]
        ahead, aside = (dx * east + dy * north) * inverse, (dy * east - dx * north) * inverse
        nearness = max(ONE - distance / gait.reach, ZERO)
        behind = nearness * (ONE - ahead) * HALF
        own.backing[lane] += behind
        own.borne[lane] += behind * other.load[lane]
        barred, queued = own.barred[lane] > ZERO, share_a_goal(own, other, lane)
        deeper = other.remaining[lane] - own.remaining[lane]
        caught = other.load[lane] + (gait.piling * deeper if barred else -gait.fading * distance)
        reaches = queued & (deeper > ZERO) if barred else ahead < HALF
        own.caught[lane] = max(own.caught[lane], caught if reaches & (nearness > ZERO) else ZERO)
        cutting_in = (north * other.east[lane] - east * other.north[lane]) * aside
        own.rivals[lane] += nearness * max(cutting_in, ZERO) if queued & (not barred) else ZERO
        own.elbowed[lane] -= own.heeds[lane] * max(gait.elbow_room - seeming, ZERO) * aside


@inline
def press(gait: Gait, own: Any) -> None:
    """Settle each person's load and urge, and the room that they then keep."""
    rousing, calming = _STEP / gait.rousing_time, _STEP / gait.calming_time
    drag = gait.wall_drag / (gait.wall_room - np.float32(WALL_GAP))
    for lane in range(SIMD_WIDTH):
        passed_on = gait.carry * own.borne[lane] / max(own.backing[lane], gait.backing)
        load = min(max(passed_on + gait.rivalry * own.rivals[lane], own.caught[lane]), MOST_LOAD)
        own.load[lane] = load = load if own.heeds[lane] > ZERO else own.load[lane]
        change, keenness = min(load, ONE) - own.urge[lane], own.keenness[lane]
        urge = own.urge[lane] + change * over_stride(
            rousing if change > ZERO else calming, own, lane
        )
        own.urge[lane] = urge = max(urge, keenness)
        freedom = min(max((own.clear[lane] - gait.hemmed) / gait.unhemmed, ZERO), ONE)
        haste = max(urge * freedom, keenness)
        rubbing = max(gait.wall_room - own.room[lane], ZERO)
        own.elbowed[lane] += gait.wall_elbow * rubbing * own.wall_side[lane]
        own.quickness[lane] = quickness = gait.quickness * own.quickness[lane]
        time_gap = _between(gait.time_gap, gait.urgent_time_gap, haste) / quickness
        own.time_gap[lane] = time_gap * (ONE + urge * drag * rubbing)
        own.shuffling[lane] = _between(gait.shuffling, gait.urgent_shuffling, haste) * quickness
        keeping_up = gait.keeping_up * (ONE - haste)
        own.in_step[lane] = keeping_up / (ONE + keeping_up)
        length = _between(gait.length, gait.urgent_length, urge)
        own.length[lane] = _between(length, gait.keen_length, keenness)
        own.narrowness[lane] = ONE / _between(gait.width, gait.urgent_width, urge)
        waiting = _between(gait.waiting, ONE, urge)
        own.jam[lane] = gait.jam * _between(ONE, waiting, own.barred[lane])


@inline
def shove(gait: Gait, own: Any) -> None:
    """Turn each person's `push` into their velocity: walking, edging aside and being pushed."""
    for lane in range(SIMD_WIDTH):
        own.pace[lane] = pace = max(own.pace[lane], ZERO)
        room = max(ONE - own.backing[lane] / (gait.wedged * own.stretch[lane] ** 2), ZERO)
        sliding = gait.sliding * own.quickness[lane] * own.lean[lane] * room * own.heeds[lane]
        aside = (gait.weaving * pace * own.elbowed[lane] + sliding) * own.urge[lane]
        stiffness = min(gait.stiffness * own.quickness[lane], STIFFEST)
        x = pace * own.heading_x[lane] + stiffness * own.push_x[lane] - aside * own.north[lane]
        y = pace * own.heading_y[lane] + stiffness * own.push_y[lane] + aside * own.east[lane]
        own.push_x[lane], own.push_y[lane] = x, y


@inline
def _between(calm: float, urgent: float, share: float) -> float:
    return calm + share * (urgent - calm)
