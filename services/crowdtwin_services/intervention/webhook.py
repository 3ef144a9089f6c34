"""Tells signs and staff of each executed plan, by a signed HTTP call that is retried."""

import json
import logging
import os
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from google.protobuf.json_format import MessageToDict

from crowdtwin.errors import InputError
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import replaces
from crowdtwin_services.runtime.metrics import Metrics
from crowdtwin_services.runtime.net.signed_post import SECRET, SignedPost
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import decode_plan
from crowdtwin_services.wire.topics import BusMessage

FORMAT_VERSION = 1
FIRST_PAUSE, LONGEST_PAUSE = 0.25, 8.0
HEAD_START = 1.0
"""The longest that a new call waits for older ones, so that it arrives after them if it can."""

GIVE_UP_SECONDS = 120.0
"""After the decision. A sign that got an older instruction would mislead."""

log = logging.getLogger(__name__)


def webhook_secret(site: Site) -> bytes:
    """The secret that signs a site's calls."""
    if not os.environ.get(SECRET):
        problem = f"calls are signed. Set {SECRET} to a secret that the receiver shares."
        raise InputError(problem, file=site.name, place="advice.webhook")
    return os.fsencode(os.environ[SECRET])


@dataclass(eq=False)
class _Call:
    execution: pb.Execution
    hurry: threading.Event = field(default_factory=threading.Event)
    """Ends its pause."""

    resting: threading.Event = field(default_factory=threading.Event)
    """Set between two tries, and in the end."""

    is_over: bool = False
    is_delivered: bool = False

    @property
    def seconds_left(self) -> float:
        return self.execution.decided_at + GIVE_UP_SECONDS - time.time()


class Webhook:
    """Each execution is delivered by a thread of its own, so that a failing call holds up no other.

    A call that a newer, delivered one has replaced is not tried again: it would undo the newer.
    """

    def __init__(
        self, site: Site, post: SignedPost, metrics: Metrics, stop: threading.Event
    ) -> None:
        self._site, self._stop = site, stop
        self.post: SignedPost | None = post
        """None once the site's file no longer has a webhook."""

        self._errors = metrics.errors.labels("webhook")
        self._missed = metrics.webhook_missed.labels(site.name)
        self._calls: list[_Call] = []

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        for message in messages:
            if isinstance(message, pb.Execution) and message.accepted and self.post:
                self._start(message)

    def is_busy(self) -> bool:
        """Whether a call is still to be delivered, and so must come again after a restart."""
        return not all(call.is_over for call in self._calls)

    def _start(self, execution: pb.Execution) -> None:
        if any(call.execution.id == execution.id for call in self._calls):
            return
        kept = [call for call in self._calls if not call.is_over or call.seconds_left > 0]
        older = [call for call in kept if not call.is_over]
        call = _Call(execution)
        self._calls = [*kept, call]
        threading.Thread(target=self._run, args=(call, older), name="webhook", daemon=True).start()

    def _run(self, call: _Call, older: list[_Call]) -> None:
        deadline = time.monotonic() + HEAD_START
        for other in older:
            if not other.is_over:
                other.resting.clear()
                other.hurry.set()
                other.resting.wait(max(0.0, deadline - time.monotonic()))
        try:
            reason = self._deliver(call)
        except Exception as error:
            reason = repr(error)
        if reason and self._stop.is_set():
            return
        if reason:
            self._missed.inc()
            name, execution = self._site.name, call.execution
            message = "The webhook of %s missed %s (%r): %s."
            log.error(message, name, execution.id, execution.instruction, reason)
        call.is_delivered, call.is_over = not reason, True
        call.resting.set()

    def _deliver(self, call: _Call) -> str:
        """Why the call is given up, or an empty text once it has arrived."""
        body, pause, reason = self._body(call.execution), FIRST_PAUSE, "it is too old"
        while call.seconds_left > 0 and not self._stop.is_set():
            if self._is_replaced(call):
                return "a newer instruction has replaced it"
            if (post := self.post) is None:
                return "the site no longer has a webhook"
            call.hurry.clear()
            if not (failure := post.send(call.execution.id, body)):
                return ""
            self._errors.inc()
            reason = failure.reason
            if failure.is_final or failure.retry_after > call.seconds_left:
                break
            if pause == FIRST_PAUSE:
                log.warning("The webhook of %s failed: %s. Trying again.", self._site.name, reason)
            call.resting.set()
            self._stop.wait(max(0.0, failure.retry_after))
            call.hurry.wait(min(pause - failure.retry_after, pause))
            pause = min(2 * pause, LONGEST_PAUSE)
        return reason

    def _is_replaced(self, call: _Call) -> bool:
        calls, plan = self._calls, decode_plan(call.execution.plan)
        newer = calls[calls.index(call) + 1 :]
        return any(c.is_delivered and replaces(decode_plan(c.execution.plan), plan) for c in newer)

    def _body(self, execution: pb.Execution) -> bytes:
        content = {
            "version": FORMAT_VERSION,
            "id": execution.id,
            "site": self._site.name,
            "simulated": self._site.is_drill,
            "instruction": execution.instruction,
            "by": execution.by,
            "decided_at": execution.decided_at,
            "plan": MessageToDict(execution.plan, preserving_proto_field_name=True),
        }
        return json.dumps(content).encode()
