"""The local layer: speed from density, and a direction by the rule for that density."""

import math
from typing import Any, NamedTuple

import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.geometry.floor_field import Fields
from crowdtwin.crowd.geometry.grid import NodeGrid, block_at
from crowdtwin.crowd.geometry.neighbour_search import CellList
from crowdtwin.crowd.geometry.walls import in_sight, locate, nearest_wall
from crowdtwin.crowd.models._surroundings import in_view
from crowdtwin.crowd.models.two_layer.detours import CLEARANCE, best_node
from crowdtwin.crowd.people import NONE, Records, desired_velocity
from crowdtwin.jit import inline, kernel

DENSITY_RADIUS = 1.2
"""Metres around a person over which density is taken."""

CREEP = 0.1
"""The share of free speed that is left at any density, or a full jam would never dissolve."""

LANE_VIEW = 4.0
"""Metres ahead within which people look for collisions."""

LANE_WIDTH = 0.4
LANES = 4
"""Sample points lie `LANE_WIDTH` metres apart, this many to each side."""

LANE_LEAD = 1.0
"""Metres forward that someone goes while stepping over to a lane."""

REACHED = 0.5
"""Metres from a goal within which people walk straight in."""

NEAR_NODE = 1.0
"""Metres from their node within which people look for the best one at every turn."""

WALL_AHEAD = 0.3
"""Metres that a wall must go on to be followed, which rules out the facets of a pillar."""

BERTH = 0.3
"""Metres further out than its node that people aim to pass a corner."""

REPLAN_VIEW = 30.0
"""Metres of a route along which someone who replans judges the crowding."""

REPLAN_GAIN = 0.8
"""Another route is taken if it needs less than this share of the time."""

REPLAN_EVERY = 4.0
"""Seconds."""

MEMORY = [
    ("tree_goal", "i4"),
    ("subgoal", "i4"),
    ("density", "f8"),
    ("plans_at", "f8"),
    ("detouring", "i8"),  # Whether the subgoal was chosen to avoid a crowd.
]


class Rules(NamedTuple):
    """The settings as the kernel needs them."""

    low: float
    critical: float
    jam: float
    wall_cosine: float
    wall_within: float
    collision_time: float
    wait_within: float
    body_width: float


class Traffic(NamedTuple):
    """For each block of the detours' grid, the sums over those who are slowed by a crowd there."""

    wished: Floats
    made: Floats


@inline
def speed_share(density: float, low: float, critical: float, jam: float) -> float:
    """The share of free speed at a density in people/m² (eq. 1, with its last branch mended)."""
    if density <= low:
        return 1.0
    if density <= critical:
        return math.sqrt(low / density)
    return math.sqrt(low * critical * max(jam - density, 0.0) / (jam - critical)) / density


@kernel
def survey(
    grid: NodeGrid,
    sight: NodeGrid,
    rules: Rules,
    traffic: Traffic,
    people: Records,
    memory: Records,
    cells: CellList,
    seen: Ints,
) -> None:
    """Note the density around everyone, and where the crowd is slow."""
    for row in range(len(people)):
        me, weights = people[row], 1.0
        all_round = (0.0, 0.0, -1.0, DENSITY_RADIUS)
        for entry in range(in_view(grid, cells, me.x, me.y, all_round, seen)):
            other = people[seen[entry]]
            square = (other.x - me.x) ** 2 + (other.y - me.y) ** 2
            weights += 1 - square / DENSITY_RADIUS**2
        memory[row].density = weights * 2 / (math.pi * DENSITY_RADIUS**2)
        if memory[row].density > rules.low:
            block = block_at(sight, me.x, me.y)
            traffic.wished[block] += me.speed
            traffic.made[block] += me.vx * memory[row].east + me.vy * memory[row].north


@inline
def _leg_cost(sight: NodeGrid, traffic: Traffic, x: float, y: float, dx: float, dy: float) -> float:
    """The metres of free walking that take as long as this leg."""
    length = math.sqrt(dx * dx + dy * dy)
    pieces, slowness = int(length / 0.8) + 1, 0.0
    for piece in range(pieces):
        share = (piece + 0.5) / pieces
        block = block_at(sight, x + share * dx, y + share * dy)
        wished = traffic.wished[block] + 1e-9
        slowness += max(wished / max(traffic.made[block] + 1e-9, CREEP * wished), 1.0)
    return length * slowness / pieces


