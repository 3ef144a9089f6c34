"""Finding the way without sight: along walls by touch, and towards someone by ear."""

import math
from typing import Any, NamedTuple

import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.models._cellular import apart
from crowdtwin.crowd.models._cellular.lattice import Lattice
from crowdtwin.crowd.numerics.rng import draw, purpose
from crowdtwin.crowd.people import NONE
from crowdtwin.jit import inline

SEEKING, ALONG_WALL, CROSSING, LISTENING, CALLING, TRAILING, LEAVING = range(7)
"""What someone is doing. `CROSSING` is away from a wall that has led them round in a circle."""

TRUE_CELL = 9
"""α₀: the weight of the partner's own cell. The cells around it have 8, 7, … 1."""

KNOWN_WALL = 16
"""The most steps along a wall that someone has been right round before."""

_DARK = purpose("dark")


class Flood(NamedTuple):
    """Room for a breadth-first search. Between searches all `steps` are -1."""

    steps: Ints
    queue: Ints
    around: Ints
    """Room for the 8 sites around one."""

    @classmethod
    def over(cls, sites: int) -> "Flood":
        """Room for a lattice of this many sites."""
        return cls(np.full(sites, NONE, np.int32), np.empty(sites, np.int32), np.empty(8, np.int32))


@inline
def chance(person: Any, mind: Any) -> float:
    """This person's next random number."""
    mind.draws += 1
    return draw(person.key, _DARK, mind.draws)


@inline
def start_seeking(person: Any, mind: Any) -> None:
    """Set off in any of the four directions, to find a wall."""
    mind.doing, mind.heading, mind.want = SEEKING, int(4 * chance(person, mind)), NONE


@inline
def _side_without_link(lattice: Lattice, site: int, first: int) -> int:
    for turn in range(4):
        if lattice.links[site, (first + turn) & 3] == NONE:
            return (first + turn) & 3
    return NONE


@inline
def by_touch(lattice: Lattice, walls: Ints, person: Any, mind: Any, clockwise: float) -> int:
    """The next site of someone who seeks a wall or follows one. `walls` has each site's nearest."""
    links = lattice.links
    if mind.doing == ALONG_WALL and mind.lets_go and mind.followed >= mind.lets_go:
        mind.doing, mind.heading = CROSSING, (mind.heading - mind.hand) & 3
    if mind.doing != ALONG_WALL:
        wall = _side_without_link(lattice, mind.site, mind.heading)
        if wall == NONE or (mind.doing == CROSSING and wall != mind.heading):
            return links[mind.site, mind.heading]
        mind.hand = 1 if chance(person, mind) < clockwise else -1
        mind.doing, mind.heading = ALONG_WALL, (wall - mind.hand) & 3
        mind.followed, mind.lets_go = 0, 0
        if mind.known_length and walls[mind.site] == mind.known_wall:
            mind.lets_go = 1 + int(KNOWN_WALL * chance(person, mind))
    onward = NONE
    for turn in range(4):  # Towards the wall, straight on, away from it, back.
        if onward == NONE:
            onward = links[mind.site, (mind.heading + mind.hand * (1 - turn)) & 3]
    if mind.followed == 0:
        mind.first_from, mind.first_to = mind.site, onward
    elif not mind.lets_go and mind.first_from == mind.site and mind.first_to == onward:
        # A full circle. Letting go at a random place of the next one reaches every wall in time.
        mind.lets_go = mind.followed + 1 + int(mind.followed * chance(person, mind))
        if mind.followed > mind.known_length:
            mind.known_wall, mind.known_length = walls[mind.site], mind.followed
    mind.followed += 1
    return onward


@inline
def heard_at(lattice: Lattice, flood: Flood, person: Any, mind: Any, site: int) -> int:
    """Where a voice at `site` seems to be: there, or in an error cell, the nearer the likelier."""
    count, total = 0, TRUE_CELL
    for side in range(8):
        near = lattice.links[site, side & 3]
        if side >= 4 and near != NONE:
            near = lattice.links[near, (side + 1) & 3]
        if near != NONE:
            # Sorted by distance as they come, with a toss between equals (eq. 2).
            slot = count
            distance = apart(lattice, mind.site, near) + 1e-6 * (chance(person, mind) - 0.5)
            while slot and apart(lattice, mind.site, flood.around[slot - 1]) > distance:
                flood.around[slot], slot = flood.around[slot - 1], slot - 1
            flood.around[slot], count = near, count + 1
            total += TRUE_CELL - count
    left = total * chance(person, mind) - TRUE_CELL
    for rank in range(count):
        if left >= 0:
            site, left = flood.around[rank], left - (TRUE_CELL - 1 - rank)
    return site


@inline
def potentials_to(lattice: Lattice, flood: Flood, target: int, site: int, around: Floats) -> bool:
    """Fill `around` with the steps to `target` from each side of a site; whether there is a way."""
    steps, queue = flood.steps, flood.queue
    steps[target], queue[0], done, size = 0, target, 0, 1
    while done < size and queue[done] != site:
        for side in range(4):
            near = lattice.links[queue[done], side]
            if near != NONE and steps[near] == NONE:
                steps[near], queue[size], size = steps[queue[done]] + 1, near, size + 1
        done += 1
    for side in range(4):
        near = lattice.links[site, side]
        around[side] = math.inf
        if near != NONE:
            around[side] = steps[site] + 1 if steps[near] == NONE else steps[near]
    for entry in range(size):
        steps[queue[entry]] = NONE
    return done < size


@inline
def downhill(lattice: Lattice, person: Any, mind: Any, around: Floats, sharpness: float) -> int:
    """A neighbour, with a chance in proportion to exp(−sharpness × its potential) (eq. 1)."""
    least = min(min(around[0], around[1]), min(around[2], around[3]))
    chosen, total = NONE, 0.0
    for side in range(4):
        if around[side] < math.inf:
            weight = math.exp(sharpness * (least - around[side]))
            total += weight
            if total * chance(person, mind) < weight:
                chosen = lattice.links[mind.site, side]
    return chosen
