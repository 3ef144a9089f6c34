"""Alarms have no process of their own. Fusion and intervention both run them, in one group of
readers, so whichever is left takes over a site and can report the other's silence."""

from functools import partial

from crowdtwin_services.alarms.alarm_stage import KINDS, PATIENCE, AlarmStage
from crowdtwin_services.alarms.notify_stage import Notifier
from crowdtwin_services.alarms.servicer import AlarmsServicer
from crowdtwin_services.record import events
from crowdtwin_services.runtime.bus.consumer import ConsumerSpec
from crowdtwin_services.runtime.net.inboxes import Inboxes
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

MOST_WATCHERS = 64


def attach(node: Node) -> Notifier:
    """Run alarms and notifications in `node`. Raises at once for a receiver that cannot be used."""
    notifier = Notifier(node)
    node.consume(ConsumerSpec("alarms", KINDS, partial(AlarmStage, node), patience=PATIENCE))
    kinds = *events.KINDS, pb.Heartbeat
    node.consume(ConsumerSpec("notify", kinds, notifier.stage, slow=True))

    inboxes = Inboxes(node, MOST_WATCHERS)
    answers = pb.Receipt, pb.Alarm
    node.consume(ConsumerSpec("alarm-receipts", answers, lambda _: inboxes, shared=False))
    node.rpc.add("Alarms", AlarmsServicer(node, inboxes))
    return notifier
