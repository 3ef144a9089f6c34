"""Alarms and shelvings as messages, and what alarms need of an outlook."""

from collections.abc import Iterable, Iterator

from crowdtwin.alarms.conditions import Prospect, Prospects
from crowdtwin.alarms.ledger import (
    Alarm,
    AlarmRecord,
    AlarmState,
    Finding,
    Instant,
    Key,
    Shelving,
    Spot,
)
from crowdtwin.alarms.wording import alarm_sentence
from crowdtwin.site.alarms import Condition
from crowdtwin_services.wire import pb

STATES = {pb.AlarmState.Value(f"ALARM_STATE_{state.name}"): state for state in AlarmState}


def encode_alarm(site: str, alarm: Alarm) -> pb.Alarm:
    """The message for an alarm in one of its states."""
    found, spot = alarm.finding, alarm.finding.spot
    return pb.Alarm(
        header=pb.Header(site=site, run=alarm.at.run, t=alarm.at.t),
        id=alarm.id,
        state=pb.AlarmState.Value(f"ALARM_STATE_{alarm.state.name}"),
        condition=alarm.key.condition.value,
        subject=alarm.key.subject,
        severity=alarm.severity,
        message=alarm_sentence(alarm),
        at=alarm.at.wall,
        raised_at=alarm.raised.wall,
        raised=alarm.raised.t,
        by=alarm.by,
        reason=alarm.reason,
        shelved=alarm.is_shelved,
        value=found.value,
        limit=found.limit,
        position=pb.Point(x=spot.x, y=spot.y) if spot else None,
        level=spot.level if spot else "",
        zone=spot.zone if spot else "",
        detail=found.detail,
    )


def encode_shelving(site: str, shelving: Shelving) -> pb.Shelving:
    """The message for a shelving."""
    return pb.Shelving(
        header=pb.Header(site=site, run=shelving.at.run, t=shelving.at.t),
        id=shelving.id,
        condition=shelving.key.condition.value,
        subject=shelving.key.subject,
        at=shelving.at.wall,
        until=shelving.until,
        by=shelving.by,
        reason=shelving.reason,
    )


def decode_alarm_records(messages: Iterable[object]) -> Iterator[AlarmRecord]:
    """The alarms and shelvings among any messages, but for those of a later version."""
    for message in messages:
        if not isinstance(message, pb.Alarm | pb.Shelving) or message.condition not in list(
            Condition
        ):
            continue
        key = Key(Condition(message.condition), message.subject)
        at = Instant(message.header.run, message.header.t, message.at)
        if isinstance(message, pb.Shelving):
            by, reason = message.by, message.reason
            yield Shelving(id=message.id, key=key, at=at, until=message.until, by=by, reason=reason)
        elif message.state in STATES:
            spot = Spot(message.position.x, message.position.y, message.level, message.zone)
            placed = spot if message.HasField("position") else None
            yield Alarm(
                id=message.id,
                key=key,
                severity=message.severity,
                finding=Finding(message.value, message.limit, placed, message.detail),
                raised=Instant(at.run, message.raised, message.raised_at),
                at=at,
                state=STATES[message.state],
                by=message.by,
                reason=message.reason,
                is_shelved=message.shelved,
            )


def decode_prospects(outlook: pb.Outlook) -> Prospects:
    """What each horizon expects of each zone that has data."""
    found = {}
    for zone in outlook.zones:
        for condition, ahead in (
            (Condition.EXPECTED_CRUSH, zone),
            (Condition.EARLY_WARNING, zone.long),
        ):
            if ahead.median:
                t = outlook.header.t + ahead.seconds_to_threshold
                found[Key(condition, zone.zone)] = Prospect(
                    ahead.warning, ahead.chance, t, zone.rests_on
                )
    return found
