"""One run of the flow model: people walk freely, and each gateway passes them in turn."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.demand import BIN
from crowdtwin.jit import allocating_kernel, inline

REVIEW = 10.0
"""Seconds between two reckonings of the time from each crossing to each exit."""


QUEUED, SLOWER, SLOW_SECONDS = 1.0, 0.35, 4.0
"""Whoever has queued for a second goes on in a file, and takes this share longer over the next
seconds of their walk."""


class Routes(NamedTuple):
    """The first places are those just past each crossing."""

    starts: Ints
    """The legs from place p are those from `starts[p]` up to `starts[p + 1]`."""

    goals: Ints
    seconds: Floats
    """Of each leg at the usual speed."""

    costs: Floats
    """What it counts for when people choose."""

    tolls: Floats
    """The seconds that they hold against each goal besides."""

    is_carried: Bools
    """For each goal, whether the way to it takes as long for everyone."""

    crossings: int
    exits: int


class Stretches(NamedTuple):
    """Of the legs that have been traced."""

    starts: Ints
    """Those of leg l are from `starts[l]` up to `starts[l + 1]`, and likewise their visits."""

    gateways: Ints
    shares: Floats
    visit_starts: Ints
    visits: Floats


class Gateways(NamedTuple):
    """What holds people up."""

    headways: Floats
    """Seconds from one person to the next."""

    meters: Ints
    fronts: Ints
    opens: Floats
    """(goals, bins): the first moment from each bin on at which it is open."""


class Travellers(NamedTuple):
    """Everyone of a run."""

    times: Floats
    places: Ints
    paces: Floats
    """The time that each takes, as a multiple of the usual."""

    exits: Ints
    groups: Ints
    """The demand that each belongs to."""


class Counts(NamedTuple):
    """The results. The first two hold the change in each bin."""

    walking: Floats
    """(zones, bins)."""

    queueing: Floats
    """(fronts, bins)."""

    visitors: Floats
    """(zones, groups): how many passed through."""

    is_used: Bools
    """For each leg."""


@inline
def _mark(changes: Floats, row: int, start: float, stop: float) -> None:
    last = changes.shape[1] - 1
    changes[row, math.ceil(min(start / BIN, last))] += 1
    changes[row, math.ceil(min(stop / BIN, last))] -= 1


@inline
def _reckon(routes: Routes, ways: Gateways, free_at: Floats, now: float, onward: Floats) -> None:
    """Bellman and Ford, with the queues as they stand."""
    for crossing in range(routes.crossings):
        for way_out in range(routes.exits):
            onward[crossing, way_out] = math.inf
    changed = True
    while changed:
        changed = False
        for crossing in range(routes.crossings):
            for leg in range(routes.starts[crossing], routes.starts[crossing + 1]):
                goal = routes.goals[leg]
                wait = max(free_at[ways.meters[goal]] - now, 0.0) * (goal < routes.crossings)
                for way_out in range(routes.exits):
                    by_it = routes.costs[leg] + routes.tolls[goal] + wait + onward[goal, way_out]
                    if by_it < onward[crossing, way_out] - 1e-6:
                        onward[crossing, way_out], changed = by_it, True


@allocating_kernel
def run_queues(
    routes: Routes, stretches: Stretches, ways: Gateways, people: Travellers, counts: Counts
) -> None:
    """Add one run to the `counts`. A leg that has not been traced has no narrowings or zones."""
    count, end = len(people.times), BIN * (counts.walking.shape[1] - 1)
    free_at, bound = np.zeros(len(ways.meters)), np.zeros(len(ways.meters))
    onward = np.full((routes.crossings + routes.exits, routes.exits), math.inf)
    for way_out in range(routes.exits):
        onward[routes.crossings + way_out, way_out] = 0.0
    _reckon(routes, ways, free_at, 0.0, onward)
    unhindered = onward.copy()
    place, legs, done = people.places.copy(), np.full(count, -1), np.zeros(count, np.int64)
    is_at_a_gateway, reviewed = np.zeros(count, np.bool_), -math.inf
    has_queued = np.zeros(count, np.bool_)
    events = [(people.times[person], person) for person in range(count)]
    heapq.heapify(events)
    while events:
        now, person = heapq.heappop(events)
        if now >= end:
            break
        if now >= reviewed + REVIEW:
            _reckon(routes, ways, free_at, now, onward)
            reviewed = now
        leg = legs[person]
        if leg < 0:
            least, here, way_out = math.inf, place[person], people.exits[person]
            for other in range(routes.starts[here], routes.starts[here + 1]):
                goal = routes.goals[other]
                # Nobody turns back from a queue to try their luck.
                if (
                    here < routes.crossings
                    and unhindered[goal, way_out] > unhindered[here, way_out]
                ):
                    continue
                meter = ways.meters[goal]
                turn = max(free_at[meter] - now, 0.0) + bound[meter] * ways.headways[goal]
                cost = max(routes.costs[other], turn) + routes.tolls[goal]
                if cost + onward[goal, way_out] < least:
                    leg, least = other, cost + onward[goal, way_out]
            if leg < 0:
                continue
            legs[person], done[person], counts.is_used[leg] = leg, 0, True
            bound[ways.meters[routes.goals[leg]]] += 1
        goal, stretch = routes.goals[leg], stretches.starts[leg] + done[person]
        is_traced = stretch < stretches.starts[leg + 1]
        if is_at_a_gateway[person]:
            gateway = stretches.gateways[stretch] if is_traced else goal
            meter = ways.meters[gateway]
            passes = max(now, free_at[meter])
            if gateway == goal:
                passes = max(passes, ways.opens[goal, int(min(passes, end - BIN) / BIN)])
                bound[meter], legs[person], place[person] = bound[meter] - 1, -1, goal
            free_at[meter] = passes + ways.headways[gateway]
            has_queued[person] = passes > now + QUEUED
            _mark(counts.queueing, ways.fronts[gateway], now, passes)
            done[person], is_at_a_gateway[person] = done[person] + 1, False
            if gateway != goal or goal < routes.crossings:
                heapq.heappush(events, (passes, person))
            continue
        seconds = routes.seconds[leg] * (1.0 if routes.is_carried[goal] else people.paces[person])
        if is_traced:
            seconds *= stretches.shares[stretch]
            if has_queued[person] and not routes.is_carried[goal]:
                seconds += SLOWER * min(seconds, SLOW_SECONDS)
            for row in range(stretches.visit_starts[stretch], stretches.visit_starts[stretch + 1]):
                zone, enters, leaves = stretches.visits[row]
                _mark(counts.walking, int(zone), now + seconds * enters, now + seconds * leaves)
                counts.visitors[int(zone), people.groups[person]] += 1
        is_at_a_gateway[person] = True
        heapq.heappush(events, (now + seconds, person))
