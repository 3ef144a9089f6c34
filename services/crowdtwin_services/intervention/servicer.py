"""The gRPC side of intervention. Any replica can take a call: it passes through the bus."""

import uuid
from collections.abc import Iterator

import grpc

from crowdtwin.crowd.plan import ChangeInflow
from crowdtwin.crowd.validation import check_plan
from crowdtwin.errors import InputError
from crowdtwin.guidance.advice_ledger import AdviceLedger
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import still_matters
from crowdtwin_services.intervention.stored_ledger import read_ledger
from crowdtwin_services.runtime.net.inboxes import (
    MAX_NAME_LENGTH,
    Inboxes,
    caller_name,
    checked_text,
)
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.advice import encode_execution, encode_offer
from crowdtwin_services.wire.plans import decode_plan

LISTED = 100


class InterventionServicer:
    """The `Intervention` servicer."""

    def __init__(self, node: Node, inboxes: Inboxes) -> None:
        self._node, self._inboxes = node, inboxes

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
        return self._inboxes.ask(decision).execution

    def Propose(self, request: pb.PlanRequest, context: grpc.ServicerContext) -> pb.Advice:
        decision = self._decision(request, context)
        decision.proposed.CopyFrom(_executable(self._node.site(request.site), request.plan))
        return self._inboxes.ask(decision).advice

    def Record(self, request: pb.PlanRequest, context: grpc.ServicerContext) -> pb.Execution:
        decision = self._decision(request, context)
        decision.done.CopyFrom(_executable(self._node.site(request.site), request.plan))
        return self._inboxes.ask(decision).execution

    def End(self, request: pb.EndRequest, context: grpc.ServicerContext) -> pb.Execution:
        decision = self._decision(request, context)
        decision.end = request.execution_id[:MAX_NAME_LENGTH]
        return self._inboxes.ask(decision).execution

    def WatchExecutions(
        self, request: pb.SiteRequest, context: grpc.ServicerContext
    ) -> Iterator[pb.Execution]:
        site = self._node.site(request.site).name
        with self._inboxes.watch(pb.Execution, site, context) as news:
            ledger = read_ledger(self._node.journal, site)
            yield from self._in_force(site, ledger)
            sent = set(ledger.executions)
            for execution in news:
                assert isinstance(execution, pb.Execution)
                if execution.accepted and execution.id not in sent:
                    sent.add(execution.id)
                    yield execution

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
        return pb.Decision(
            by=caller_name(self._node, context, request.by) or "operator",
            header=pb.Header(site=self._node.site(request.site).name),
            id=uuid.uuid4().hex,
            reason=checked_text(request.reason, "reason"),
        )


def _executable(site: Site, message: pb.Plan) -> pb.Plan:
    plan = decode_plan(message)
    if not plan or any(isinstance(action, ChangeInflow) for action in plan):
        raise InputError("give one or more actions that staff can carry out.", place="plan")
    check_plan(site, plan)
    return message
