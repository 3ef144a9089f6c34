"""Who does what in the dark: pairing up, calling, leaving, and getting past strangers."""

import math
from typing import Any, NamedTuple

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.models._cellular import apart, can_step, is_sent
from crowdtwin.crowd.models._cellular.lattice import LAST_STEP, Lattice
from crowdtwin.crowd.models.zero_visibility.senses import (
    ALONG_WALL,
    CALLING,
    LEAVING,
    LISTENING,
    SEEKING,
    TRAILING,
    Flood,
    by_touch,
    chance,
    downhill,
    heard_at,
    potentials_to,
    start_seeking,
)
from crowdtwin.crowd.people import NO_EXIT, NONE, Records
from crowdtwin.jit import inline, kernel

STEP = 0.2

MODE_I, MODE_II, MODE_III = range(3)

ARM = 0.75
"""Metres within which someone feels an exit."""

HELD = 1.2
"""Metres from their follower at which a leader waits."""

CATCH_UP = 2.0
"""Times their leader's speed at which a follower who has fallen behind closes up."""

PATIENCE = 2.0
"""Seconds, and up to as many again, after which someone squeezes past a person in their way."""

HOPE = 120.0
"""Seconds for which someone goes on groping while no way leads to any exit, open or shut."""

SURE = 20.0
"""The sharpness of a choice that always takes a best step. Eq. 1 as printed has 1."""

MEMORY = [
    *[(name, "i4") for name in ("doing", "mode", "heading", "hand", "want", "way_out")],
    # Steps along this wall, the first of them, and the step at which to let go (0: never).
    *[(name, "i4") for name in ("followed", "first_from", "first_to", "lets_go")],
    *[(name, "i4") for name in ("known_wall", "known_length")],  # The longest they have circled.
    ("together", "i4"),
    ("single", "i4"),  # Whether they have no partner and expect none.
    ("partner", "i8"),  # An id.
    ("draws", "i8"),
    ("gives_up", "f8"),  # When they stop waiting for the site they want.
    ("shut_in", "f8"),  # Seconds since they last had an exit to make for.
]


class Dark(NamedTuple):
    """The floor and the settings as the kernel needs them."""

    speeds: Floats
    """m/s, (modes, sites)."""

    familiar: Bools
    """For each site, whether the way out is known from there."""

    walls: Ints
    """For each site, the number of the nearest wall. A wall is one closed outline."""

    hearing: float
    sharpness: float
    clockwise: float
    errs: bool


@inline
def _guided(person: Any, mind: Any) -> bool:
    """Whether someone is called to a waypoint or, by a plan, to an exit."""
    called = is_sent(person, mind) and person.wanted >= 0 and person.exit == person.wanted
    return called or person.leg != NONE


@inline
def _beside(lattice: Lattice, site: int, other: int) -> bool:
    found = site == other
    for side in range(4):
        found |= lattice.links[site, side] == other
    return found


@inline
def _turn_to(mind: Any, doing: int) -> None:
    if mind.doing != doing:
        mind.doing, mind.want = doing, NONE


@inline
def _pair_up(lattice: Lattice, dark: Dark, person: Any, mind: Any, mate: Any) -> None:
    """Make for each other when the mode says so, and join hands on meeting."""
    if mind.together:
        return
    heard = mind.doing == ALONG_WALL and apart(lattice, mind.site, mate.site) <= dark.hearing
    if mind.mode == MODE_I or (mind.mode == MODE_III and heard):
        _turn_to(mind, LISTENING)
        _turn_to(mate, LISTENING)
    if mind.doing == LISTENING and _beside(lattice, mind.site, mate.site):
        mind.together, mate.together = True, True
        leads = mate.doing != CALLING
        if leads:  # Whoever touches a wall leads along it.
            for side in range(4):
                leads &= lattice.links[mate.site, side] != NONE
        start_seeking(person, mind if leads else mate)
        _turn_to(mate if leads else mind, TRAILING)