@inline
def _route_cost(
    sight: NodeGrid, traffic: Traffic, tree: Records, node: int, x: float, y: float
) -> float:
    cost, walked, rest = 0.0, 0.0, 0.0
    while node != NONE and walked < REPLAN_VIEW:
        dx, dy = tree[node].x - x, tree[node].y - y
        cost += _leg_cost(sight, traffic, x, y, dx, dy)
        walked += math.sqrt(dx * dx + dy * dy)
        x, y, rest, node = tree[node].x, tree[node].y, tree[node].distance, tree[node].next
    return cost + rest


@inline
def _replan(
    sight: NodeGrid, traffic: Traffic, tree: Records, mind: Any, x: float, y: float
) -> None:
    """Take the node in sight whose route is quickest through the crowd, if it is much quicker."""
    least = REPLAN_GAIN * _route_cost(sight, traffic, tree, mind.subgoal, x, y)
    for index in range(len(tree)):
        dx, dy = tree[index].x - x, tree[index].y - y
        length = math.sqrt(dx * dx + dy * dy)
        promising = length < REPLAN_VIEW and length + tree[index].distance < least
        if promising and in_sight(sight, x, y, dx, dy):
            cost = _route_cost(sight, traffic, tree, index, x, y)
            if cost < least:
                least, mind.subgoal, mind.detouring = cost, index, True


@inline
def _keep_to_route(
    sight: NodeGrid, tree: Records, mind: Any, x: float, y: float, due: bool
) -> None:
    """Go on to the next node once it shows, and plan anew if the present one is lost from sight."""
    node, known, near = mind.subgoal, NONE, False
    while node != NONE and in_sight(sight, x, y, tree[node].x - x, tree[node].y - y):
        known, near = node, (tree[node].x - x) ** 2 + (tree[node].y - y) ** 2 < NEAR_NODE**2
        if mind.detouring and not near:
            return
        mind.detouring, node = False, tree[node].next
    # Someone who passes wide of a node may never see the one after it. And the nearest point of
    # a wide goal changes as the crowd carries one along.
    if known == NONE or near or (due and tree[known].next == NONE):
        known = best_node(sight, tree, x, y, known)
    mind.subgoal, mind.detouring = known, False


@inline
def _towards(node: Any, x: float, y: float) -> tuple[float, float]:
    """The direction that passes a node on its open side."""
    dx, dy = node.x - x, node.y - y
    left = np.sign(dx * node.out_y - dy * node.out_x) * BERTH / max(math.hypot(dx, dy), NEAR_NODE)
    dx, dy = dx - left * dy, dy + left * dx
    length = math.sqrt(dx * dx + dy * dy) + 1e-12
    return dx / length, dy / length


@inline
def _along_wall(
    sight: NodeGrid, rules: Rules, x: float, y: float, east: float, north: float
) -> Any:
    """The direction of the nearest wall abreast that leads roughly the right way (eq. 2 and 3)."""
    block, least, along = block_at(sight, x, y), rules.wall_within - CLEARANCE, (east, north)
    for entry in range(sight.sight_starts[block], sight.sight_starts[block + 1]):
        wall = sight.walls[sight.sight_lists[entry]]
        unit_x, unit_y = wall[2] * math.sqrt(wall[4]), wall[3] * math.sqrt(wall[4])
        dx, dy, onward = x - wall[0], y - wall[1], unit_x * east + unit_y * north
        gap, passed = dy * unit_x - dx * unit_y, dx * unit_x + dy * unit_y
        length = 1 / math.sqrt(wall[4])
        abreast = 0 < passed < length and 0 < passed + WALL_AHEAD * np.sign(onward) < length
        leads_on = abreast and 0 < gap < least and abs(onward) > rules.wall_cosine
        if leads_on and in_sight(sight, x, y, 0.99 * gap * unit_y, -0.99 * gap * unit_x):
            least, along = gap, (unit_x * np.sign(onward), unit_y * np.sign(onward))
    return along


