"""The state machine of a site's alarms, after ISA-18.2.

    a condition that lasts ─► raised ─► (escalated) ─► (acknowledged) ─► cleared

It has no thread, clock or bus of its own.
"""

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from crowdtwin.alarms.conditions import Evidence, Observation
from crowdtwin.alarms.ledger import (
    Alarm,
    AlarmLedger,
    AlarmRecord,
    AlarmState,
    Finding,
    Instant,
    Key,
    Shelving,
)
from crowdtwin.clock import EPSILON, SET_BACK
from crowdtwin.errors import InputError
from crowdtwin.languages.messages import stored
from crowdtwin.site.alarms import Condition
from crowdtwin.site.site import Site

LONGEST_SHELF = 12 * 3600.0
"""Seconds: a shift."""

OF_THE_SERVICES = frozenset({Condition.SILENT_SERVICE, Condition.WRONG_SITE_FILE})
"""These go by the wall clock, since site time stands still while no tracks come."""


LONGEST_GAP = 10.0
"""Seconds without a step, after which nothing counts as having been seen to be gone."""

SUPERSEDED_BY = {
    Condition.EXPECTED_CRUSH: (Condition.OVER_THRESHOLD,),
    Condition.EARLY_WARNING: (Condition.OVER_THRESHOLD, Condition.EXPECTED_CRUSH),
}


@dataclass
class _Timers:
    """When a condition began to be present and to be gone, and when it was last there."""

    present: float | None = None
    gone: float | None = None
    seen: float | None = None
    finding: Callable[[], Finding] = Finding


