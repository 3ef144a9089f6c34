"""Multirate stepping: who moves in steps of 0.1 s, who in strides of 0.4 s, and who is asleep.

What a bottleneck passes is settled by the few who press into it. Those who walk elsewhere take one
stride for four steps. Those who stand in a jam take one every 2 s, or when a neighbour moves. All
follow the same rules, so a jam has the same density either way.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Bools, Ints
from crowdtwin.crowd.geometry.floor_field import Fields
from crowdtwin.crowd.geometry.neighbour_search import MOST_NEIGHBOURS, Neighbours
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.people import NONE, Crowd, Records
from crowdtwin.jit import allocating_kernel, kernel
from crowdtwin.site.site import Site

STEPS_PER_STRIDE = 4
STRIDES_PER_NAP = 5

FINE, STRIDING, ASLEEP, ROUSED = range(4)
"""As `rate` in the model's memory. Someone `ROUSED` sleeps on until the next stride."""

AT_A_BOTTLENECK, AT_A_WAY = 1, 2

BOTTLENECK_REACH = 3.5
"""Metres from an exit, a corner or a narrowing within which a crowd moves in fine steps."""

NARROW = 3.0
"""Metres of width below which the floor is a narrowing."""

LEAST_TURN = 15.0
"""Degrees by which a wall must turn to make a corner."""

HINDERED = 0.05
"""The model's `crowding` from which people near a bottleneck are a crowd."""

ARRIVING = 1.0
"""Metres from their goal within which a stride might take someone past it."""

DROWSY, ROUSING = 0.08, 0.3
"""m/s below which someone falls asleep, and above which they wake their neighbours."""

RECALLED_WALKING, RECALLED_IN_A_JAM = 1, 3
"""Strides for which someone goes on with the neighbours that they found."""

_SEEN, _SEEN_IN_STEPS, _WOKEN = 1, 2, 4


class Turns(NamedTuple):
    """Whom a move concerns."""

    rows: Ints
    """First the `fine` ones, then the rest of the `moving`, then those whom they only see."""

    fine: int
    moving: int
    coasting: Ints
    """Those who take no fine steps, and are seen by someone who does."""

    @staticmethod
    def of_everyone(count: int) -> "Turns":
        """All take fine steps."""
        rows = _in_order(1 << count.bit_length())
        return Turns(rows[:count], count, count, rows[:0])


@lru_cache(maxsize=32)
def _in_order(count: int) -> Ints:
    return np.arange(count, dtype=np.uint32)


class Strides:
    """Deals out the turns of one simulation."""

    def __init__(self, site: Site, terrain: Terrain) -> None:
        self._places = terrain.remember("bottleneck nodes", lambda: _places(site, terrain))
        self._earlier = Neighbours(np.zeros((0, MOST_NEIGHBOURS), np.int32), np.zeros(0, np.int32))

    def turns(self, crowd: Crowd, step: int) -> tuple[Turns, Neighbours]:
        """For a move from this step on, with the neighbours of those who move."""
        moves, looks = np.empty((2, len(crowd)), bool)
        _choose(self._places, crowd.fields, crowd.people, crowd.memory, step, moves, looks)
        near = crowd.neighbours(looks)
        if step % STEPS_PER_STRIDE == 0:
            _recall(crowd.memory, moves, looks, self._earlier, near)
            self._earlier = near
        return Turns(*_line_up(crowd.memory, moves, near)), near


def _places(site: Site, terrain: Terrain) -> Ints:
    floor = terrain.floor.simplify(0.05)
    core = floor.buffer(-NARROW / 2, join_style="mitre")
    narrowings = floor - core.buffer(NARROW / 2 + 0.1, join_style="mitre")
    exits = (part.area for part in site.exits.values())
    tight = shapely.GeometryCollection([narrowings, _jutting_corners(floor), *exits])
    places = np.zeros(len(terrain.grid.links), np.uint8)
    if not tight.is_empty:
        places[terrain.mask(tight.buffer(BOTTLENECK_REACH, quad_segs=2))] = AT_A_BOTTLENECK
    places[terrain.is_at_a_way(np.arange(len(places)))] = AT_A_WAY
    return places


