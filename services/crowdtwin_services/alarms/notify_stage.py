"""Tells the receivers under `notify` of a site's events. The log says who has had which."""

import hashlib
import json
import os
import re
import ssl
import time
from collections.abc import Callable, Collection, Sequence
from functools import partial

from crowdtwin.errors import InputError
from crowdtwin.languages.messages import speaking
from crowdtwin.site.alarms import SEVERITIES
from crowdtwin.site.notify import Receiver
from crowdtwin.site.site import Site
from crowdtwin_services.alarms.outbox import GIVE_UP_SECONDS, Outbox, Post
from crowdtwin_services.record.events import KINDS, Event, read_events
from crowdtwin_services.runtime.net.signed_post import SECRET, Failure, SignedPost
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import BusMessage

FLUSH_SECONDS = 10.0
LOOK_BACK = 600.0
"""Seconds before the last reading from which events are read again, for clocks that differ."""

Send = Callable[[Event], Failure | None]


class Notifier:
    """Makes each site's stage. Raises `InputError` for a receiver that cannot be used."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._stages: dict[str, _NotifyStage] = {}
        for site in node.sites.values():
            _check(site)
        node.on_change(_check)

    def stage(self, site: Site) -> "_NotifyStage":
        """See `ConsumerSpec.make_stage`."""
        if before := self._stages.get(site.name):
            for _, _, outbox in before.outboxes:
                outbox.join()
        self._stages[site.name] = _NotifyStage(self._node, site)
        return self._stages[site.name]

    def flush(self) -> None:
        """At the end of a run, give the receivers that work the time to get all."""
        deadline = time.monotonic() + FLUSH_SECONDS
        for stage in list(self._stages.values()):
            for _, _, outbox in stage.outboxes:
                outbox.flush(deadline)


class _NotifyStage:
    def __init__(self, node: Node, site: Site) -> None:
        self._node, self._site = node, site
        self._read_at = dict.fromkeys(KINDS.values(), time.time() - GIVE_UP_SECONDS)
        self.outboxes: list[tuple[Receiver, float, Outbox]] = []
        if not site.notify:
            return
        marks = list(node.journal.history(pb.Delivery, site.name))
        try:
            for index, receiver in enumerate(site.notify):
                self._open(index, receiver, marks)
            self._read(list(KINDS.values()))
        except BaseException:
            self.close()
            raise

    def handle(self, messages: Sequence[BusMessage]) -> None:
        # Messages only say that there is news: the log has when each was published.
        kinds = {name for kind, name in KINDS.items() if any(isinstance(m, kind) for m in messages)}
        if kinds and self.outboxes:
            self._read(kinds)
        for index, (_, _, outbox) in enumerate(self.outboxes):
            self._node.metrics.notification_wait.labels(self._site.name, index).set(
                outbox.wait_seconds
            )

    def close(self) -> None:
        for _, _, outbox in self.outboxes:
            outbox.close()

    def _open(self, index: int, receiver: Receiver, marks: list[pb.Delivery]) -> None:
        node, site, name = self._node, self._site.name, _receiver_id(receiver)
        mark = partial(pb.Delivery, header=pb.Header(site=site), receiver=name)
        own = [each for each in marks if each.receiver == name]
        if not own:
            own = [mark(since=node.loaded_at[site])]
            node.journal.publish(own[0])
        counted = {
            result: node.metrics.notifications.labels(site, index, result)
            for result in ("delivered", "missed")
        }

        def settle(event: Event, is_delivered: bool) -> None:
            counted["delivered" if is_delivered else "missed"].inc()
            node.journal.publish(mark(event_id=event.id))

        post = Post(f"notify.{index} of {site}", _sender(self._site, index), settle)
        self.outboxes.append((receiver, own[0].since, Outbox(post, (m.event_id for m in own))))

    def _read(self, kinds: Collection[str]) -> None:
        site, now = self._site, time.time()
        since = min(now, *(self._read_at[kind] for kind in kinds)) - LOOK_BACK
        events = read_events(
            self._node.journal, site.name, since=since, kinds=kinds, is_drill=site.is_drill
        )
        for receiver, start, outbox in self.outboxes:
            outbox.add(e for e in events if e.time >= start and _is_wanted(e, receiver))
        self._read_at |= dict.fromkeys(kinds, now)


def _is_wanted(event: Event, receiver: Receiver) -> bool:
    if receiver.kinds and event.kind not in receiver.kinds:
        return False
    if not isinstance(alarm := event.record, pb.Alarm):
        return True
    is_slight = alarm.severity in SEVERITIES[: SEVERITIES.index(receiver.severity)]
    return not (alarm.shelved or is_slight) and event.state in (receiver.states or [event.state])


def _receiver_id(receiver: Receiver) -> str:
    """Without the login, so that a new password loses no event and is not stored as a hash."""
    address = re.sub(r"//.*@", "//", receiver.written)
    facts = address, receiver.kinds, receiver.states, receiver.severity
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _check(site: Site) -> None:
    names = [_receiver_id(receiver) for receiver in site.notify]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise InputError(
                "this receiver is listed twice. Delete one.",
                file=site.name,
                place=f"notify.{index}",
            )
        _sender(site, index)


def _sender(site: Site, index: int) -> Send:
    receiver = site.notify[index]

    def body(event: Event) -> bytes:
        with speaking(site.language):
            return json.dumps(event.fields(site)).encode()

    try:
        address, tls = receiver.address, ssl.create_default_context(cafile=receiver.ca_file)
    except InputError as error:
        raise InputError(
            error.problem, file=site.name, place=f"notify.{index}.{receiver.protocol}"
        ) from None
    except OSError:
        problem = "this is no PEM file that can be read. Give its whole path."
        raise InputError(problem, file=site.name, place=f"notify.{index}.ca_file") from None
    if receiver.webhook:
        post = SignedPost(address, os.fsencode(os.environ.get(SECRET, "")), tls)
        return lambda event: post.send(event.id, body(event))
    from crowdtwin_services.alarms.mqtt import MqttPublisher

    broker = MqttPublisher(address, tls)
    return lambda event: broker.send(site.name, event.kind, body(event))
