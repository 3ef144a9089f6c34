"""The named areas of a floor."""

from pydantic import PositiveFloat

from crowdtwin.site.section import Section
from crowdtwin.site.shapes import Area

WARNING_DENSITY = 3.0
"""People/m² at which a zone warns: between the rules of thumb for events (2) and queues (4)."""


class Exit(Section):
    """Whoever reaches an open exit's area has left."""

    area: Area
    open: bool = True


class Entrance(Section):
    """Where people arrive, and where staff can hold them back."""

    area: Area


class Zone(Section):
    """An area to measure, warn about and advise."""

    area: Area
    threshold: PositiveFloat = WARNING_DENSITY
