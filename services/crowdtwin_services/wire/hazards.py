"""A hazard's message in words, for the console and the terminal."""

from crowdtwin.alarms import wording
from crowdtwin.alarms.ledger import Spot
from crowdtwin.site.unfolding.plane import Unfolding
from crowdtwin_services.wire import pb


def hazard_sentence(hazard: pb.Hazard, plane: Unfolding | None = None) -> str:
    """What it is and where, in the `plane` if there is one."""
    x, y, level = hazard.position.x, hazard.position.y, hazard.level
    if plane is not None:
        [(x, y)], [region] = plane.fold((x, y))
        level = plane.names[region]
    return wording.hazard_sentence(hazard.kind, Spot(x, y, level))
