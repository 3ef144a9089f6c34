"""A site's open alarms and its shelf, as pages show them."""

from crowdtwin.alarms.ledger import Alarm, AlarmState
from crowdtwin.alarms.wording import alarm_name, alarm_sentence
from crowdtwin.site.alarms import SEVERITIES
from crowdtwin_services.console.encoding import Json
from crowdtwin_services.console.state.snapshot import Snapshot

UNWATCHED_SECONDS = 30.0
"""Without a heartbeat of any service that raises alarms."""


def alarm_list(snapshot: Snapshot, now: float) -> Json:
    """At a wall-clock time, the most urgent first."""
    shelf = {each.key: (each, alarm) for each, alarm in snapshot.shelf if each.until > now}
    heard = snapshot.alarms_heard
    return {
        "alarms": [
            {
                "id": alarm.id,
                "name": alarm_name(alarm.key),
                "message": alarm_sentence(alarm),
                "severity": alarm.severity,
                "state": alarm.state.value,
                "seconds": max(now - alarm.raised.wall, 0.0),
                "run": alarm.raised.run,
                "t": alarm.raised.t,
                "by": alarm.by,
            }
            for alarm in sorted(snapshot.alarms, key=_urgency)
            if alarm.key not in shelf
        ],
        "shelf": [
            {
                "alarm": alarm,
                "name": alarm_name(key),
                "is_open": any(each.key == key for each in snapshot.alarms),
                "seconds": shelving.until - now,
                "by": shelving.by,
                "reason": shelving.reason,
            }
            for key, (shelving, alarm) in shelf.items()
        ],
        "has_alarm_service": heard is None or now - heard < UNWATCHED_SECONDS,
    }


def _urgency(alarm: Alarm) -> tuple[bool, int, bool, float]:
    severity = SEVERITIES.index(alarm.severity) if alarm.severity in SEVERITIES else len(SEVERITIES)
    return not alarm.needs_an_answer, -severity, alarm.state is AlarmState.RAISED, alarm.raised.wall
