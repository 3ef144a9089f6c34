"""Alarms in words."""

from crowdtwin.alarms.ledger import Alarm, Finding, Key, Spot
from crowdtwin.languages.messages import marked, say, span, title
from crowdtwin.languages.stored_texts import translated
from crowdtwin.site.alarms import Condition
from crowdtwin.twin.crowd_hazards import HazardKind

TRACKS, OUTLOOKS = "tracks", "outlooks"
"""Subjects of a silent service, where each says that it is well and yet none of these come."""

_NAMES = {
    Condition.NO_OPEN_EXIT: marked("No open exit"),
    Condition.PRESSURE: marked("Crowd pressure"),
    Condition.CRITICAL_DENSITY: marked("Critical density"),
    Condition.OVER_THRESHOLD: marked("Over threshold"),
    Condition.EXPECTED_CRUSH: marked("Expected crush"),
    Condition.EARLY_WARNING: marked("Early warning"),
    Condition.BLIND_CAMERA: marked("Blind camera"),
    Condition.SILENT_SERVICE: marked("Silent service"),
    Condition.WRONG_SITE_FILE: marked("Wrong site file"),
}
_HAZARDS = {
    HazardKind.TURBULENCE.value: marked("A dense crowd at {place} is being pushed to and fro."),
    HazardKind.STOP_AND_GO.value: marked("A dense crowd at {place} moves in stop-and-go waves."),
}


def alarm_name(key: Key) -> str:
    """Such as "Over threshold: Gates"."""
    name = say(_NAMES[key.condition])
    if not key.subject or key.condition is Condition.PRESSURE:
        return name
    return say("{name}: {detail}", name=name, detail=title(key.subject))


def alarm_sentence(alarm: Alarm) -> str:
    """What was found when it was raised."""
    subject, found = title(alarm.key.subject), alarm.finding
    match alarm.key.condition:
        case Condition.NO_OPEN_EXIT:
            return shut_in_sentence(round(found.value))
        case Condition.PRESSURE:
            return hazard_sentence(alarm.key.subject, found.spot or Spot(0, 0))
        case Condition.CRITICAL_DENSITY | Condition.OVER_THRESHOLD if found.spot:
            return say(
                "The crowd at {place} reached {density:.1f} people/m².",
                place=_place(found.spot),
                density=found.value,
            )
        case Condition.CRITICAL_DENSITY | Condition.OVER_THRESHOLD:
            return say(
                "{zone} reached {density} people/m²; its threshold is {threshold:g}.",
                zone=subject,
                density=f"{found.value:.{1 if found.limit >= 1 else 2}f}",
                threshold=found.limit,
            )
        case Condition.EXPECTED_CRUSH | Condition.EARLY_WARNING:
            return expected_sentence(subject, found)
        case Condition.BLIND_CAMERA:
            cause = translated(found.detail)
            return say("No data from camera {names}: {cause}.", names=subject, cause=cause)
        case Condition.SILENT_SERVICE:
            return _silence(alarm.key.subject, found.detail)
        case Condition.WRONG_SITE_FILE:
            said = say("The changed site file is refused, and the old one stays in force.")
            return f"{said} {found.detail}"


def shut_in_sentence(people: int) -> str:
    """Who has no open exit."""
    if people == 1:
        return say("1 person has no open exit.")
    return say("{count} people have no open exit.", count=people)


def hazard_sentence(kind: str, spot: Spot) -> str:
    """A kind from a later version is still a warning."""
    unknown = marked("A dense crowd at {place} shows a sign of a crush.")
    return say(_HAZARDS.get(kind, unknown), place=_place(spot))


def expected_sentence(zone: str, found: Finding) -> str:
    """When a zone may reach its threshold, and what that rests on."""
    template = marked("{zone} may reach {threshold:g} people/m² in {time}.")
    if found.value < 1:
        template = marked("{zone} may reach {threshold:g} people/m² at any moment.")
    said = say(template, zone=zone, threshold=found.limit, time=span(found.value))
    if found.detail:
        said += " " + say("This rests on {cause}.", cause=translated(found.detail))
    return said


def _silence(service: str, failing: str) -> str:
    if service == TRACKS:
        return say("No tracks are coming, so nothing is being watched.")
    if service == OUTLOOKS:
        return say("No outlooks are coming, so no warning can come early.")
    if failing:
        return say("The {service} service fails in: {parts}.", service=service, parts=failing)
    return say("The {service} service has fallen silent.", service=service)


def _place(spot: Spot) -> str:
    place = title(spot.zone) or f"({spot.x:.0f}, {spot.y:.0f})"
    if not spot.level or spot.level.casefold() in spot.zone.casefold():
        return place
    return say("{place} on {level}", place=place, level=title(spot.level))
