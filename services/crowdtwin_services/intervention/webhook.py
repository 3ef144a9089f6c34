"""Tells signs and staff of each executed plan, by a signed HTTP call that is retried."""

import hashlib
import hmac
import http.client
import json
import logging
import os
import time
from collections.abc import Sequence
from urllib.parse import urlsplit, urlunsplit

from google.protobuf.json_format import MessageToDict

from crowdtwin.errors import InputError, UnavailableError
from crowdtwin.site.site import Site
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import BusMessage

SECRET = "CROWDTWIN_WEBHOOK_SECRET"
FORMAT_VERSION = 1
TIMEOUT = 5.0
FIRST_PAUSE, LONGEST_PAUSE = 0.25, 8.0
GIVE_UP_SECONDS = 120.0
"""After the decision. A sign that got an older instruction would mislead."""

log = logging.getLogger(__name__)


def webhook_secret(site: Site) -> bytes:
    """The secret that signs a site's calls."""
    if not os.environ.get(SECRET):
        problem = f"calls are signed. Set {SECRET} to a secret that the receiver shares."
        raise InputError(problem, file=site.name, place="advice.webhook")
    return os.fsencode(os.environ[SECRET])


class Webhook:
    """Calls are made in order, and an execution is committed only once it is delivered."""

    def __init__(self, node: Node, secret: bytes, site: Site) -> None:
        self._stop, self._secret, self._site = node.stop, secret, site
        self._errors = node.metrics.errors.labels("webhook")

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        for message in messages:
            if isinstance(message, pb.Execution) and message.accepted:
                self._deliver(message)

    def _deliver(self, execution: pb.Execution) -> None:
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
        body, pause, failure = json.dumps(content).encode(), FIRST_PAUSE, "it is too old"
        while time.time() < execution.decided_at + GIVE_UP_SECONDS:
            if not (failure := self._post(execution.id, body)):
                return
            self._errors.inc()
            if self._stop.wait(pause):
                raise UnavailableError("The webhook has not been delivered yet.")
            pause = min(2 * pause, LONGEST_PAUSE)
        log.error("The webhook of %s missed %s: %s.", self._site.name, execution.id, failure)

    def _post(self, name: str, body: bytes) -> str:
        """What went wrong, or nothing. Redirects are not followed."""
        stamp = str(int(time.time()))
        signature = hmac.new(self._secret, f"{stamp}.".encode() + body, hashlib.sha256).hexdigest()
        headers = {
            "Content-Type": "application/json",
            "Crowdtwin-Id": name,
            "Crowdtwin-Timestamp": stamp,
            "Crowdtwin-Signature": f"sha256={signature}",
        }
        url = urlsplit(str(self._site.advice.webhook))
        secure = url.scheme == "https"
        connect = http.client.HTTPSConnection if secure else http.client.HTTPConnection
        connection = connect(url.netloc, timeout=TIMEOUT)
        try:
            target = urlunsplit(("", "", url.path or "/", url.query, ""))
            connection.request("POST", target, body, headers)
            status = connection.getresponse().status
        except (OSError, http.client.HTTPException) as error:
            return type(error).__name__
        finally:
            connection.close()
        return "" if 200 <= status < 300 else f"status {status}"
