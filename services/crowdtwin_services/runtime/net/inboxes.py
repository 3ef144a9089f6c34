"""gRPC calls that wait for the bus: for the answer to a request, or for news to stream."""

import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import grpc

from crowdtwin.errors import InputError, UnavailableError
from crowdtwin_services.runtime.net.grpc_server import CallRefusedError
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import BusMessage

MAX_NAME_LENGTH = 80
MAX_TEXT_LENGTH = 2000
RECEIPT_SECONDS = 45.0
MAX_WATCHERS = 128
"""Open streams of one service. Each holds one of the server's threads."""


class Inboxes:
    """The stage that hears what calls wait for. Any replica can take a call."""

    def __init__(self, node: Node, most_watchers: int = MAX_WATCHERS) -> None:
        self._node = node
        self._listeners: list[Callable[[BusMessage], None]] = []
        self._watchers = threading.BoundedSemaphore(most_watchers)

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        for message in messages:
            for listener in list(self._listeners):
                listener(message)

    def ask(self, request: pb.Decision | pb.AlarmDecision) -> pb.Receipt:
        """The answer of the replica that holds the site."""
        with self._inbox(
            lambda m: isinstance(m, pb.Receipt) and m.decision_id == request.id
        ) as box:
            self._node.journal.publish(request)
            try:
                receipt = box.get(timeout=RECEIPT_SECONDS)
            except queue.Empty:
                raise UnavailableError(
                    "The request is stored but not yet answered. Look before you repeat it."
                ) from None
        assert isinstance(receipt, pb.Receipt)
        if receipt.HasField("refusal"):
            raise CallRefusedError(grpc.StatusCode.FAILED_PRECONDITION, receipt.refusal)
        return receipt

    @contextmanager
    def watch(
        self, kind: type[BusMessage], site: str, context: grpc.ServicerContext
    ) -> Iterator[Iterator[BusMessage]]:
        """A site's messages from now on, for as long as the call lasts."""

        def news() -> Iterator[BusMessage]:
            while context.is_active() and not self._node.stop.is_set():
                try:
                    yield box.get(timeout=0.5)
                except queue.Empty:
                    continue

        if not self._watchers.acquire(blocking=False):
            raise CallRefusedError(grpc.StatusCode.RESOURCE_EXHAUSTED, "Too many open streams.")
        try:
            with self._inbox(lambda m: isinstance(m, kind) and m.header.site == site) as box:
                yield news()
        finally:
            self._watchers.release()

    @contextmanager
    def _inbox(self, wanted: Callable[[BusMessage], bool]) -> Iterator[queue.Queue[BusMessage]]:
        inbox: queue.Queue[BusMessage] = queue.Queue()

        def listen(message: BusMessage) -> None:
            if wanted(message):
                inbox.put(message)

        self._listeners.append(listen)
        try:
            yield inbox
        finally:
            self._listeners.remove(listen)


def caller_name(node: Node, context: grpc.ServicerContext, given: str) -> str:
    """A named token's name, or else the one that is given."""
    by = node.rpc.caller(context).name or " ".join(given.split())
    if len(by) > MAX_NAME_LENGTH or not by.isprintable():
        raise InputError(f"give a name of up to {MAX_NAME_LENGTH} characters.", place="by")
    return by


def checked_text(text: str, place: str) -> str:
    """A reason, a note or a title."""
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"this has over {MAX_TEXT_LENGTH:,} characters. Shorten it.", place=place)
    return text.strip()
