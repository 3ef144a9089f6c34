"""The one writer of a site's advice and executions: the library's advice loop on the bus."""

import threading
import time
from collections.abc import Sequence
from functools import partial

import grpc

from crowdtwin.errors import InputError
from crowdtwin.guidance.advice_ledger import Execution, OfferState, Record
from crowdtwin.guidance.advice_loop import AdviceLoop
from crowdtwin.guidance.advice_search import AdviceSearch
from crowdtwin.guidance.adviser import Findings
from crowdtwin.languages.messages import stored
from crowdtwin.site.site import Site
from crowdtwin_services.intervention.simulation_client import SimulationClient
from crowdtwin_services.intervention.stored_ledger import read_ledger
from crowdtwin_services.runtime.latest_worker import LatestWorker
from crowdtwin_services.runtime.model_registry.active_model import ActiveModel
from crowdtwin_services.runtime.model_registry.versions import POLICY
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.advice import (
    decode_record,
    decode_status,
    encode_execution,
    encode_offer,
)
from crowdtwin_services.wire.outlooks import decode_assessment
from crowdtwin_services.wire.plans import decode_plan
from crowdtwin_services.wire.topics import BusMessage

SILENT_SECONDS = 15.0
"""Wall-clock seconds without tracks after which advice cannot be accepted: the site's clock has
stopped, so it would never expire."""


class AdviceStage:
    """Decodes messages for the loop, runs its searches in a worker, and publishes its records."""

    def __init__(
        self, node: Node, worker: LatestWorker, simulation: SimulationClient, site: Site
    ) -> None:
        self._journal, self._worker, self._simulation = node.journal, worker, simulation
        self._site, self._lock = site, threading.Lock()
        self._loop = AdviceLoop(site, read_ledger(node.journal, site.name), self._publish)
        self._policy = ActiveModel(node, site.name, POLICY, bytes)
        self._heard = time.monotonic()
        self._outlook = node.journal.last(pb.Outlook, site.name)
        # Prometheus sees no increase in a counter that is born at 1.
        self._entered = {s: node.metrics.advice.labels(site.name, s.value) for s in OfferState}
        if newest := node.journal.last(pb.Tracks, site.name):
            self._loop.step(decode_status(newest))

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        with self._lock:
            for message in messages:
                if isinstance(message, pb.Advice | pb.Execution):
                    self._loop.ledger.add(decode_record(message))
                elif isinstance(message, pb.Tracks):
                    if self._loop.step(decode_status(message)):
                        self._heard = time.monotonic()
                elif isinstance(message, pb.Outlook):
                    self._outlook = message
                elif isinstance(message, pb.Decision):
                    self._answer(message)
                elif isinstance(message, pb.Heartbeat) and message.paused:
                    self._heard = time.monotonic()
                elif isinstance(message, pb.ModelEvent):
                    self._policy.add(message)
            if self._outlook and any(isinstance(message, pb.Outlook) for message in messages):
                self._consider(self._outlook)

    def _consider(self, outlook: pb.Outlook) -> None:
        run = outlook.header.run
        if self._loop.is_ready(run, outlook.header.t) and (
            search := self._loop.consider(run, decode_assessment(outlook))
        ):
            self._worker.submit(self._site.name, partial(self._search, search, None))

    def _answer(self, decision: pb.Decision) -> None:
        try:
            match decision.WhichOneof("request"):
                case "accept_advice" | "reject_advice" as request:
                    self._decide(decision, getattr(decision, request), request == "accept_advice")
                case "done":
                    plan = decode_plan(decision.done)
                    done = self._loop.record_action(
                        decision.id, plan, by=decision.by, reason=decision.reason
                    )
                    self._confirm(decision, done)
                case "end":
                    self._confirm(
                        decision,
                        self._loop.end(
                            decision.id, decision.end, by=decision.by, reason=decision.reason
                        ),
                    )
                case "proposed":
                    self._propose(decision)
        except InputError as error:
            self._reply(decision, pb.Receipt(refusal=str(error)))

    def _decide(self, decision: pb.Decision, offer_id: str, accept: bool) -> None:
        ledger = self._loop.ledger
        is_open = any(offer.id == offer_id for offer in ledger.open_offers)
        if accept and is_open and offer_id not in ledger.executions:
            self._require_tracks()
        self._confirm(
            decision,
            self._loop.decide(offer_id, accept=accept, by=decision.by, reason=decision.reason),
        )

    def _propose(self, decision: pb.Decision) -> None:
        self._require_tracks()
        if self._outlook is None or self._outlook.header.run != self._loop.now.run:
            raise InputError(stored("There is no outlook yet to try the plan against."))
        assessment = decode_assessment(self._outlook)
        search = self._loop.propose(decode_plan(decision.proposed), assessment)
        job = partial(self._search, search, decision)
        self._worker.submit(self._site.name, job, key=decision.id)

    def _search(self, search: AdviceSearch, proposal: pb.Decision | None) -> None:
        """Try plans. It takes seconds, so it runs in the worker and holds no lock meanwhile."""
        start = pb.Header(site=self._site.name, run=search.run, t=search.assessment.t)
        try:
            try_plans = partial(self._simulation.try_plans, start, search.delay)
            found = search.find(try_plans, policy=self._policy.model)
            scores = "".join(
                " " + stored("This plan: {phrase}", phrase=score.in_words)
                for score in found.proposals
            )
            refusal = (
                stored("Neither this plan nor any other clearly beats doing nothing.") + scores
            )
        except (InputError, grpc.RpcError) as error:
            if proposal is None:
                raise
            found = Findings(None)
            refusal = str(error.details() if isinstance(error, grpc.RpcError) else error)
        with self._lock:
            offer = self._loop.conclude(search, found)
            if proposal and offer:
                self._reply(proposal, pb.Receipt(advice=encode_offer(self._site.name, offer)))
            elif proposal:
                self._reply(proposal, pb.Receipt(refusal=refusal))

    def _publish(self, record: Record) -> None:
        if isinstance(record, Execution):
            self._journal.publish(encode_execution(self._site.name, record))
        else:
            self._journal.publish(encode_offer(self._site.name, record))
            self._entered[record.state].inc()

    def _confirm(self, decision: pb.Decision, done: Execution) -> None:
        self._reply(decision, pb.Receipt(execution=encode_execution(self._site.name, done)))

    def _reply(self, decision: pb.Decision, receipt: pb.Receipt) -> None:
        now = self._loop.now
        receipt.header.CopyFrom(pb.Header(site=self._site.name, run=now.run, t=now.t))
        receipt.decision_id = decision.id
        self._journal.publish(receipt)

    def _require_tracks(self) -> None:
        if self._loop.now.ended or time.monotonic() - self._heard > SILENT_SECONDS:
            raise InputError(
                stored("No tracks are coming from this site, so nothing can be advised.")
            )
