"""The gRPC side of alarms and of the record."""

import math
import time
import uuid
from collections.abc import Iterator

import grpc

from crowdtwin.errors import InputError
from crowdtwin_services.record.periods import Period, keep
from crowdtwin_services.record.stored_alarms import read_alarms
from crowdtwin_services.runtime.net.inboxes import (
    MAX_NAME_LENGTH,
    Inboxes,
    caller_name,
    checked_text,
)
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.alarms import decode_alarm_records, encode_alarm, encode_shelving

Context = grpc.ServicerContext


class AlarmsServicer:
    """The `Alarms` servicer."""

    def __init__(self, node: Node, inboxes: Inboxes) -> None:
        self._node, self._inboxes = node, inboxes

    def ListAlarms(self, request: pb.SiteRequest, context: Context) -> pb.AlarmList:
        site = self._node.site(request.site).name
        ledger = read_alarms(self._node.journal, site)
        return pb.AlarmList(
            alarms=(encode_alarm(site, alarm) for alarm in ledger.open.values()),
            shelvings=(encode_shelving(site, each) for each in ledger.shelf(time.time()).values()),
        )

    def WatchAlarms(self, request: pb.SiteRequest, context: Context) -> Iterator[pb.Alarm]:
        site = self._node.site(request.site).name
        with self._inboxes.watch(pb.Alarm, site, context) as news:
            ledger = read_alarms(self._node.journal, site)
            yield from [encode_alarm(site, alarm) for alarm in ledger.open.values()]
            for message in news:
                assert isinstance(message, pb.Alarm)
                before = ledger.alarms.get(message.id)
                for record in decode_alarm_records([message]):
                    ledger.add(record)
                if ledger.alarms.get(message.id) is not before:
                    yield message

    def Acknowledge(self, request: pb.AcknowledgeRequest, context: Context) -> pb.Alarm:
        return self._inboxes.ask(self._decision(request, context)).alarm

    def Shelve(self, request: pb.ShelveRequest, context: Context) -> pb.Shelving:
        decision = self._decision(request, context)
        decision.shelve_seconds = request.seconds
        return self._inboxes.ask(decision).shelving

    def AddNote(self, request: pb.NoteRequest, context: Context) -> pb.Note:
        site, journal = self._node.site(request.site).name, self._node.journal
        if not (text := checked_text(request.text, "text")):
            raise InputError("this note is empty. Write something.", place="text")
        newest = journal.last(pb.Tracks, site)
        is_played = newest is not None and newest.header.run > 0
        note = pb.Note(
            header=newest.header if newest and is_played else pb.Header(site=site, t=time.time()),
            id=uuid.uuid4().hex,
            by=self._name(request.by, context),
            text=text,
            about=request.about[:MAX_NAME_LENGTH],
        )
        journal.publish(note)
        return note

    def KeepIncident(self, request: pb.IncidentRequest, context: Context) -> pb.Incident:
        if not math.isfinite(request.stop - request.start):
            raise InputError("give finite times.", place="start")
        period = Period(
            self._node.site(request.site).name, request.run, request.start, request.stop
        )
        by, title = self._name(request.by, context), checked_text(request.title, "title")
        return keep(self._node.journal, period, by=by, title=title)

    def _decision(
        self, request: pb.AcknowledgeRequest | pb.ShelveRequest, context: Context
    ) -> pb.AlarmDecision:
        return pb.AlarmDecision(
            header=pb.Header(site=self._node.site(request.site).name),
            id=uuid.uuid4().hex,
            by=self._name(request.by, context),
            reason=checked_text(request.reason, "reason"),
            alarm_id=request.alarm_id[:MAX_NAME_LENGTH],
        )

    def _name(self, given: str, context: Context) -> str:
        if not (name := caller_name(self._node, context, given)):
            raise InputError("say who does this.", place="by")
        return name
