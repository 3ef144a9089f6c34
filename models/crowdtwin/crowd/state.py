"""A crowd at one moment, with what is believed about where it is going."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.demand import Demand
from crowdtwin.crowd.plan import Point
from crowdtwin.tracks.density_field import NO_FIELD, DensityField

LARGEST_TABLE = 250_000
"""Numbers in a state's chances or paths beyond which they are kept sparse, to fit into a record."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Source:
    """A place where people have been arriving."""

    position: Point
    radius: float
    """Metres around `position` within which they appear."""

    rate: float
    """People per second."""

    seen: float
    """How many arrivals the rate rests on. The fewer, the less sure it is."""

    exit_shares: Floats
    """The share bound for each exit of the site. The rest walk on at `velocity`."""

    velocity: Point = (0.0, 0.0)
    entrance: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class CrowdState:
    """The n people on the floor at time `t`. Exits are in the order of the site file."""

    t: float
    ids: Ints
    xy: Floats
    velocity: Floats
    free_speed: Floats
    """m/s, or 0 for someone who has not been seen walking freely."""

    exit_chances: Floats
    """(n, exits). What a row lacks to 1 is the chance that they keep standing or walking on."""

    open_exits: frozenset[str]
    untried: float = 0.0
    """From 0 to 1, how little those who have left yet show of where the crowd will go."""

    awaited: Bools | None = None
    """For each exit, whether those bound for it keep to it while it is shut and others are open."""

    sources: tuple[Source, ...] = ()
    trends: Mapping[str, float] = dataclasses.field(default_factory=dict)
    """For each entrance, or under "" for sources at none, the factor by which arrivals are expected
    to change over the next 20 s. After that they hold, as do those that are not listed."""

    expected: tuple[Demand, ...] = ()
    """Who will come besides, by a timetable, counts from upstream or the site's history."""

    stays: Floats | None = None
    """For each person, the mean seconds for which they stand before they make for their exit."""

    packing: Floats | None = None
    door_flow: Floats | None = None
    """For each exit, how tightly its crowd has been packing and how fast it has been getting on, as
    factors on what the simulator does by itself. Only the default model heeds them."""

    vanishing: float = 0.0
    """The chance per second that someone walking to no exit leaves in the middle of the floor."""

    switching: float | None = None
    """The share of those bound for their nearest exit who would turn to a nearer one that opens.
    Tracks cannot show it, so unless it is given each simulation supposes another."""

    watched: float = math.inf
    """Seconds for which arrivals have been watched."""

    paths: Floats | None = None
    """The forecast, (n, steps of 0.4 s, 2), with NaN for people who have none."""

    field: DensityField = NO_FIELD
    """The people who are counted and not tracked. The last `drawn` rows are one draw from it."""

    @property
    def drawn(self) -> int:
        """How many of the people are drawn from the field."""
        return round(self.field.total)
