"""A hazard's message in words, for the console and the terminal."""

from crowdtwin.twin.crowd_hazards import HazardKind
from crowdtwin_services.wire import pb

_WHAT = {
    HazardKind.TURBULENCE.value: "is being pushed to and fro",
    HazardKind.STOP_AND_GO.value: "moves in stop-and-go waves",
}


def hazard_sentence(hazard: pb.Hazard) -> str:
    """What it is and where. A kind from a later version is still a warning."""
    what = _WHAT.get(hazard.kind, "shows a sign of a crush")
    return f"A dense crowd at ({hazard.position.x:.0f}, {hazard.position.y:.0f}) {what}."
