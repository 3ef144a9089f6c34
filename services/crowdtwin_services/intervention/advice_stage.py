"""The one writer of a site's advice and executions: offers, expiry and decisions."""

import threading
import time
import uuid
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import grpc

from crowdtwin.crowd.plan import Plan
from crowdtwin.errors import InputError
from crowdtwin.guidance.adviser import Advice
from crowdtwin.guidance.instructions import instruction
from crowdtwin.guidance.pacing import OFFER_SECONDS, Pacing
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import Executed
from crowdtwin_services.intervention.ledger import OFFERED, Ledger
from crowdtwin_services.intervention.simulation_client import SimulationClient
from crowdtwin_services.runtime.latest_worker import LatestWorker
from crowdtwin_services.runtime.model_registry.active_model import ActiveModel
from crowdtwin_services.runtime.model_registry.versions import POLICY
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.track_window import EPSILON, is_outdated
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.advice import encode_advice
from crowdtwin_services.wire.plans import decode_plan, executed_plans
from crowdtwin_services.wire.situations import decode_situation
from crowdtwin_services.wire.topics import BusMessage
from crowdtwin_services.wire.tracks import decode_shape, header_at

SILENT_SECONDS = 15.0
"""Wall-clock seconds without tracks after which advice cannot be accepted: the site's clock has
stopped, so it would never expire."""

State = pb.AdviceState


