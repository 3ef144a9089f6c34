"""Algorithm 1: each person in turn steps to the free neighbouring cell of least potential.

A person spends a distance of speed × time, so they take a step whenever they have walked the last.
"""

import math
from typing import Any

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.geometry.floor_field import Fields
from crowdtwin.crowd.geometry.grid import NodeGrid
from crowdtwin.crowd.geometry.walls import in_sight
from crowdtwin.crowd.models.navigation_field.board import TICK, Board
from crowdtwin.crowd.models.navigation_field.cells import NO_CELL, beside
from crowdtwin.crowd.models.navigation_field.paths import distance, on_the_line
from crowdtwin.crowd.models.navigation_field.potential import (
    NOBODY,
    OBSTACLE_STRENGTH,
    attraction,
    crowding,
    repulsion,
)
from crowdtwin.crowd.people import Records, desired_velocity
from crowdtwin.jit import inline, kernel

SIDESTEP_AFTER = 1.0
SQUEEZE_AFTER = 2.0
"""Seconds of waiting after which someone steps aside, and changes places with who is in the way."""


@inline
def _best_cell(board: Board, walker: Any, row: int, t: float, must: bool) -> tuple[int, int]:
    """The free cell to step to, and the held one that would be best; either may be `NO_CELL`."""
    cells = board.cells
    here, place = attraction(cells, walker, walker.cell)
    free, held, least_free, least_held = NO_CELL, NO_CELL, math.inf, here
    for direction in range(9):
        if not cells.ways[walker.cell] >> direction & 1:
            continue
        cell = beside(cells, walker.cell, direction)
        potential, nearest = attraction(cells, walker, cell)
        if board.holders[cell] != NOBODY:
            if potential < least_held:
                held, least_held = cell, potential
            continue
        aside = nearest == place and walker.waited >= SIDESTEP_AFTER
        if board.free_at[cell] <= t and (potential < here or nearest > place or aside or must):
            potential += repulsion(OBSTACLE_STRENGTH, cells.room[cell])
            potential += crowding(cells, board.holders, row, cell)
            if potential < least_free:
                free, least_free = cell, potential
    return free, held


@inline
def _aim_in(floor: NodeGrid, board: Board, person: Any, walker: Any, row: int, cell: int) -> bool:
    """Aim at a cell, and say whether it is in sight. If not, aim at the own cell's spot."""
    cells = board.cells
    place = attraction(cells, walker, cell)[1]
    x, y = on_the_line(cells, walker, cell, place)
    # With nobody to brush against, people keep to their anchors' line and not to the lattice.
    alone = crowding(cells, board.holders, row, cell) == 0
    for attempt in range(0 if alone or cell == walker.cell else 1, 2):
        if attempt:
            x, y = cells.spots[cell, 0], cells.spots[cell, 1]
        if in_sight(floor, person.x, person.y, x - person.x, y - person.y):
            walker.aim_x, walker.aim_y, walker.place = x, y, place
            return True
    walker.aim_x, walker.aim_y = cells.spots[walker.cell, 0], cells.spots[walker.cell, 1]
    return False


@inline
def _gives_way(floor: NodeGrid, board: Board, person: Any, walker: Any, cell: int) -> bool:
    """Whether someone will change places: they stand idle, or the cell suits them better."""
    cells = board.cells
    if person.x != walker.aim_x or person.y != walker.aim_y:
        return False
    gains = attraction(cells, walker, cell)[0] < attraction(cells, walker, walker.cell)[0]
    dx, dy = cells.spots[cell, 0] - person.x, cells.spots[cell, 1] - person.y
    idle = walker.length == 1 and not person.barred
    return (gains or idle) and in_sight(floor, person.x, person.y, dx, dy)


@inline
def _choose(
    floor: NodeGrid,
    board: Board,
    people: Records,
    walkers: Records,
    row: int,
    t: float,
    speed: float,
) -> None:
    """Set the next aim of someone who has reached their last."""
    person, walker, cells, holders = people[row], walkers[row], board.cells, board.holders
    own = cell = walker.cell
    if holders[own] == NOBODY:
        holders[own] = row
    shared, other = holders[own] != row, NOBODY
    if speed == 0 and not shared:
        return
    if shared or own != walker.path[walker.length - 1]:
        cell, held = _best_cell(board, walker, row, t, shared)
        stuck = held != NO_CELL and walker.waited >= SQUEEZE_AFTER and not shared
        if stuck and _gives_way(floor, board, people[holders[held]], walkers[holders[held]], own):
            cell, other = held, holders[held]
    aimed = cell != NO_CELL and _aim_in(floor, board, person, walker, row, cell)
    if not aimed or cell == own:
        return
    holders[cell], walker.cell, walker.waited = row, cell, 0.0
    if other != NOBODY:
        them = walkers[other]
        them.cell, them.waited = own, 0.0
        them.aim_x, them.aim_y = cells.spots[own, 0], cells.spots[own, 1]
    if not shared:
        holders[own] = other
    leaving = distance(cells, own, cell) / (speed if speed > 0 else person.speed)
    board.free_at[own] = t + leaving + board.time_gap


@inline
def _stride(person: Any, walker: Any, budget: float) -> float:
    """Walk towards the aim, and give the metres walked."""
    dx, dy = walker.aim_x - person.x, walker.aim_y - person.y
    length = math.sqrt(dx * dx + dy * dy)
    if length <= budget:
        person.x, person.y = walker.aim_x, walker.aim_y
        return length
    person.x, person.y = person.x + dx * budget / length, person.y + dy * budget / length
    return budget


@inline
def _hold(board: Board, walkers: Records, taken: bool) -> None:
    for row in range(len(walkers)):
        if walkers[row].cell != NO_CELL:
            board.holders[walkers[row].cell] = row if taken else NOBODY


@kernel
def walk(
    floor: NodeGrid,
    fields: Fields,
    board: Board,
    people: Records,
    walkers: Records,
    t: float,
    trail: Floats,
) -> None:
    """Move everyone for `len(trail)` ticks."""
    _hold(board, walkers, True)
    for index in range(len(trail)):
        tick = round(t / TICK) + index
        for turn in range(len(people)):
            # The order alternates, so that no side of a crowd always chooses first.
            row = turn if tick % 2 else len(people) - 1 - turn
            person, walker = people[row], walkers[row]
            x, y = person.x, person.y
            speed = desired_velocity(floor, fields, person, np.int64(person.node), tick * TICK)[2]
            budget = (speed if speed > 0 else person.speed) * TICK
            for _ in range(4 * (walker.cell != NO_CELL)):
                cell = walker.cell
                if person.x == walker.aim_x and person.y == walker.aim_y:
                    _choose(floor, board, people, walkers, row, tick * TICK, speed)
                walked = _stride(person, walker, budget)
                budget -= walked
                if budget <= 0 or (walked == 0 and walker.cell == cell):
                    break
            walker.waited += TICK * (person.x == x and person.y == y and speed > 0)
            person.vx, person.vy = (person.x - x) / TICK, (person.y - y) / TICK
            trail[index, row, 0], trail[index, row, 1] = person.x, person.y
    _hold(board, walkers, False)
