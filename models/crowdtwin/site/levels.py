"""The storeys of a site, and what places a thing on one."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, PrivateAttr, model_validator
from shapely import LineString

from crowdtwin.site.floor import Floor
from crowdtwin.site.plans.plan_floor import PlanFloor, Provenance
from crowdtwin.site.section import Section
from crowdtwin.site.shapes import Line
from crowdtwin.site.underlay import Underlay

MAX_LEVELS = 200


class Level(Section):
    """One storey. All levels share one system of x and y."""

    floor: Floor
    """Where people can walk, in any form of the site's `floor` key."""

    elevation: float = Field(ge=-10_000, le=10_000)
    """Metres above the site's zero. It tells up from down."""

    underlay: Underlay | None = None
    """A picture of its plan, for the console."""

    _provenance: Provenance = PrivateAttr(Provenance())

    @model_validator(mode="after")
    def _unpack_plan(self) -> Self:
        floor: object = self.floor
        if isinstance(floor, PlanFloor):
            object.__setattr__(self, "floor", floor.area)
            self._provenance = floor.provenance
        return self

    @property
    def provenance(self) -> Provenance:
        """What was left out of the floor's plan, or assumed about it."""
        return self._provenance


class Placed(Section):
    """Something that lies on a level."""

    level: str | None = None
    """In a site with `levels`: the level that it is on, or the stairs, ramp or escalator."""


def _straight(line: LineString) -> LineString:
    plain = line.simplify(0.01)
    if len(plain.coords) != 2:
        raise ValueError("this line bends. Give its two ends only.")
    return LineString(plain.coords)


StraightLine = Annotated[Line, AfterValidator(_straight)]


class PlacedLine(Placed):
    """A counting line in a site with levels."""

    line: Line
    """Two or more points."""