class AdviceStage:
    """Whatever it does it first publishes, so the log is always ahead of its memory."""

    def __init__(
        self, node: Node, worker: LatestWorker, trials: SimulationClient, site: Site
    ) -> None:
        self._node, self._worker, self._simulation, self._site = node, worker, trials, site
        self._lock = threading.Lock()
        self._ledger = Ledger(node.journal, site.name)
        self._policy = ActiveModel(node, site.name, POLICY, bytes)
        self._pacing = Pacing()
        self._now = pb.Tracks(header=pb.Header(site=site.name), last=True)
        self._heard = time.monotonic()
        self._outlook = node.journal.last(pb.Outlook, site.name)
        self._vetted: dict[str, tuple[bytes, bytes, int]] = {}
        # Prometheus sees no increase in a counter that is born at 1.
        self._entered = {
            state: node.metrics.advice.labels(site.name, name.rpartition("_")[2].lower())
            for name, state in State.items()
            if state
        }
        if newest := node.journal.last(pb.Tracks, site.name):
            self._tick(newest)

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        with self._lock:
            for message in messages:
                if isinstance(message, pb.Advice | pb.Execution):
                    self._ledger.add(message)
                elif isinstance(message, pb.Tracks):
                    self._tick(message)
                elif isinstance(message, pb.Outlook):
                    self._outlook = message
                elif isinstance(message, pb.Decision):
                    self._answer(message)
                elif isinstance(message, pb.ModelEvent):
                    self._policy.add(message)
            if any(isinstance(message, pb.Outlook) for message in messages):
                self._consider()

    def _tick(self, step: pb.Tracks) -> None:
        header, before = step.header, self._now.header
        if is_outdated(header, before.run) or (header.run == before.run and header.t < before.t):
            return
        if header.run != before.run or self._now.last:
            self._pacing = Pacing()
            for execution in self._ledger.executions.values():
                if execution.header.run == header.run:
                    self._pace(execution)
        self._now, self._heard = step, time.monotonic()
        for advice in self._ledger.offers:
            self._review(advice)

    def _review(self, advice: pb.Advice) -> None:
        now = self._now.header
        if execution := self._ledger.executions.get(advice.id):
            self._close_as_decided(advice, execution)
        elif self._now.last or advice.header.run != now.run or now.t > advice.expires - EPSILON:
            self._close(advice, State.ADVICE_STATE_EXPIRED)
        elif objection := self._objection(advice):
            self._close(advice, State.ADVICE_STATE_WITHDRAWN, objection)
        elif advice.HasField("accepts_itself") and now.t > advice.accepts_itself - EPSILON:
            self._decide(
                advice, accept=True, by="the drill" if self._site.is_drill else "crowdtwin"
            )

    def _objection(self, advice: pb.Advice) -> str:
        if any(executed.t > advice.offered for executed in self._executed()):
            return "Another plan was executed meanwhile."
        sight = self._now.unseen, self._now.undercounted, advice.header.run
        if self._vetted.get(advice.id) == sight:
            return ""
        self._vetted = {advice.id: sight}
        return self._rules().objection(decode_plan(advice.plan), advice.effect.zone)

    def _consider(self) -> None:
        outlook, now = self._outlook, self._now.header
        if outlook is None or outlook.header.run != now.run or self._now.last:
            return
        t = outlook.header.t
        warns = any(zone.warning for zone in outlook.zones) and now.t < t + OFFER_SECONDS / 2
        if not warns or self._ledger.offers or not self._pacing.may_try(t):
            return
        if not decode_situation(self._site, outlook).too_little_history:
            self._pacing.tried(t)
            self._worker.submit(self._site.name, partial(self._seek, outlook, None))

    def _answer(self, decision: pb.Decision) -> None:
        try:
            match decision.WhichOneof("request"):
                case "accept_advice" | "reject_advice" as request:
                    accept = request == "accept_advice"
                    execution = self._take(getattr(decision, request), accept, decision.by)
                    self._reply(decision, pb.Receipt(execution=execution))
                case "done":
                    self._reply(decision, pb.Receipt(execution=self._record(decision)))
                case "proposed":
                    self._require_tracks()
                    if self._outlook is None or self._outlook.header.run != self._now.header.run:
                        raise InputError("There is no outlook yet to try the plan against.")
                    job = partial(self._seek, self._outlook, decision)
                    self._worker.submit(self._site.name, job, key=decision.id)
        except InputError as error:
            self._reply(decision, pb.Receipt(refusal=str(error)))

    def _take(self, advice_id: str, accept: bool, by: str) -> pb.Execution:
        if execution := self._ledger.executions.get(advice_id):
            if execution.accepted == accept:
                return execution
            verb = "accepted" if execution.accepted else "rejected"
            raise InputError(f"This advice was already {verb} by {execution.by}.")
        advice = self._ledger.advice.get(advice_id)
        if advice is None:
            raise InputError("There is no advice with this id.")
        if advice.state != OFFERED:
            raise InputError(f"This advice is no longer on offer. {advice.reason}".strip())
        if accept:
            self._require_tracks()
        return self._decide(advice, accept=accept, by=by)

    def _decide(self, advice: pb.Advice, *, accept: bool, by: str) -> pb.Execution:
        execution = self._execute(advice.id, advice.plan, accept, by)
        self._close_as_decided(advice, execution)
        return execution

    def _record(self, decision: pb.Decision) -> pb.Execution:
        if decision.id not in self._ledger.executions:
            if self._now.last:
                raise InputError("This site is not running.")
            self._execute(decision.id, decision.done, True, decision.by)
            for advice in self._ledger.offers:
                self._close(advice, State.ADVICE_STATE_WITHDRAWN, "Staff acted on their own.")
        return self._ledger.executions[decision.id]

    def _execute(self, name: str, plan: pb.Plan, accepted: bool, by: str) -> pb.Execution:
        execution = pb.Execution(
            header=self._now.header,
            id=name,
            accepted=accepted,
            by=by,
            decided_at=time.time(),
            plan=plan,
            instruction=instruction(decode_plan(plan)),
        )
        self._publish(execution)
        self._pace(execution)
        return execution

    def _seek(self, outlook: pb.Outlook, proposal: pb.Decision | None) -> None:
        """Try plans. It takes seconds, so it runs in the worker and holds no lock meanwhile."""
        with self._lock:
            rules, refused = self._rules(), self._pacing.refused(outlook.header.t)
        # The trials start from the outlook's count, which may have been worse than the present one.
        undercounted = rules.undercounted | decode_shape(outlook.undercounted)
        rules = replace(rules, undercounted=undercounted)
        proposed: list[Plan] = [decode_plan(proposal.proposed)] if proposal else []
        try:
            found = self._simulation.advise(
                rules.site,
                outlook,
                rules,
                policy=self._policy.model,
                proposed=proposed,
                refused=refused,
            )
            refusal = "Neither this plan nor any other clearly beats doing nothing."
        except (InputError, grpc.RpcError) as error:
            if proposal is None:
                raise
            found = None
            refusal = str(error.details() if isinstance(error, grpc.RpcError) else error)
        with self._lock:
            advice = found and self._offer(outlook, found, asked=proposal is not None)
            if proposal is not None:
                receipt = pb.Receipt(advice=advice) if advice else pb.Receipt(refusal=refusal)
                self._reply(proposal, receipt)

    def _offer(self, outlook: pb.Outlook, found: Advice, *, asked: bool) -> pb.Advice | None:
        header = outlook.header
        advice = encode_advice(header, found)
        if any(zone.sight == pb.Sight.SIGHT_AT_LEAST for zone in outlook.zones):
            advice.benefit += " Not everyone is counted, so the densities may be higher."
        advice.id, advice.expires = uuid.uuid4().hex, header.t + OFFER_SECONDS
        settings = self._site.advice
        if settings.accept == "automatic" or (settings.accept is None and self._site.is_drill):
            advice.accepts_itself = header.t + settings.accept_after
        now = self._now.header
        overtaken = self._now.last or now.run != header.run or now.t >= advice.expires
        if overtaken or self._objection(advice) or (self._ledger.offers and not asked):
            return None
        for earlier in self._ledger.offers:
            self._close(earlier, State.ADVICE_STATE_WITHDRAWN, "Newer advice replaces it.")
        self._publish(advice)
        return advice

    def _close_as_decided(self, advice: pb.Advice, execution: pb.Execution) -> None:
        accepted, rejected = State.ADVICE_STATE_ACCEPTED, State.ADVICE_STATE_REJECTED
        self._close(advice, accepted if execution.accepted else rejected)

    def _close(self, advice: pb.Advice, state: pb.AdviceState.ValueType, reason: str = "") -> None:
        closed = pb.Advice.FromString(advice.SerializeToString())
        closed.state, closed.reason = state, reason
        if advice.header.run == self._now.header.run:
            closed.header.CopyFrom(header_at(advice.header, self._now.header.t))
        self._publish(closed)

    def _publish(self, message: pb.Advice | pb.Execution) -> None:
        self._node.journal.publish(message)
        self._ledger.add(message)
        if isinstance(message, pb.Advice):
            self._entered[message.state].inc()

    def _reply(self, decision: pb.Decision, receipt: pb.Receipt) -> None:
        receipt.header.CopyFrom(self._now.header)
        receipt.decision_id = decision.id
        self._node.journal.publish(receipt)

    def _require_tracks(self) -> None:
        if self._now.last or time.monotonic() - self._heard > SILENT_SECONDS:
            raise InputError("No tracks are coming from this site, so nothing can be advised.")

    def _pace(self, execution: pb.Execution) -> None:
        plan = decode_plan(execution.plan)
        self._pacing.decided(execution.header.t, plan, accepted=execution.accepted)

    def _executed(self) -> tuple[Executed, ...]:
        return executed_plans(self._ledger.executions.values(), self._now.header.run)

    def _rules(self) -> SafetyRules:
        now = self._now
        doubtful = decode_shape(now.unseen), decode_shape(now.undercounted)
        site = self._site.started_at(now.started)
        return SafetyRules(site, self._executed(), now.header.t, *doubtful)
