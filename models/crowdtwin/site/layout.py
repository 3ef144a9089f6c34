"""The named areas of a floor."""

from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from crowdtwin.site.section import Section
from crowdtwin.site.shapes import Area

WARNING_DENSITY = 3.0
"""People/m² at which a zone warns: between the rules of thumb for events (2) and queues (4)."""


class Exit(Section):
    """Whoever reaches an open exit's area has left, unless they are on their way elsewhere."""

    area: Area
    """Must overlap the floor. It takes people from every side, so draw a door as part of the
    floor and put the area in or behind it."""

    open: bool = True
    """Whether it is open at the start. Unset: yes, unless its first timed change opens it."""

    opens_at: NonNegativeFloat | None = None
    """Seconds into a simulation or drill at which it opens."""

    closes_at: NonNegativeFloat | None = None
    """Seconds into a simulation or drill at which it closes."""

    @model_validator(mode="after")
    def _start_closed_if_it_opens_later(self) -> Self:
        if self.opens_at is None:
            return self
        if self.opens_at == self.closes_at:
            raise ValueError("this exit opens and closes at the same time. Change one of the two.")
        opens_first = self.closes_at is None or self.opens_at < self.closes_at
        if opens_first and "open" not in self.model_fields_set:
            object.__setattr__(self, "open", False)
        return self

    def is_open_at(self, t: float) -> bool:
        """Whether it is open `t` seconds into a simulation, going by its timed changes alone."""
        changes = [(self.opens_at, True), (self.closes_at, False)]
        past = [(at, state) for at, state in changes if at is not None and at <= t + 1e-9]
        return max(past)[1] if past else self.open


class Entrance(Section):
    """Where people arrive, and where staff can hold them back."""

    area: Area
    """Must overlap the floor. Arrivals within it belong to this entrance."""


class Zone(Section):
    """An area to measure, warn about and advise."""

    area: Area
    """Must overlap the floor. Density is the head count over the part that is floor."""

    threshold: PositiveFloat = WARNING_DENSITY
    """People/m² at which the zone warns."""


class SlowArea(Section):
    """Stairs, a ramp or rough ground."""

    area: Area
    """Must overlap the floor. Where slow areas overlap, the slowest counts."""

    factor: float = Field(0.5, ge=0.05, le=1)
    """The share of their free speed that people keep here."""
