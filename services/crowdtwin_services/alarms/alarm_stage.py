"""The one writer of a site's alarms: the library's alarm loop on the bus."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence

from crowdtwin.alarms.alarm_loop import AlarmLoop
from crowdtwin.alarms.conditions import CrowdConditions, Observation, Prospects
from crowdtwin.alarms.ledger import Alarm, AlarmRecord, Instant
from crowdtwin.clock import EPSILON, STALE_OUTLOOK, is_outdated
from crowdtwin.errors import InputError
from crowdtwin.languages.messages import stored
from crowdtwin.site.alarms import Condition
from crowdtwin.site.site import Site
from crowdtwin_services.alarms.service_watch import ServiceWatch
from crowdtwin_services.record.stored_alarms import read_alarms
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.track_window import logged_between
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.alarms import decode_prospects, encode_alarm, encode_shelving
from crowdtwin_services.wire.topics import TOPICS, BusMessage
from crowdtwin_services.wire.tracks import decode_reading, decode_site_view

KINDS = pb.Tracks, pb.Outlook, pb.Heartbeat, pb.AlarmDecision

PATIENCE = 600.0
"""Seconds. Steps that came while no replica held the site are still read, up to this age."""


STALE_STEP = 5.0


class AlarmStage:
    """Decodes messages for the loop, and publishes its records."""

    def __init__(self, node: Node, site: Site) -> None:
        self._journal, self._metrics, self._site = node.journal, node.metrics, site
        self._loop = AlarmLoop(site, read_alarms(node.journal, site.name), self._publish)
        self._conditions = CrowdConditions(site)
        self._is_live = not all(camera.source.is_recording for camera in site.cameras.values())
        keys = (alarm.key for alarm in self._loop.ledger.open.values())
        missed = {key.subject for key in keys if key.condition is Condition.SILENT_SERVICE}
        self._services = ServiceWatch(is_live=self._is_live, missed=missed)
        self._outlooks: list[tuple[pb.Header, Prospects]] = []
        self._step: pb.Tracks | None = None
        self._newest = node.journal.last(pb.Tracks, site.name) or pb.Tracks(last=not self._is_live)
        record = node.journal.bus.last(TOPICS[pb.Tracks], site.name)
        if record and time.time() - record.stamp / 1e9 > PATIENCE:
            self._step = self._newest
        self._exported: set[tuple[str, ...]] = set()

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        for message in messages:
            if isinstance(message, pb.Heartbeat | pb.Tracks | pb.Outlook):
                self._services.hear(message)
            if isinstance(message, pb.Outlook):
                self._expect(message)
            elif isinstance(message, pb.Tracks) and self._is_news(message):
                self._read(message)
            elif isinstance(message, pb.AlarmDecision):
                self._answer(message)
        if any(isinstance(message, pb.Heartbeat) for message in messages):
            is_running = self._is_live or not self._newest.last
            self._loop.observe(self._now(), self._services.observe(is_running=is_running))
            self._loop.escalate(self._now())
            self._export()

    def _is_news(self, step: pb.Tracks) -> bool:
        header = step.header
        if is_outdated(header.run, self._newest.header.run) or bool(header.run) == self._is_live:
            return False
        if not header.run and header.t < time.time() - PATIENCE:
            return False
        if (last := self._step) is None or last.header.run != header.run:
            return True
        return not last.last and (header.t > last.header.t or step.last)

    def _read(self, step: pb.Tracks) -> None:
        if self._step is None:
            self._recall(step.header)
        self._step = self._newest = step
        now = Instant(step.header.run, step.header.t, time.time())
        if step.last:
            self._loop.end_run(now)
        else:
            self._loop.observe(now, self._observations(step))
            self._loop.escalate(now)

    def _recall(self, first: pb.Header) -> None:
        start, stop = first.t - self._loop.memory, first.t - 2 * EPSILON
        outlooks = logged_between(self._journal, pb.Outlook, first, start - STALE_OUTLOOK, stop)
        self._outlooks[:0] = [(outlook.header, decode_prospects(outlook)) for outlook in outlooks]
        for step in logged_between(self._journal, pb.Tracks, first, start, stop):
            self._loop.recall(
                Instant(first.run, step.header.t, time.time()), self._observations(step)
            )

    def _expect(self, outlook: pb.Outlook) -> None:
        newest = self._outlooks[-1][0] if self._outlooks else None
        header = outlook.header
        if newest is None or newest.run != header.run or newest.t < header.t:
            self._outlooks = [*self._outlooks[-31:], (header, decode_prospects(outlook))]

    def _observations(self, step: pb.Tracks) -> Iterator[Observation]:
        run, t = step.header.run, step.header.t
        standing = (
            p for h, p in reversed(self._outlooks) if h.run == run and 0 <= t - h.t <= STALE_OUTLOOK
        )
        view, reading = decode_site_view(step), decode_reading(step)
        return self._conditions.observe(
            view, reading, next(standing, {}), self._loop.ledger.open_for
        )

    def _now(self) -> Instant:
        header, wall = self._newest.header, time.time()
        if self._is_live:
            return Instant(0, header.t if abs(wall - header.t) < STALE_STEP else wall, wall)
        return Instant(header.run, header.t, wall)

    def _answer(self, decision: pb.AlarmDecision) -> None:
        now, site, loop = self._now(), self._site.name, self._loop
        receipt = pb.Receipt(
            header=pb.Header(site=site, run=now.run, t=now.t), decision_id=decision.id
        )
        by, reason = decision.by, decision.reason
        try:
            if not decision.HasField("shelve_seconds"):
                alarm = loop.acknowledge(now, decision.alarm_id, by=by, reason=reason)
                receipt.alarm.CopyFrom(encode_alarm(site, alarm))
            elif known := loop.ledger.alarms.get(decision.alarm_id):
                seconds = decision.shelve_seconds
                shelving = loop.shelve(now, decision.id, known.key, seconds, by=by, reason=reason)
                receipt.shelving.CopyFrom(encode_shelving(site, shelving))
            else:
                raise InputError(stored("There is no alarm with this id."))
        except InputError as error:
            receipt.refusal = str(error)
        self._journal.publish(receipt)

    def _publish(self, record: AlarmRecord) -> None:
        if isinstance(record, Alarm):
            self._journal.publish(encode_alarm(self._site.name, record))
            self._metrics.alarm_changes.labels(*self._labels(record, record.state.value)).inc()
        else:
            self._journal.publish(encode_shelving(self._site.name, record))

    def _export(self) -> None:
        ledger = self._loop.ledger
        shelf = ledger.shelf(time.time())
        counts = Counter(
            self._labels(alarm, "shelved" if alarm.key in shelf else alarm.state.value)
            for alarm in ledger.open.values()
        )
        # So that a site with no alarm has a series too, which shows that it is being watched.
        rule = self._site.alarms.rule(Condition.OVER_THRESHOLD)
        self._exported |= {
            *counts,
            (self._site.name, Condition.OVER_THRESHOLD.value, rule.severity, "raised"),
        }
        for labels in self._exported:
            self._metrics.alarms_open.labels(*labels).set(counts[labels])

    def _labels(self, alarm: Alarm, state: str) -> tuple[str, ...]:
        return self._site.name, alarm.key.condition.value, alarm.severity, state