def _jutting_corners(floor: BaseGeometry) -> BaseGeometry:
    """Those that people walk round, such as a door's jambs."""
    corners = [np.zeros((0, 2))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(floor))):
        points = shapely.get_coordinates(ring)
        walls = np.diff(points @ (1, 1j))
        turns = np.degrees(np.angle(walls * np.conj(np.roll(walls, 1))))
        # The floor lies to the left. At the end of a thin wall, the turn may be read either way.
        corners.append(points[:-1][(turns < -LEAST_TURN) | (turns > 180 - LEAST_TURN)])
    return shapely.MultiPoint(np.vstack(corners))


@kernel
def _choose(
    places: Ints,
    fields: Fields,
    people: Records,
    memory: Records,
    step: int,
    moves: Bools,
    looks: Bools,
) -> None:
    is_stride = step % STEPS_PER_STRIDE == 0
    all_wake = step % (STEPS_PER_STRIDE * STRIDES_PER_NAP) == 0
    for row in range(len(people)):
        own, person = memory[row], people[row]
        has_strode = own.rate == STRIDING
        if is_stride and (all_wake or own.rate != ASLEEP):
            place, is_hindered = places[person.node], own.crowding > HINDERED or not own.met
            arrives = person.goal != NONE and fields[person.goal, person.node].distance < ARRIVING
            is_still = abs(person.vx) + abs(person.vy) < DROWSY and has_strode
            if arrives or place == AT_A_WAY or (place == AT_A_BOTTLENECK and is_hindered):
                own.rate = FINE
            else:
                own.rate = ASLEEP if is_still and not all_wake else STRIDING
        moves[row] = own.rate == FINE or (own.rate == STRIDING and is_stride)
        recalls = has_strode and own.rate == STRIDING
        recalls &= own.recalled < (
            RECALLED_WALKING if own.stirring > ROUSING else RECALLED_IN_A_JAM
        )
        looks[row] = moves[row] and not recalls


@allocating_kernel
def _recall(
    memory: Records, moves: Bools, looks: Bools, earlier: Neighbours, near: Neighbours
) -> None:
    """Give those who move without looking their `earlier` neighbours, in the rows of now."""
    row_now = np.full(len(earlier.counts) + 1 + len(earlier.ghosts), NONE, np.int32)
    for row in range(len(memory)):
        if memory[row].row:
            row_now[memory[row].row - 1] = row
    for row in range(len(memory)):
        own, count = memory[row], 0
        if moves[row] and not looks[row]:
            for entry in range(earlier.counts[own.row - 1]):
                other = row_now[np.uint32(earlier.rows[own.row - 1, entry])]
                near.rows[row, count] = len(memory) if other == NONE else other
                count += other != NONE
            near.counts[row] = count
        own.row, own.recalled = row + 1, own.recalled + 1 if count else 0


@allocating_kernel
def _line_up(memory: Records, moves: Bools, near: Neighbours) -> tuple[Ints, int, int, Ints]:
    count = len(memory)
    rows, coasting = np.empty(count + 1, np.uint32), np.empty(count + 1, np.uint32)
    marks = np.zeros(count + 1 + len(near.ghosts), np.uint8)
    fine, striding = 0, 0
    for row in range(count):
        if not moves[row]:
            continue
        is_fine, wakes = memory[row].rate == FINE, memory[row].stirring > ROUSING
        rows[fine], coasting[striding] = row, row
        fine, striding = fine + is_fine, striding + (not is_fine)
        mark = np.uint8(_SEEN + _SEEN_IN_STEPS * is_fine + _WOKEN * wakes)
        for entry in range(near.counts[row]):
            marks[np.uint32(near.rows[row, entry])] |= mark
    for index in range(striding):
        rows[fine + index] = coasting[index]
    shown, coasts = fine + striding, 0
    for row in range(count):
        rows[shown] = row
        shown += (marks[row] > 0) & (not moves[row])
        if marks[row] & _SEEN_IN_STEPS and memory[row].rate != FINE:
            coasting[coasts], coasts = row, coasts + 1
        if marks[row] & _WOKEN and not moves[row] and memory[row].rate == ASLEEP:
            memory[row].rate = ROUSED
    return rows[:shown], fine, fine + striding, coasting[:coasts]
