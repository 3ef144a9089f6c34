"""The people of a simulated site."""

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat

from crowdtwin.site.section import Section
from crowdtwin.site.shapes import Area


class Group(Section):
    """People placed at `positions`, `count` spread over `area`, or arriving there at `rate`."""

    area: Area | None = None
    count: NonNegativeInt | None = None
    rate: PositiveFloat | None = None
    positions: tuple[tuple[float, float], ...] | None = None
    start: NonNegativeFloat = 0.0
    stop: NonNegativeFloat | None = None
    exit: str | None = None
    speed: PositiveFloat | None = None
