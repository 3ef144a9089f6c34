"""The named areas of a floor."""

from typing import Self

from pydantic import Field, PositiveFloat, model_validator

from crowdtwin.site.levels import Placed
from crowdtwin.site.moments import Moment, is_date
from crowdtwin.site.section import BadKey, Section
from crowdtwin.site.shapes import Area
from crowdtwin.site.timetable import Timetable

WARNING_DENSITY = 3.0
"""People/m² at which a zone warns: between the rules of thumb for events (2) and queues (4)."""

OUTSIDE = "outside"


class Timed(Section):
    """Something that opens and closes."""

    open: bool = True
    """Whether it is open at the start. Unset: yes, unless its first timed change opens it."""

    opens_at: Moment | None = None
    """When it opens: seconds into a simulation, a drill or the watching of a live site, or a date
    and time such as `2030-06-01T18:30+02:00`. Without an offset that is in the machine's zone.
    Simulations and drills ignore dates."""

    closes_at: Moment | None = None
    """When it closes, written in the same way."""

    every: float | None = Field(None, ge=1)
    """Seconds after which it opens and closes again, for ever, as a train's doors do."""

    @model_validator(mode="after")
    def _start_closed_if_it_opens_later(self) -> Self:
        if self.opens_at is not None and self.opens_at == self.closes_at:
            raise ValueError("this opens and closes at the same time. Change one of the two.")
        if self.every is not None and (
            self.opens_at is None
            or self.closes_at is None
            or abs(self.opens_at - self.closes_at) >= self.every
        ):
            raise BadKey("every", "give `opens_at` and `closes_at`, less than this far apart.")
        self._settle_start()
        return self

    def is_open_at(self, t: float) -> bool:
        """Whether it is open at site time `t`, going by its timed changes alone."""
        return bool(Timetable({"": self}).open_at(t))

    def started_at(self, t: float) -> Self:
        """A copy whose seconds from the start are moved onto a clock that reads `t` then."""
        times = {"opens_at": self.opens_at, "closes_at": self.closes_at}
        moved = {key: t + at for key, at in times.items() if at is not None and not is_date(at)}
        copy = self.model_copy(update=moved)
        # Only now can seconds from the start be put in order with a date.
        copy._settle_start()
        return copy

    def _settle_start(self) -> None:
        if self.opens_at is not None and "open" not in self.model_fields_set:
            closes_first = self.closes_at is not None and self.closes_at < self.opens_at
            object.__setattr__(self, "open", closes_first)


class _ExitArea(Placed):
    area: Area
    """Must overlap the floor. It takes people from every side, so draw a door as part of the
    floor and put the area in or behind it."""


class Exit(Timed, _ExitArea):
    """Whoever reaches an open exit's area has left, unless they are on their way elsewhere."""

    leads_to: str = Field(OUTSIDE, min_length=1)
    """What lies beyond, such as `train`. People change only to an exit that leads to the same,
    whether by choice or on advice. Those with no set exit make for `outside`, if there is one."""


class Entrance(Placed):
    """Where people arrive, and where staff can hold them back."""

    area: Area
    """Must overlap the floor. Arrivals within it belong to this entrance."""

    room_outside: int = Field(50, ge=0)
    """How many can safely wait outside it. Advice makes no longer queue there."""


class Zone(Placed):
    """An area to measure, warn about and advise."""

    area: Area
    """Must overlap the floor. Density is the head count over the part that is floor."""

    threshold: PositiveFloat = WARNING_DENSITY
    """People/m² at which the zone warns."""


class AutomaticZone(Zone):
    """One that the twin watches unasked. Its threshold marks a queue, and is nobody's limit."""


class SlowArea(Placed):
    """Rough ground, or a few steps."""

    area: Area
    """Must overlap the floor. Where slow areas overlap, the slowest counts."""

    factor: float = Field(0.5, ge=0.05, le=1)
    """The share of their free speed that people keep here."""
