"""Simulation: on each beat, runs the crowd ahead from the live state."""

from collections.abc import Sequence
from functools import partial

from crowdtwin.guidance.pacing import Cadence, live_runs
from crowdtwin.guidance.site_fit import SiteFit
from crowdtwin.guidance.situation import MEMORY, Situation
from crowdtwin.guidance.standing import Executed
from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks
from crowdtwin_services.runtime.consumer import Reading
from crowdtwin_services.runtime.in_use import ModelInUse
from crowdtwin_services.runtime.newest import NewestWorker
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.recent import EPSILON, RecentSteps, unbroken
from crowdtwin_services.runtime.retraining import attach_retraining
from crowdtwin_services.runtime.shelf import SIMULATOR
from crowdtwin_services.simulation.accuracy import OutlookAccuracy
from crowdtwin_services.simulation.what_if import WhatIf
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.outlooks import encode_outlook
from crowdtwin_services.wire.plans import executed_plans
from crowdtwin_services.wire.situations import encode_situation
from crowdtwin_services.wire.topics import BusMessage
from crowdtwin_services.wire.tracks import decode_forecast, decode_tracks

TEACHER = "crowdtwin.guidance.teach_simulator:teach"


def attach(node: Node) -> None:
    """Run the simulation service in `node`."""
    what_if = WhatIf(node)
    kinds = pb.Tracks, pb.Forecast, pb.Execution, pb.ModelEvent
    node.consume(
        Reading("simulation", kinds, partial(_Twin, node, node.worker("outlook"), what_if))
    )
    attach_retraining(node, SIMULATOR, TEACHER, from_tracks=True)
    node.spawn("loading the simulator", partial(_warm_up, node))
    node.rpc.add("Simulation", what_if)


def _warm_up(node: Node) -> None:
    """Load the kernels and compute each floor's fields before the first tracks need them."""
    for site in node.sites.values():
        situation = Situation.read(site, Tracks.empty(), 0.0, executed=(), fit=SiteFit.of(site))
        situation.look_ahead(site, runs=1)


class _Twin:
    def __init__(self, node: Node, worker: NewestWorker, what_if: WhatIf, site: Site) -> None:
        self._node, self._worker, self._what_if, self._site = node, worker, what_if, site
        self._recent = RecentSteps(node.journal, site.name, MEMORY + 10.0)
        self._executions = {e.id: e for e in node.journal.history(pb.Execution, site.name)}
        self._fit = ModelInUse(node, site.name, SIMULATOR, partial(SiteFit.of, site))
        self._accuracy = OutlookAccuracy(node.metrics.outlook_error.labels(site.name))
        self._forecasts: list[pb.Forecast] = []
        self._run, self._cadence = self._recent.run, Cadence()

    def handle(self, messages: Sequence[BusMessage]) -> None:
        for message in messages:
            if isinstance(message, pb.Tracks):
                self._recent.add(message)
                self._accuracy.observe(message)
            elif isinstance(message, pb.Forecast):
                self._forecasts = [*self._forecasts[-16:], message]
            elif isinstance(message, pb.Execution):
                self._executions[message.id] = message
            elif isinstance(message, pb.ModelEvent):
                self._fit.add(message)
        if self._recent.run != self._run:
            self._run, self._cadence = self._recent.run, Cadence()
        # A forecast may overtake its tracks, since they are different topics.
        for forecast in list(self._forecasts):
            if forecast.header.run == self._run and forecast.header.t <= self._recent.t + EPSILON:
                self._forecasts.remove(forecast)
                if self._cadence.is_due(forecast.header.t, len(forecast.ids)):
                    self._submit(forecast)

    def _submit(self, forecast: pb.Forecast) -> None:
        t = forecast.header.t
        if steps := self._recent.between(t - MEMORY, t):
            executed = executed_plans(self._executions.values(), self._run)
            job = partial(self._look, forecast, steps, executed, self._fit.model, self._fit.version)
            self._worker.submit(self._site.name, job)

    def _look(
        self,
        forecast: pb.Forecast,
        steps: list[pb.Tracks],
        executed: tuple[Executed, ...],
        fit: SiteFit,
        version: int,
    ) -> None:
        site, header = self._site, forecast.header
        situation = Situation.read(
            site,
            decode_tracks(unbroken(steps)),
            header.t,
            executed=executed,
            fit=fit,
            forecast=decode_forecast(forecast),
        )
        outlook = situation.look_ahead(site, runs=live_runs(len(situation.state.ids)))
        sights = dict.fromkeys(site.zones, pb.Sight.SIGHT_NO_DATA)
        sights |= {zone.zone: zone.sight for zone in steps[-1].zones}
        message = encode_outlook(header, outlook, situation, sights, version)
        message.situation, message.unseen = encode_situation(situation), steps[-1].unseen
        self._what_if.remember(message)
        self._node.journal.publish(message)
        self._accuracy.expect(message)
        for zone in message.zones:
            if zone.peaks:
                self._node.metrics.zone_risk.labels(site.name, zone.zone).set(zone.chance)
            else:
                self._node.metrics.zone_risk.remove(site.name, zone.zone)
