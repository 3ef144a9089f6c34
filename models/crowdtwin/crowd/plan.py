"""Plans: what staff can do to a crowd."""

from dataclasses import dataclass

Point = tuple[float, float]


@dataclass(frozen=True)
class OpenExit:
    """Open an exit. People without a set exit take it when it is their nearest."""

    exit: str


@dataclass(frozen=True)
class CloseExit:
    """Close an exit. People heading there turn to the nearest open one."""

    exit: str


@dataclass(frozen=True)
class HoldEntrance:
    """Keep arrivals outside for `seconds`. They queue there, and their wait counts as transit."""

    entrance: str
    seconds: float


@dataclass(frozen=True)
class Send:
    """Ask a `share` of the people who are in a zone, or enter it within `seconds`, to use an exit.

    Each person is asked once, and follows with the crowd's compliance. `via` are points to pass
    on the way, as from a sketch. No zone means the whole floor. Two of these in one plan for one
    zone ask different people, and take the place of an earlier plan's for that zone. One with
    a `share` of 0 only ends those.
    """

    zone: str | None
    exit: str
    share: float = 1.0
    seconds: float = 120.0
    via: tuple[Point, ...] = ()
    newcomers_only: bool = False
    """Leave out those already in the zone, to carry on an order that is in force."""

    level: str | None = None
    """The level of the `via` points, in a site with levels."""


@dataclass(frozen=True)
class PostGuide:
    """Post a guide who, for `seconds`, sends everyone passing within `reach` metres to an exit.

    A later guide of the same `name` takes the earlier one's place. One whose `seconds` are over
    before the post is reached only stands that guide down.
    """

    name: str
    position: Point
    exit: str
    reach: float = 3.0
    seconds: float = 120.0
    newcomers_only: bool = False
    """Leave out those already within reach, to carry on with a guide who is at their post."""

    level: str | None = None
    """The level of `position`, in a site with levels."""

    after: float = 0.0
    """Of those `seconds`, how many the guide needs to walk to the post."""

    place: str = ""
    """The post as it is said over a radio, such as "5 m west of exit North"."""

    @property
    def stands_down(self) -> bool:
        """Whether it only ends an earlier guide's duty."""
        return self.after > self.seconds


@dataclass(frozen=True)
class ChangeInflow:
    """Suppose `factor` times as many arrive, at one entrance or at all. For what-ifs only."""

    entrance: str | None
    factor: float


@dataclass(frozen=True)
class OpenWay:
    """Open a door or a gate line, or put a connector back in service."""

    way: str


@dataclass(frozen=True)
class CloseWay:
    """Let nobody into a connector, or through a door or a gate line. Those on it can get off."""

    way: str


@dataclass(frozen=True)
class StopEscalator:
    """Stop an escalator. People then use it as stairs, both ways."""

    way: str


@dataclass(frozen=True)
class RunEscalator:
    """Run an escalator `towards` one of its levels. It reverses once its riders are off."""

    way: str
    towards: str


@dataclass(frozen=True)
class SetOneWay:
    """Let people use stairs, a ramp, a gate line or a door in one direction, or with None in both.

    `towards` is the level that a connector leads to, or else `north`, `east`, `south` or `west`.
    """

    way: str
    towards: str | None


@dataclass(frozen=True)
class SetLanes:
    """Use so many `lanes` of a gate line, and close the others. `free` lanes stand open."""

    way: str
    lanes: int
    free: bool = False


@dataclass(frozen=True)
class HoldAt:
    """Have people wait before a way for `seconds`: those going `towards` one side, or all."""

    way: str
    seconds: float
    towards: str | None = None


WayAction = OpenWay | CloseWay | StopEscalator | RunEscalator | SetOneWay | SetLanes | HoldAt
"""What sets a way: a connector, a gate line or a door."""

Order = Send | PostGuide | HoldEntrance | HoldAt
"""What lasts for so many `seconds`."""


def only_ends(action: object) -> bool:
    """Whether an action does nothing but end an order."""
    if isinstance(action, Send):
        return not action.share
    if isinstance(action, PostGuide):
        return action.stands_down
    return isinstance(action, HoldEntrance | HoldAt) and not action.seconds


Action = OpenExit | CloseExit | HoldEntrance | Send | PostGuide | ChangeInflow | WayAction
Plan = tuple[Action, ...]
"""Actions that start together. The empty plan is doing nothing."""
