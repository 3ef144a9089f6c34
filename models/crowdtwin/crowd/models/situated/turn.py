"""One turn: each agent triggers, or else reacts, or else moves."""

import math
from typing import Any, NamedTuple

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.models._cellular import apart, can_step
from crowdtwin.crowd.models._cellular.lattice import LAST_STEP, Lattice
from crowdtwin.crowd.models.situated.signals import passes, perceived
from crowdtwin.crowd.models.situated.tables import Tables
from crowdtwin.crowd.numerics.rng import draw, purpose
from crowdtwin.crowd.people import NONE, Records
from crowdtwin.jit import inline, kernel

SQUEEZE = 1.0
"""Per second: the chance that two who block each other head-on change places."""

_TIE = purpose("tie")

MEMORY = [
    ("state", "i4"),
    ("before", "i4"),  # Their site a turn ago.
    ("ready", "f8"),  # When their pace allows another step.
]


class Manners(NamedTuple):
    """The settings as the kernel needs them."""

    turn: float
    paced: bool
    headway: float
    """Seconds between two people entering one site, at least."""

    step_back_penalty: float
    standing_penalty: float


class Occupancy(NamedTuple):
    """What is on the sites."""

    signals: Records
    """(2, fields, sites): from people, and from things."""

    first_agent: Ints
    holders: Ints
    entered: Floats
    """When someone last stepped onto each."""

    pace: Floats


@inline
def _sense(
    tables: Tables, board: Occupancy, who: Any, field: int, site: int, metres: float
) -> float:
    """A field at a site, to `who`: (0 for a person or 1 for a thing, its index, its state)."""
    own, other = board.signals[who[0], field, site], board.signals[1 - who[0], field, site]
    return perceived(tables.kinds[field], own, other, who[1], tables.emits[who[2], field], metres)


@inline
def _trigger(tables: Tables, board: Occupancy, who: Any, agent: Any) -> None:
    for index in range(len(tables.triggers)):
        rule = tables.triggers[index]
        if rule.state == agent.state and not agent.acted:
            value = _sense(tables, board, who, rule.field, agent.site, 0.0)
            if passes(tables.kinds[rule.field], value, rule.threshold):
                agent.state, agent.acted = rule.to, True


@inline
def _agree(tables: Tables, rule: Any, agent: Any, other: Any) -> None:
    for index in range(len(tables.reactions)):
        back = tables.reactions[index]
        matches = back.state == other.state == rule.partner and back.partner == agent.state
        near = other.site == agent.site or (rule.adjacent and back.adjacent)
        if matches and near and not (agent.acted or other.acted):
            agent.state, other.state, agent.acted, other.acted = rule.to, back.to, True, True


@inline
def _react(lattice: Lattice, tables: Tables, board: Occupancy, agents: Records, index: int) -> None:
    agent = agents[index]
    for number in range(len(tables.reactions)):
        if tables.reactions[number].state != agent.state:
            continue
        for side in range(-1, lattice.links.shape[1]):
            site = agent.site if side < 0 else lattice.links[agent.site, side]
            other = NONE if site == NONE else board.first_agent[site]
            while other != NONE:
                if other != index:
                    _agree(tables, tables.reactions[number], agent, agents[other])
                other = agents[other].next


@kernel
def change_states(
    lattice: Lattice, tables: Tables, board: Occupancy, agents: Records, people: int, order: Ints
) -> None:
    """Carry out triggers, and then reactions. The first of the `agents` are the `people`."""
    for index in range(len(agents)):
        agent = agents[index]
        if agent.site != NONE:
            agent.next, board.first_agent[agent.site] = board.first_agent[agent.site], index
            thing = int(index >= people)
            _trigger(tables, board, (thing, index - thing * people, agent.state), agent)
    for place in range(len(agents)):
        index = order[place] if place < people else place
        if agents[index].site != NONE:
            _react(lattice, tables, board, agents, index)
    for index in range(len(agents)):
        if agents[index].site != NONE:
            board.first_agent[agents[index].site] = NONE


