"""The `Simulation` servicer. Any replica can try a plan, since an outlook carries its start."""

import threading
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping

import grpc

from crowdtwin.clock import EPSILON
from crowdtwin.crowd.validation import check_plan, require_within
from crowdtwin.errors import InputError
from crowdtwin.languages.messages import stored
from crowdtwin.twin.cadence import FEWEST_RUNS
from crowdtwin.twin.demand.calls import Schedule
from crowdtwin.twin.situation import MOST_RUNS
from crowdtwin_services.runtime.net.grpc_server import CallRefusedError
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.track_window import logged_between
from crowdtwin_services.simulation.pushed_demand import checked_report
from crowdtwin_services.simulation.replicas import Replicas
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.outlooks import encode_outlook
from crowdtwin_services.wire.plans import decode_plan
from crowdtwin_services.wire.start_states import decode_situation

REMEMBERED = 4
"""Outlooks of a site that are kept at hand. Older ones are read from the log."""

TRIALS_AT_ONCE = 3
WAIT_SECONDS = 30.0


class SimulationServicer:
    """Answers `GetOutlook`, `TryPlan`, `RunMember` and `PushDemand`."""

    def __init__(self, node: Node, schedules: Mapping[str, Schedule]) -> None:
        self._node, self._schedules = node, schedules
        self._outlooks: dict[str, deque[pb.Outlook]] = defaultdict(lambda: deque(maxlen=REMEMBERED))
        self._slots = threading.BoundedSemaphore(TRIALS_AT_ONCE)
        self.replicas = Replicas(node)
        self._duration = node.metrics.duration.labels("trial")

    def remember(self, outlook: pb.Outlook) -> None:
        """Keep an outlook at hand for the trials that may follow it."""
        self._outlooks[outlook.header.site].appendleft(outlook)

    def GetOutlook(self, request: pb.SiteRequest, context: grpc.ServicerContext) -> pb.Outlook:
        outlook = self._node.newest(pb.Outlook, request.site)
        outlook.ClearField("situation")
        outlook.ClearField("start_state")
        return outlook

    def TryPlan(self, request: pb.TryRequest, context: grpc.ServicerContext) -> pb.Outlook:
        site, plan = self._node.site(request.site), decode_plan(request.plan)
        check_plan(site, plan)
        start = self._start(request)
        runs = (
            request.runs
            if request.HasField("runs")
            else max(len(start.person_seconds), FEWEST_RUNS)
        )
        require_within(runs, 1, MOST_RUNS, "runs")
        horizon = request.horizon if request.HasField("horizon") else None
        site = site.started_at(start.started)
        situation = decode_situation(start)
        if not situation.is_of(site):
            raise InputError(stored("The site file has changed. Wait for the next outlook."))
        if not self._slots.acquire(timeout=WAIT_SECONDS):
            raise CallRefusedError(grpc.StatusCode.UNAVAILABLE, "The simulator is busy. Try again.")
        try:
            with self._duration.time():
                outlook = self.replicas.look_ahead(
                    start.header, start.started, site, situation, runs, plan, request.delay, horizon
                )
        finally:
            self._slots.release()
        sights = {zone.zone: zone.sight for zone in start.zones}
        message = encode_outlook(start.header, outlook, situation, sights, start.model_version)
        message.unseen, message.undercounted = start.unseen, start.undercounted
        message.started = start.started
        return message

    def RunMember(
        self, pieces: Iterator[pb.MemberPiece], context: grpc.ServicerContext
    ) -> pb.Member:
        return self.replicas.run_member(pieces)

    def PushDemand(
        self, request: pb.DemandRequest, context: grpc.ServicerContext
    ) -> pb.PushSummary:
        site, journal = self._node.site(request.site), self._node.journal
        journal.publish(checked_report(journal, site, self._schedules[site.name], request))
        return pb.PushSummary(messages=len(request.updates) + len(request.counts))

    def _start(self, request: pb.TryRequest) -> pb.Outlook:
        if request.HasField("t") and request.HasField("run"):
            header = pb.Header(site=request.site, run=request.run)
        else:
            newest = self._node.newest(pb.Outlook, request.site)
            if not request.HasField("t"):
                return newest
            header = newest.header
        for outlook in list(self._outlooks[request.site]):
            if outlook.header.run == header.run and abs(outlook.header.t - request.t) < EPSILON:
                return outlook
        if found := logged_between(self._node.journal, pb.Outlook, header, request.t, request.t):
            self.remember(found[0])
            return found[0]
        raise CallRefusedError(grpc.StatusCode.NOT_FOUND, "There is no outlook of that time.")
