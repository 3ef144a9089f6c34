"""The gRPC side of intervention. Any replica can take a call: it passes through the bus."""

import queue
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import grpc

from crowdtwin.crowd.plan import ChangeInflow
from crowdtwin.crowd.validation import check_plan
from crowdtwin.errors import InputError, UnavailableError
from crowdtwin.guidance.advice_ledger import AdviceLedger
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import still_matters
from crowdtwin_services.intervention.stored_ledger import read_ledger
from crowdtwin_services.runtime.net.grpc_server import CallRefusedError
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.advice import encode_execution, encode_offer
from crowdtwin_services.wire.plans import decode_plan
from crowdtwin_services.wire.topics import BusMessage

LISTED = 100
MAX_NAME_LENGTH = 80
RECEIPT_SECONDS = 45.0
MAX_WATCHERS = 128
"""Open `WatchExecutions` streams. Each holds one of the server's threads."""


class InterventionServicer:
    """The `Intervention` servicer, and the stage that hears the answers to its calls."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._listeners: list[Callable[[BusMessage], None]] = []
        self._watchers = threading.BoundedSemaphore(MAX_WATCHERS)

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """Pass receipts and executions to the calls that wait for them."""
        for message in messages:
            for listener in list(self._listeners):
                listener(message)

    def ListAdvice(self, request: pb.SiteRequest, context: grpc.ServicerContext) -> pb.AdviceList:
        site = self._node.site(request.site).name
        offers = list(reversed(read_ledger(self._node.journal, site).offers.values()))
        return pb.AdviceList(advice=(encode_offer(site, offer) for offer in offers[:LISTED]))

    def Decide(self, request: pb.DecideRequest, context: grpc.ServicerContext) -> pb.Execution:
        if not request.HasField("accept"):
            raise InputError("say true to accept, or false to reject.", place="accept")
        decision = self._decision(request, context)
        field = "accept_advice" if request.accept else "reject_advice"
        setattr(decision, field, request.advice_id[:MAX_NAME_LENGTH])
        return self._ask(decision).execution

    def Propose(self, request: pb.PlanRequest, context: grpc.ServicerContext) -> pb.Advice:
        decision = self._decision(request, context)
        decision.proposed.CopyFrom(_executable(self._node.site(request.site), request.plan))
        return self._ask(decision).advice

    def Record(self, request: pb.PlanRequest, context: grpc.ServicerContext) -> pb.Execution:
        decision = self._decision(request, context)
        decision.done.CopyFrom(_executable(self._node.site(request.site), request.plan))
        return self._ask(decision).execution

    def End(self, request: pb.EndRequest, context: grpc.ServicerContext) -> pb.Execution:
        decision = self._decision(request, context)
        decision.end = request.execution_id[:MAX_NAME_LENGTH]
        return self._ask(decision).execution

    def WatchExecutions(
        self, request: pb.SiteRequest, context: grpc.ServicerContext
    ) -> Iterator[pb.Execution]:
        site = self._node.site(request.site).name
        if not self._watchers.acquire(blocking=False):
            raise CallRefusedError(grpc.StatusCode.RESOURCE_EXHAUSTED, "Too many open streams.")
        try:
            with self._inbox(
                lambda m: isinstance(m, pb.Execution) and m.header.site == site
            ) as new:
                ledger = read_ledger(self._node.journal, site)
                yield from self._in_force(site, ledger)
                sent = set(ledger.executions)
                while context.is_active() and not self._node.stop.is_set():
                    try:
                        execution = new.get(timeout=0.5)
                    except queue.Empty:
                        continue
                    assert isinstance(execution, pb.Execution)
                    if execution.accepted and execution.id not in sent:
                        sent.add(execution.id)
                        yield execution
        finally:
            self._watchers.release()

    def _in_force(self, site: str, ledger: AdviceLedger) -> list[pb.Execution]:
        now = self._node.journal.last(pb.Tracks, site)
        if now is None or now.last:
            return []
        executed = ledger.executed(now.header.run)
        return [
            encode_execution(site, done)
            for index, done in enumerate(ledger.accepted(now.header.run))
            if still_matters(executed, index, now.header.t)
        ]

    def _decision(
        self,
        request: pb.DecideRequest | pb.PlanRequest | pb.EndRequest,
        context: grpc.ServicerContext,
    ) -> pb.Decision:
        by = self._node.rpc.caller(context).name or " ".join(request.by.split()) or "operator"
        if len(by) > MAX_NAME_LENGTH or not by.isprintable():
            raise InputError(f"give a name of up to {MAX_NAME_LENGTH} characters.", place="by")
        header = pb.Header(site=self._node.site(request.site).name)
        return pb.Decision(header=header, id=uuid.uuid4().hex, by=by)

    def _ask(self, decision: pb.Decision) -> pb.Receipt:
        with self._inbox(
            lambda m: isinstance(m, pb.Receipt) and m.decision_id == decision.id
        ) as box:
            self._node.journal.publish(decision)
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


def _executable(site: Site, message: pb.Plan) -> pb.Plan:
    plan = decode_plan(message)
    if not plan or any(isinstance(action, ChangeInflow) for action in plan):
        raise InputError("give one or more actions that staff can carry out.", place="plan")
    check_plan(site, plan)
    return message
