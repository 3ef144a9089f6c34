"""What leaves perception: positions on the floor, never frames."""

from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats, Ints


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
    """Whether people overlap so heavily that the count is too low."""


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