@inline
def _utility(
    tables: Tables, board: Occupancy, row: int, state: int, site: int, metres: float
) -> float:
    utility = 0.0
    for field in range(len(tables.kinds)):
        if tables.weights[state, field]:
            value = _sense(tables, board, (0, row, state), field, site, metres)
            threshold = tables.thresholds[state, field]
            if threshold == math.inf or passes(tables.kinds[field], value, threshold):
                utility += tables.weights[state, field] * value
    return utility


@inline
def _oncoming(tables: Tables, distances: Floats, person: Any, mind: Any, site: int) -> bool:
    """Whether someone would come nearer to the goal they follow by stepping to a site."""
    if person.goal == NONE or tables.states[mind.state].goal <= 0:
        return False
    return distances[person.goal, site] < distances[person.goal, mind.site] - 0.1


@inline
def _step(
    lattice: Lattice, manners: Manners, board: Occupancy, person: Any, mind: Any, to: Any
) -> None:
    site, t = to
    if manners.paced:
        seconds = apart(lattice, mind.site, site) / (person.speed * board.pace[site])
        mind.ready = max(mind.ready, t - manners.turn / 2) + seconds
    mind.arrives, board.entered[site] = max(mind.ready, t + manners.turn), t
    mind.before, mind.site = mind.site, site


@kernel
def transport(
    lattice: Lattice,
    tables: Tables,
    manners: Manners,
    board: Occupancy,
    distances: Floats,
    people: Records,
    memory: Records,
    agents: Records,
    order: Ints,
    t: float,
) -> None:
    """Move each person who has not acted to the free site of the greatest utility."""
    for place in range(len(order)):
        row = order[place]
        person, mind = people[row], memory[row]
        rules, here = tables.states[mind.state], mind.site
        if agents[row].acted or not rules.moves or not can_step(lattice, person, mind, t):
            continue
        if mind.ready > t + manners.turn / 2 or (rules.goal and person.goal == NONE):
            continue
        left = distances[person.goal, here] if rules.goal else 0.0
        if rules.goal > 0 and left < LAST_STEP * lattice.cell:
            mind.entering = person.goal
            continue
        best, most, counter = here, -math.inf, 16 * round(t / manners.turn)
        squeezes = manners.paced and draw(person.key, _TIE, counter + 15) < SQUEEZE * manners.turn
        for side in range(-1, lattice.links.shape[1]):
            site = here if side < 0 else lattice.links[here, side]
            if site == NONE:
                continue
            other = board.holders[site] if side >= 0 else NONE
            if other != NONE:
                awake = can_step(lattice, people[other], memory[other], t)
                if not (squeezes and awake and not agents[other].acted):
                    continue
                if not _oncoming(tables, distances, people[other], memory[other], here):
                    continue
            elif side >= 0 and manners.paced and t < board.entered[site] + manners.headway:
                continue
            metres = apart(lattice, here, site)
            utility = _utility(tables, board, row, mind.state, site, metres)
            if rules.goal and left < math.inf:
                # A step counts for its gain per metre, or diagonals would always win.
                gain = left - distances[person.goal, site]
                utility += rules.goal * gain * lattice.cell / max(metres, 1e-9)
            if site == mind.before:
                utility -= manners.standing_penalty if side < 0 else manners.step_back_penalty
            utility += 1e-6 * draw(person.key, _TIE, counter + side + 1)
            if utility > most:
                best, most = site, utility
        mind.before, agents[row].acted = here, True
        if best != here:
            other = board.holders[best]
            board.holders[here], board.holders[best] = other, row
            _step(lattice, manners, board, person, mind, (best, t))
            if other != NONE:
                agents[other].acted = True
                _step(lattice, manners, board, people[other], memory[other], (here, t))