class AlarmLoop:
    """Each record goes to `publish` before it is remembered.

    A new loop goes on from a ledger that was read from that log. Let it `recall` the last
    `memory` seconds, and its delays go on too.
    """

    def __init__(
        self,
        site: Site,
        ledger: AlarmLedger | None = None,
        publish: Callable[[AlarmRecord], None] = lambda record: None,
    ) -> None:
        self._site, self._publish = site.name, publish
        self._rules = {condition: site.alarms.rule(condition) for condition in Condition}
        self.ledger = ledger or AlarmLedger()
        self._timers: dict[Key, _Timers] = defaultdict(_Timers)
        self._t = -math.inf
        self.memory = max(max(rule.delay, rule.clear_after) for rule in self._rules.values())

    def recall(self, now: Instant, observations: Iterable[Observation]) -> None:
        """Set the timers by a step that an earlier loop has acted on."""
        self._pass_time(now.t)
        for observation in observations:
            self._time(observation, now.t)

    def observe(self, now: Instant, observations: Iterable[Observation]) -> None:
        """Take all keys of the crowd, or all of the services. Any other is no longer watched."""
        watched = {each.key: each for each in observations}
        are_services = any(key.condition in OF_THE_SERVICES for key in watched)
        if not are_services:
            self._pass_time(now.t)
        for alarm in list(self.ledger.open.values()):
            key = alarm.key
            if (key.condition in OF_THE_SERVICES) != are_services:
                continue
            if alarm.raised.run != now.run and not are_services:
                self._clear(alarm, now, stored("Its run is over."))
            elif key not in watched or not self._rules[key.condition].enabled:
                self._clear(alarm, now, stored("This is no longer watched."))
        for key, observation in watched.items():
            if any(self._is_settled(related, now) for related in (key, *_graver(key))):
                self._time(observation, now.t)
            elif self._rules[key.condition].enabled:
                self._follow(now, observation)

    def end_run(self, now: Instant) -> None:
        """Clear what is open, since a drill or a recording has ended."""
        self._timers.clear()
        for alarm in list(self.ledger.open.values()):
            if alarm.key.condition is not Condition.WRONG_SITE_FILE:
                self._clear(alarm, now, stored("Its run is over."))

    def escalate(self, now: Instant) -> None:
        """Whatever nobody has answered in time, by either clock, unless it is shelved."""
        shelf = self.ledger.shelf(now.wall)
        for alarm in list(self.ledger.open.values()):
            if alarm.state is not AlarmState.RAISED or alarm.key in shelf:
                continue
            waited = now.wall - alarm.raised.wall
            if alarm.key.condition not in OF_THE_SERVICES and now.run == alarm.raised.run:
                waited = max(waited, now.t - alarm.raised.t)
            if (
                alarm.is_shelved
                or waited > self._rules[alarm.key.condition].escalate_after - EPSILON
            ):
                self._record(replace(alarm, state=AlarmState.ESCALATED, at=now, is_shelved=False))

    def acknowledge(self, now: Instant, alarm_id: str, *, by: str, reason: str = "") -> Alarm:
        """An alarm that is acknowledged or cleared already is returned as it is."""
        alarm = self.ledger.alarms.get(alarm_id)
        if alarm is None:
            raise InputError(stored("There is no alarm with this id."))
        if alarm.needs_an_answer:
            self._record(
                replace(alarm, state=AlarmState.ACKNOWLEDGED, at=now, by=by, reason=reason)
            )
        return self.ledger.alarms[alarm_id]

    def shelve(
        self, now: Instant, name: str, key: Key, seconds: float, *, by: str, reason: str
    ) -> Shelving:
        """Keep a key's alarms quiet, once for each `name`. 0 seconds take it off the shelf."""
        if name not in self.ledger.shelvings:
            if not 0 <= seconds <= LONGEST_SHELF:
                raise InputError(stored("An alarm can be shelved for up to 12 hours."))
            if seconds and not reason.strip():
                raise InputError(stored("Say why this alarm is shelved."))
            until = now.wall + seconds
            self._record(Shelving(id=name, key=key, at=now, until=until, by=by, reason=reason))
        return self.ledger.shelvings[name]

    def _is_settled(self, key: Key, now: Instant) -> bool:
        """Whether the log has already dealt with this instant."""
        newest = self.ledger.newest.get(key)
        if newest is None or key.condition in OF_THE_SERVICES:
            return False
        then = newest.at if newest.state is AlarmState.CLEARED else newest.raised
        is_set_back = (
            not now.run and then.t > now.wall + SET_BACK and then.wall > now.wall + SET_BACK
        )
        return then.run == now.run and now.t <= then.t and not is_set_back

    def _follow(self, now: Instant, observation: Observation) -> None:
        key, alarm = observation.key, self.ledger.open_for(observation.key)
        rule, timers = self._rules[key.condition], self._timers[key]
        clock = now.wall if key.condition in OF_THE_SERVICES else now.t
        is_back = _lasted(timers.seen, clock) > rule.clear_after + LONGEST_GAP
        self._time(observation, clock)
        if any(map(self.ledger.open_for, _graver(key))):
            if alarm:
                self._clear(alarm, now, stored("A graver alarm has taken its place."))
            return
        # An old acknowledgement must not silence what comes back after a time out of sight.
        if (
            alarm
            and is_back
            and observation.evidence is Evidence.PRESENT
            and not alarm.needs_an_answer
        ):
            self._clear(alarm, now, stored("It was out of sight, and is raised anew."))
        elif alarm and _lasted(timers.gone, clock) >= rule.clear_after:
            self._clear(alarm, now)
        elif not alarm and _lasted(timers.present, clock) >= rule.delay:
            is_overtaken = any(self._timers[other].present is not None for other in _graver(key))
            if not is_overtaken:
                self._raise(now, key, timers.finding(), clock)

    def _time(self, observation: Observation, clock: float) -> None:
        timers, evidence = self._timers[observation.key], observation.evidence
        if evidence is Evidence.PRESENT:
            timers.present = clock if timers.present is None else timers.present
            timers.finding = observation.finding
        if evidence in (Evidence.PRESENT, Evidence.IN_DEADBAND):
            timers.gone, timers.seen = None, clock
        else:
            gone = clock if timers.gone is None else timers.gone
            timers.present, timers.gone = None, gone if evidence is Evidence.GONE else None

    def _pass_time(self, t: float) -> None:
        if not 0 <= t - self._t <= LONGEST_GAP:
            for key, timers in self._timers.items():
                if key.condition not in OF_THE_SERVICES:
                    timers.present = timers.gone = None
        self._t = t

    def _raise(self, now: Instant, key: Key, finding: Finding, clock: float) -> None:
        # Two replicas that overlap for a moment give the same alarm the same id.
        facts = self._site, now.run, key.condition.value, key.subject, clock
        alarm = Alarm(
            id=hashlib.sha256(repr(facts).encode()).hexdigest()[:32],
            key=key,
            severity=self._rules[key.condition].severity,
            finding=finding,
            raised=now,
            at=now,
            is_shelved=key in self.ledger.shelf(now.wall),
        )
        self._record(alarm)

    def _clear(self, alarm: Alarm, now: Instant, reason: str = "") -> None:
        if now.run != alarm.raised.run:
            now = alarm.at._replace(wall=now.wall)
        self._record(replace(alarm, state=AlarmState.CLEARED, at=now, reason=reason))

    def _record(self, record: AlarmRecord) -> None:
        self._publish(record)
        self.ledger.add(record)


def _lasted(since: float | None, clock: float) -> float:
    return -math.inf if since is None else clock - since + EPSILON


def _graver(key: Key) -> list[Key]:
    return [Key(condition, key.subject) for condition in SUPERSEDED_BY.get(key.condition, ())]