@inline
def _will_do(is_open: Bools, person: Any, way_out: int) -> bool:
    """Whether someone who finds this exit stays by it: it is open, or they wait for it."""
    return is_open[way_out] or (person.barred != 0 and way_out == person.exit)


@inline
def _touches_queue(lattice: Lattice, holders: Ints, memory: Records, site: int, gate: int) -> bool:
    """Whether someone on a neighbouring site has found this exit."""
    found = False
    for side in range(4):
        near = lattice.links[site, side]
        if near != NONE and holders[near] != NONE:
            theirs = memory[holders[near]]
            found |= theirs.doing == LEAVING and theirs.way_out == gate
    return found


@inline
def _feel_for_exits(
    dark: Dark,
    distances: Floats,
    is_open: Bools,
    person: Any,
    mind: Any,
    mate: Any,
    alone: bool,
    queues: bool,
) -> None:
    """Whoever finds the way out, or its queue, takes it or first calls their partner to it."""
    felt = person.exit if queues else NONE
    has_own = person.wanted >= 0 and person.exit == person.wanted
    for way_out in range(len(is_open)):
        if _will_do(is_open, person, way_out) and distances[way_out, mind.site] <= ARM:
            felt = felt if has_own and way_out != person.wanted else way_out
    if felt == NONE and not (dark.familiar[mind.site] and person.goal != NONE):
        return
    mind.way_out = felt
    _turn_to(mind, LEAVING if alone or mind.together else CALLING)
    if not alone:
        mate.way_out = felt
        _turn_to(mate, LEAVING if mind.together else LISTENING)


@inline
def _choose_site(
    lattice: Lattice,
    dark: Dark,
    distances: Floats,
    holders: Ints,
    flood: Flood,
    around: Floats,
    person: Any,
    mind: Any,
    mate: Any,
) -> int:
    if mind.doing < LISTENING:
        return by_touch(lattice, dark.walls, person, mind, dark.clockwise)
    if mind.doing == CALLING or (mind.doing == TRAILING and _beside(lattice, mind.site, mate.site)):
        return NONE
    by_ear = mind.doing == LISTENING or _guided(person, mind)
    if mind.doing != LEAVING:
        errs = by_ear and dark.errs
        target = heard_at(lattice, flood, person, mind, mate.site) if errs else mate.site
        if not potentials_to(lattice, flood, target, mind.site, around):
            mind.partner, mate.partner, mind.single, mate.single = 0, 0, True, True
            return NONE
    elif distances[person.goal, mind.site] < LAST_STEP * lattice.cell:
        mind.entering = person.goal
        return NONE
    else:
        for side in range(4):
            near = lattice.links[mind.site, side]
            around[side] = math.inf
            if near != NONE:
                taken = 0.5 if holders[near] != NONE else 0.0
                around[side] = distances[person.goal, near] / lattice.cell + taken
    return downhill(lattice, person, mind, around, dark.sharpness if by_ear else SURE)


@inline
def _to_go(mind: Any, t: float) -> float:
    """Metres of someone's step that are still before them."""
    return float((mind.arrives - t) * mind.top_speed) if mind.arrives > t else 0.0


@inline
def _waits_for(
    lattice: Lattice, distances: Floats, person: Any, mind: Any, mate: Any, t: float
) -> bool:
    """Whether someone has got too far ahead of the partner whose hand they hold."""
    if apart(lattice, mind.site, mate.site) + _to_go(mate, t) <= HELD:
        return False
    if mind.together and mind.doing == LEAVING and person.goal != NONE:
        # Waiting for a partner who is stuck in the queue behind would block the door for good.
        ahead = distances[person.goal, mind.site] < distances[person.goal, mate.site]
        return ahead and mate.arrives >= t
    return mate.doing == TRAILING


