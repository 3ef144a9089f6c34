"""Displays that show the crowd where to go."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from crowdtwin.site.levels import Placed
from crowdtwin.site.section import plain_key

_BEARINGS = {"north": 0, "east": 90, "south": 180, "west": 270}


def _degrees(given: Any) -> Any:
    return _BEARINGS.get(plain_key(given), given)


class Sign(Placed):
    """A display, which shows the part of a plan in force that is meant for its place."""

    position: tuple[float, float]
    """`[x, y]` of the spot on the floor from which people read it."""

    looking: Annotated[
        float, Field(ge=-360, le=360), BeforeValidator(_degrees, json_schema_input_type=float | str)
    ]
    """The way that they look as they do: `north`, `east`, `south`, `west`, or degrees clockwise
    from north, which is where y grows. An arrow that points up means straight on."""

    zones: tuple[str, ...] = ()
    """The zones whose messages it shows. Unset: those within 5 m."""

    def turn_to(self, dx: float, dy: float) -> int:
        """Degrees clockwise from straight on to a direction, to the nearest 45."""
        return round((math.degrees(math.atan2(dx, dy)) - self.looking) / 45) * 45 % 360
