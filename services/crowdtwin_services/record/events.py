"""Events: what History and `crowdtwin log` list, and what `notify` sends."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any

from crowdtwin.alarms.ledger import Alarm, AlarmState, Shelving
from crowdtwin.alarms.wording import alarm_name, alarm_sentence
from crowdtwin.errors import InputError
from crowdtwin.guidance.instructions import instruction
from crowdtwin.languages.catalogue import ENGLISH
from crowdtwin.languages.messages import say, span, spoken
from crowdtwin.languages.stored_texts import translated
from crowdtwin.site.site import Site
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.runtime.site_files import AUTHOR
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.alarms import STATES, decode_alarm_records
from crowdtwin_services.wire.plans import decode_plan

VERSION = 1

Recorded = pb.Alarm | pb.Shelving | pb.Advice | pb.Execution | pb.Outcome | pb.Note | pb.Incident
KINDS: dict[type[Recorded], str] = {
    pb.Alarm: "alarm",
    pb.Shelving: "shelving",
    pb.Advice: "advice",
    pb.Execution: "execution",
    pb.Outcome: "outcome",
    pb.Note: "note",
    pb.Incident: "incident",
}


@dataclass(frozen=True, eq=False)
class Event:
    """One record, and when it was published in seconds since 1970."""

    record: Recorded
    time: float
    simulated: bool

    @property
    def kind(self) -> str:
        """One of `KINDS`."""
        return KINDS[type(self.record)]

    @property
    def state(self) -> str:
        """Empty for a kind that has none."""
        match record := self.record:
            case pb.Alarm():
                return STATES[record.state].value if record.state in STATES else ""
            case pb.Advice() if record.state in pb.AdviceState.values():
                return pb.AdviceState.Name(record.state).removeprefix("ADVICE_STATE_").lower()
            case pb.Execution():
                return "accepted" if record.accepted else "rejected"
            case pb.Shelving():
                return "shelved" if record.until > record.at else "unshelved"
        return ""

    @property
    def id(self) -> str:
        """The same whenever the event is delivered, and no other's."""
        return "-".join(filter(None, (self.kind, self.record.id, self.state)))

    def fields(self, site: Site | None = None, zone: tzinfo | None = None) -> dict[str, Any]:
        """As JSON values, with sentences in the language that is being spoken."""
        record, header = self.record, self.record.header
        when = datetime.fromtimestamp(self.time, UTC).astimezone(zone)
        usual = {
            "version": VERSION,
            "id": self.id,
            "kind": self.kind,
            "time": when.isoformat(timespec="milliseconds"),
            "site": header.site,
            "run": header.run,
            "t": round(header.t, 3) if math.isfinite(header.t) else 0.0,
            "simulated": self.simulated,
            "state": self.state,
            "about": record.id,
            "by": getattr(record, "by", ""),
            "reason": getattr(record, "reason", ""),
        }
        return usual | _own_fields(record, site)


def read_events(
    journal: Journal,
    site: str,
    *,
    since: float = 0.0,
    until: float = math.inf,
    kinds: Collection[str] = (),
    is_drill: bool | None = None,
) -> list[Event]:
    """Those of a period in seconds since 1970, each once and the oldest first."""
    if is_drill is None:
        newest = journal.last(pb.Tracks, site)
        is_drill = bool(newest and newest.simulated)
    events: dict[str, Event] = {}
    for kind, name in KINDS.items():
        for time, record in (
            _stamped(journal, kind, site, since) if not kinds or name in kinds else ()
        ):
            event = Event(record, time, is_drill and record.header.run > 0)
            if time <= until:
                events.setdefault(event.id, event)
    return sorted(events.values(), key=lambda event: event.time)


def instruction_of(record: pb.Advice | pb.Execution, site: Site | None) -> str:
    """The log has it in English. In another language it is worded anew from its plan."""
    if spoken().code != ENGLISH:
        with suppress(InputError):
            return instruction(decode_plan(record.plan), site)
    return record.instruction


def _stamped(
    journal: Journal, kind: Any, site: str, since: float
) -> Iterator[tuple[float, Recorded]]:
    return journal.stamped(kind, site, since=max(since, 0.0))


def _own_fields(record: Recorded, site: Site | None) -> dict[str, Any]:
    match record:
        case pb.Alarm() | pb.Shelving():
            return _of_alarms(record)
        case pb.Advice():
            message = f"{instruction_of(record, site)} {translated(record.benefit)}".strip()
            return {"message": message, "reason": translated(record.reason)}
        case pb.Execution():
            return {"message": instruction_of(record, site)}
        case pb.Outcome() if record.HasField("error"):
            said = say("The expected density was off by {error:.2f} people/m².", error=record.error)
            return {"message": said}
        case pb.Outcome():
            return {"message": say("Nothing could be observed.")}
        case pb.Note():
            text = translated(record.text) if record.by == AUTHOR else record.text
            return {"message": text, "about": record.about}
        case pb.Incident():
            kept = say(
                "A period of {time} is kept for good.", time=span(record.stop - record.start)
            )
            return {
                "message": f"{kept} {record.title}".strip(),
                "start": record.start,
                "stop": record.stop,
            }


def _of_alarms(record: pb.Alarm | pb.Shelving) -> dict[str, Any]:
    found: dict[str, Any] = {
        "condition": record.condition,
        "subject": record.subject,
        "message": "",
    }
    if isinstance(record, pb.Alarm):
        found |= {"severity": record.severity, "shelved": record.shelved, "message": record.message}
    match next(decode_alarm_records([record]), None):
        case Alarm() as alarm:
            found |= {"name": alarm_name(alarm.key), "message": alarm_sentence(alarm)}
            if alarm.state is AlarmState.CLEARED:
                found |= {"by": "", "reason": translated(alarm.reason)}
        case Shelving(key=key, until=until, at=at):
            name, seconds = alarm_name(key), until - at.wall
            said = say("{name} is shelved for {time}.", name=name, time=span(seconds))
            found["message"] = said if seconds > 0 else say("{name} is off the shelf.", name=name)
    return found
