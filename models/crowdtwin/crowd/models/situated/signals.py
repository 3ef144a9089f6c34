"""Fields on the lattice: their diffusion, composition and comparison."""

import math
from typing import Any, NamedTuple

import numpy as np

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.models._cellular import apart
from crowdtwin.crowd.models._cellular.lattice import Lattice
from crowdtwin.crowd.models.situated.tables import CONSTANT, LINEAR, Tables
from crowdtwin.crowd.people import NONE, Records
from crowdtwin.jit import inline, kernel

SIGNAL = np.dtype([("value", "f8"), ("without", "f8"), ("strongest", "i8")])
"""A field at a site. Under `max`, also its strongest emitter and its value without that one."""

AGENT = np.dtype([("site", "i4"), ("state", "i4"), ("next", "i4"), ("acted", "i4")])
"""A person or thing during a turn. `next` is another agent at the same site, or -1."""

ROUNDING = 1e-9


class Diffusion(NamedTuple):
    """Room to spread one emission in. Between emissions, all `metres` are infinite."""

    metres: Floats
    queued: Bools
    queue: Ints
    reached: Ints

    @classmethod
    def over(cls, sites: int) -> "Diffusion":
        """Room for a lattice of this many sites."""
        return cls(np.full(sites, np.inf), np.zeros(sites, bool), *np.empty((2, sites), np.int32))


@inline
def _diffused(kind: Any, metres: float) -> float:
    if metres > kind.range + ROUNDING:
        return 0.0
    if metres == 0 or kind.diffusion == CONSTANT:
        return 1.0
    if kind.diffusion == LINEAR:
        return max(1 - metres / kind.range, 0.0)
    return math.exp(-3 * metres / kind.range)


@inline
def passes(kind: Any, value: float, threshold: float) -> bool:
    """The field's comparison."""
    return (value < threshold - ROUNDING) == bool(kind.below)


@inline
def _reach(lattice: Lattice, spread: Diffusion, source: int, furthest: float) -> int:
    """Find the walking distance to each site within `furthest`; how many they are."""
    metres, queued, queue, reached = spread
    metres[source], queue[0], reached[0] = 0.0, source, source
    head, size, count = 0, 1, 1
    while size:
        site, head, size = queue[head], (head + 1) % len(queue), size - 1
        queued[site] = False
        for side in range(lattice.links.shape[1]):
            near = lattice.links[site, side]
            if near == NONE:
                continue
            length = metres[site] + apart(lattice, site, near)
            if length <= furthest + ROUNDING and length < metres[near] - ROUNDING:
                if metres[near] == math.inf:
                    reached[count], count = near, count + 1
                metres[near] = length
                if not queued[near]:
                    queued[near], queue[(head + size) % len(queue)], size = True, near, size + 1
    return count


@kernel
def emit(
    lattice: Lattice, tables: Tables, agents: Records, spread: Diffusion, signals: Records
) -> None:
    """Add what these agents emit to `signals`, (fields, sites)."""
    for index in range(len(agents)):
        agent = agents[index]
        for field in range(len(tables.kinds)):
            kind, intensity = tables.kinds[field], tables.emits[agent.state, field]
            if intensity == 0 or agent.site == NONE:
                continue
            for entry in range(_reach(lattice, spread, agent.site, kind.range)):
                site = spread.reached[entry]
                here, value = signals[field, site], intensity * _diffused(kind, spread.metres[site])
                spread.metres[site] = math.inf
                if kind.sums:
                    here.value += value
                elif value > here.value:
                    here.value, here.without, here.strongest = value, here.value, index
                else:
                    here.without = max(here.without, value)


@inline
def perceived(
    kind: Any, own: Any, other: Any, index: int, intensity: float, metres: float
) -> float:
    """A field at a site `metres` from an agent, without that agent's own emission.

    `own` is the signal from its like, people or things, among whom it has this `index`.
    """
    if kind.sums:
        return own.value + other.value - intensity * _diffused(kind, metres)
    return max(own.without if own.strongest == index else own.value, other.value)