@inline
def _go(lattice: Lattice, mind: Any, site: int, speed: float, t: float) -> None:
    for side in range(4):
        if lattice.links[site, side] == mind.site:
            mind.heading = (side + 2) & 3
    if site != mind.want and mind.doing == ALONG_WALL:
        mind.doing = SEEKING
    # Time left over from the last step carries on, so the clock's tick costs no speed.
    mind.arrives = max(mind.arrives, t) + apart(lattice, mind.site, site) / speed
    mind.site, mind.want, mind.top_speed = site, NONE, speed


@inline
def _gives_way(person: Any, mind: Any, stranger: Any, theirs: Any, t: float) -> bool:
    """Whether the holder of the site that someone wants changes places with them."""
    if theirs.arrives >= t + STEP or theirs.entering != NONE:
        return False
    if theirs.want == mind.site or (theirs.doing == TRAILING and theirs.partner == person.id):
        return True
    queueing = mind.doing == LEAVING and theirs.doing == LEAVING and person.goal == stranger.goal
    return t >= mind.gives_up and not queueing


@kernel
def act(
    lattice: Lattice,
    dark: Dark,
    distances: Floats,
    is_open: Bools,
    people: Records,
    memory: Records,
    partners: Ints,
    holders: Ints,
    flood: Flood,
    around: Floats,
    t: float,
) -> None:
    """Let everyone whose step ends within the next tick begin another."""
    for row in range(len(people)):
        person, mind = people[row], memory[row]
        guided = _guided(person, mind)
        mind.shut_in = mind.shut_in + STEP if person.goal == NONE else 0.0
        if mind.doing == LEAVING and not guided:
            elsewhere = person.wanted >= 0 and person.exit == person.wanted != mind.way_out
            if mind.way_out != NONE and _will_do(is_open, person, mind.way_out) and not elsewhere:
                person.goal, person.exit = mind.way_out, mind.way_out
            elif mind.way_out != NONE or person.goal == NONE:
                start_seeking(person, mind)
        if mind.arrives >= t + STEP or not can_step(lattice, person, mind, t):
            continue
        if person.wanted == NO_EXIT or mind.shut_in > HOPE:
            continue
        partner = partners[row]
        alone = partner == NONE or memory[partner].site == NONE or mind.single
        alone = alone or guided or _guided(people[partner], memory[partner])
        mate = mind if alone else memory[partner]
        if guided and person.goal != NONE:
            _turn_to(mind, LEAVING)
            mind.way_out = person.exit
        elif alone and LISTENING <= mind.doing <= TRAILING:
            start_seeking(person, mind)
        elif not alone:
            _pair_up(lattice, dark, person, mind, mate)
        if mind.doing < LISTENING:
            # Only a few can touch a shut exit. The rest would be turned away by their backs.
            queues = person.barred != 0 and _touches_queue(
                lattice, holders, memory, mind.site, person.exit
            )
            _feel_for_exits(dark, distances, is_open, person, mind, mate, alone, queues)
            if mind.doing == LEAVING and mind.way_out != NONE:
                person.goal, person.exit = mind.way_out, mind.way_out
        if _waits_for(lattice, distances, person, mind, mate, t):
            continue
        if mind.want == NONE or mind.doing == LEAVING:
            if mind.want == NONE:
                mind.gives_up = t + PATIENCE * (1 + chance(person, mind))
            mind.want = _choose_site(
                lattice, dark, distances, holders, flood, around, person, mind, mate
            )
        site, want = mind.site, mind.want
        if want == NONE:
            continue
        other = holders[want]
        if other != NONE:
            if not _gives_way(person, mind, people[other], memory[other], t):
                continue
            _go(lattice, memory[other], site, dark.speeds[mind.mode, want], t)
        holders[site], holders[want] = other, row
        speed = dark.speeds[mind.mode, want]
        if mind.doing == TRAILING:
            keeps_up = _beside(lattice, want, mate.site) and _to_go(mate, t) >= lattice.cell / 2
            speed = mate.top_speed * (1 if keeps_up else CATCH_UP)
        _go(lattice, mind, want, speed, t)
