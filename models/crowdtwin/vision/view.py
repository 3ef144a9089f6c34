"""What leaves perception: positions on the floor, never frames."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats, Ints
from crowdtwin.vision.faults import Fault

_NOWHERE = Polygon()


@dataclass(frozen=True, eq=False)
class CameraView:
    """What one camera sees at one moment."""

    camera: str
    t: float
    """Seconds: from the start for a recording, since 1970 for a live source."""

    ids: Ints
    xy: Floats
    sigma: Floats
    """The standard error of each position in metres."""

    coverage: BaseGeometry
    """The part of the floor that this camera is responsible for."""

    problem: str = ""
    """Why there is no picture. While this is set, `coverage` is "no data", not empty."""

    undercount: bool = False
    """Whether the count is a lower bound."""

    fault: Fault | None = None
    """The reason for either. Unless given, it is a lost picture or a dense crowd."""

    def __post_init__(self) -> None:
        if self.fault is None and (self.problem or self.undercount):
            object.__setattr__(self, "fault", Fault.NO_PICTURE if self.problem else Fault.CROWDED)


@dataclass(frozen=True, eq=False)
class SiteView:
    """Everyone at a site at one step, with one id per person across cameras."""

    t: float
    ids: Ints
    xy: Floats
    unseen: BaseGeometry
    """The part of the floor that no live camera covers."""

    undercounted: BaseGeometry
    """The part of the floor where the count is a lower bound."""

    faults: Mapping[str, Fault] = field(default_factory=dict)
    """The cameras that have no data or give a lower bound, each with the reason."""

    @classmethod
    def whole(cls, t: float, ids: Ints, xy: Floats) -> "SiteView":
        """A step in which all of the floor is seen and everyone is counted."""
        return cls(t, ids, xy, _NOWHERE, _NOWHERE)