@inline
def _first_collision(people: Records, seen: Ints, count: int, walker: Any, width: float) -> float:
    """Seconds until a walker (x, y, vx, vy) would touch one of those seen."""
    first = math.inf
    for entry in range(count):
        other = people[seen[entry]]
        dx, dy = other.x - walker[0], other.y - walker[1]
        vx, vy = walker[2] - other.vx, walker[3] - other.vy
        closing, square = dx * vx + dy * vy, vx * vx + vy * vy
        root = closing * closing - square * (dx * dx + dy * dy - width * width)
        if closing > 0 and root > 0:
            first = min(first, max(closing - math.sqrt(root), 0.0) / square)
    return first


@inline
def _into_lane(
    sight: NodeGrid, rules: Rules, people: Records, seen: Ints, count: int, walker: Any
) -> tuple[float, float]:
    """Towards the nearest point abreast whose way is clear long enough, or else the longest."""
    x, y, east, north, speed = walker
    best, latest = 0.0, -1.0
    for sample in range(2 * LANES + 1):
        left = LANE_WIDTH * ((sample + 1) // 2) * (-1 if sample & 1 else 1)
        dx, dy = -left * north, left * east
        if sample and not in_sight(sight, x, y, dx + LANE_LEAD * east, dy + LANE_LEAD * north):
            continue
        there = (x + dx, y + dy, speed * east, speed * north)
        clear_for = _first_collision(people, seen, count, there, rules.body_width)
        if clear_for > latest:
            best, latest = left, clear_for
        if clear_for >= rules.collision_time:
            break
    length = math.sqrt(LANE_LEAD**2 + best**2)
    return (LANE_LEAD * east - best * north) / length, (LANE_LEAD * north + best * east) / length


@kernel
def steer(
    grid: NodeGrid,
    fields: Fields,
    sight: NodeGrid,
    goal: int,
    tree: Records,
    rules: Rules,
    traffic: Traffic,
    people: Records,
    memory: Records,
    cells: CellList,
    seen: Ints,
    t: float,
) -> None:
    """Set direction and speed of those who head for `goal`, whose routes are in `tree`."""
    for row in range(len(people)):
        me, mind = people[row], memory[row]
        if me.goal != goal:
            continue
        east, north, speed, remaining = desired_velocity(
            grid, fields, me, locate(grid, me.x, me.y), t
        )
        mind.share = max(speed_share(mind.density, rules.low, rules.critical, rules.jam), CREEP)
        # Someone pressed against a wall looks from where a route could pass.
        gap, away_x, away_y = nearest_wall(grid, me.x, me.y)
        x = me.x + away_x * max(CLEARANCE + 0.02 - gap, 0.0)
        y = me.y + away_y * max(CLEARANCE + 0.02 - gap, 0.0)
        if mind.tree_goal != goal or mind.subgoal >= len(tree) or not mind.steered:
            mind.tree_goal, mind.subgoal, mind.detouring = goal, NONE, False
        if goal != NONE and speed > 0 and t >= me.course_ends and remaining > REACHED:
            due = t >= mind.plans_at
            _keep_to_route(sight, tree, mind, x, y, due)
            if due:
                mind.plans_at = t + REPLAN_EVERY
            if mind.subgoal != NONE:
                if due and mind.density > rules.critical and remaining > rules.wait_within:
                    _replan(sight, traffic, tree, mind, x, y)
                east, north = _towards(tree[mind.subgoal], x, y)
            if mind.density <= rules.critical:
                east, north = _along_wall(sight, rules, x, y, east, north)
            if rules.low < mind.density <= rules.critical:
                count = in_view(grid, cells, me.x, me.y, (east, north, 0.0, LANE_VIEW), seen)
                walker = (x, y, east, north, speed * mind.share)
                east, north = _into_lane(sight, rules, people, seen, count, walker)
        mind.east, mind.north, mind.steered = east, north, True
