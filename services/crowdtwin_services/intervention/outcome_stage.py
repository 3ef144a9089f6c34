"""Gives every execution its outcome, from the log alone, so that a restart loses none."""

from collections.abc import Sequence

import grpc

from crowdtwin.clock import EPSILON, is_outdated
from crowdtwin.errors import UnavailableError
from crowdtwin.guidance.pacing import OFFER_SECONDS, SETTLE_SECONDS
from crowdtwin.learning.outcome import Band, compare
from crowdtwin.site.site import Site
from crowdtwin_services.intervention.simulation_client import SimulationClient
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.track_window import logged_between
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.advice import encode_outcome
from crowdtwin_services.wire.topics import BusMessage
from crowdtwin_services.wire.tracks import header_at, observed_densities


class OutcomeStage:
    """An execution is settled after a minute, or when the next plan or the run's end comes."""

    def __init__(self, node: Node, simulation: SimulationClient, site: Site) -> None:
        self._journal, self._simulation, self._site = node.journal, simulation, site.name
        self._known = {outcome.id for outcome in node.journal.history(pb.Outcome, site.name)}
        self._open: list[pb.Execution] = []
        for execution in node.journal.history(pb.Execution, site.name):
            self._add(execution)
        self._now = node.journal.last(pb.Tracks, site.name)

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        for message in messages:
            if isinstance(message, pb.Execution):
                self._add(message)
            elif isinstance(message, pb.Tracks) and self._is_newer(message.header):
                self._now = message
        for execution in list(self._open):
            if (stop := self._end_of(execution)) is not None:
                self._journal.publish(self._settle(execution, stop))
                self._open.remove(execution)

    def _add(self, execution: pb.Execution) -> None:
        if execution.id not in self._known:
            self._known.add(execution.id)
            self._open.append(execution)

    def _is_newer(self, header: pb.Header) -> bool:
        if self._now is None:
            return True
        now = self._now.header
        return header.t >= now.t if header.run == now.run else not is_outdated(header.run, now.run)

    def _end_of(self, execution: pb.Execution) -> float | None:
        """The site time up to which an execution is followed, once that time has come."""
        header = execution.header
        later = self._open[self._open.index(execution) + 1 :]
        ends = [e.header.t for e in later if e.accepted and e.header.run == header.run]
        stop = min([header.t + SETTLE_SECONDS, *ends])
        if self._now is None or is_outdated(self._now.header.run, header.run):
            return None
        if self._now.header.run != header.run or self._now.header.t > stop - EPSILON:
            return stop
        return self._now.header.t if self._now.last else None

    def _settle(self, execution: pb.Execution, stop: float) -> pb.Outcome:
        header = execution.header
        start, ahead, bands = self._expectation(execution)
        steps = logged_between(self._journal, pb.Tracks, header, start, stop)
        observed = {step.header.t - start: observed_densities(step.zones) for step in steps}
        outcome = encode_outcome(compare(ahead, bands, observed, seconds=stop - start))
        outcome.header.CopyFrom(header_at(header, stop))
        outcome.id, outcome.accepted = execution.id, execution.accepted
        outcome.instruction, outcome.start = execution.instruction, start
        outcome.cut_short |= stop < header.t + SETTLE_SECONDS - EPSILON
        return outcome

    def _expectation(self, execution: pb.Execution) -> tuple[float, list[float], dict[str, Band]]:
        """What the twin expected of the decision, from what it knew when that was made."""
        t = execution.header.t
        known = logged_between(self._journal, pb.Outlook, execution.header, t - OFFER_SECONDS, t)
        if not known:
            return t, [], {}
        outlook = known[-1]
        if execution.accepted:
            try:
                delay = max(t - outlook.header.t, 0.0)
                outlook = self._simulation.try_plan(outlook.header, execution.plan, delay)
            except grpc.RpcError as error:
                if error.code() in (grpc.StatusCode.NOT_FOUND, grpc.StatusCode.INVALID_ARGUMENT):
                    return t, [], {}
                raise UnavailableError("The simulation service does not answer.") from error
        bands = {z.zone: Band(z.low, z.median, z.high) for z in outlook.zones if z.median}
        return outlook.header.t, list(outlook.ahead), bands
