"""Simulation: every few seconds, runs the crowd ahead from the live state."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from crowdtwin.forecast.forecast import Forecast
from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.active_plans import Executed
from crowdtwin.twin.live_outlook import LiveOutlook
from crowdtwin.twin.outlook_trigger import OutlookTrigger
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import MEMORY, Situation
from crowdtwin_services.runtime.bus.consumer import ConsumerSpec
from crowdtwin_services.runtime.latest_worker import LatestWorker
from crowdtwin_services.runtime.model_registry.active_model import ActiveModel
from crowdtwin_services.runtime.model_registry.retraining import attach_retraining
from crowdtwin_services.runtime.model_registry.versions import SIMULATOR
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.track_window import TrackWindow
from crowdtwin_services.simulation.accuracy import OutlookAccuracy
from crowdtwin_services.simulation.servicer import SimulationServicer
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.outlooks import encode_outlook
from crowdtwin_services.wire.plans import executed_plans
from crowdtwin_services.wire.start_states import encode_start_state
from crowdtwin_services.wire.topics import BusMessage
from crowdtwin_services.wire.tracks import SIGHTS, decode_forecast, decode_site_view

TRAINER = "crowdtwin.learning.calibrate_simulator:retrain"


def attach(node: Node) -> None:
    """Run the simulation service in `node`."""
    servicer = SimulationServicer(node)
    kinds = pb.Tracks, pb.Forecast, pb.Execution, pb.ModelEvent
    node.consume(
        ConsumerSpec(
            "simulation", kinds, partial(_OutlookStage, node, node.worker("outlook"), servicer)
        )
    )
    attach_retraining(node, SIMULATOR, TRAINER, from_tracks=True)
    node.spawn("loading the simulator", partial(_warm_up, node))
    node.rpc.add("Simulation", servicer)


def _warm_up(node: Node) -> None:
    """Load the kernels and compute each floor's fields before the first tracks need them."""
    for site in node.sites.values():
        situation = Situation.read(
            site, Tracks.empty(), 0.0, executed=(), fit=SimulatorFit.of(site)
        )
        situation.look_ahead(site, runs=1)


class _OutlookStage:
    def __init__(
        self, node: Node, worker: LatestWorker, servicer: SimulationServicer, site: Site
    ) -> None:
        self._node, self._worker, self._servicer, self._site = node, worker, servicer, site
        self._recent = TrackWindow(node.journal, site.name, MEMORY + 10.0)
        self._executions = {e.id: e for e in node.journal.history(pb.Execution, site.name)}
        self._fit = ActiveModel(node, site.name, SIMULATOR, partial(SimulatorFit.of, site))
        self._accuracy = OutlookAccuracy(node.metrics.outlook_error.labels(site.name))
        self._forecasts: list[pb.Forecast] = []
        self._run, self._trigger = self._recent.run, OutlookTrigger()

    def handle(self, messages: Sequence[BusMessage]) -> None:
        for message in messages:
            if isinstance(message, pb.Tracks):
                self._step(message)
            elif isinstance(message, pb.Forecast):
                self._forecasts = [*self._forecasts[-16:], message]
                self._trigger.hear_of_forecast()
            elif isinstance(message, pb.Execution):
                self._executions[message.id] = message
            elif isinstance(message, pb.ModelEvent):
                self._fit.add(message)
        forecasts = {f.header.t: f for f in self._forecasts if f.header.run == self._run}
        if (t := self._trigger.take(self._recent.t, forecasts)) is not None:
            self._submit(t, forecasts.get(t))

    def _step(self, step: pb.Tracks) -> None:
        self._recent.add(step)
        self._accuracy.observe(step)
        if self._recent.run != self._run:
            self._run, self._trigger = self._recent.run, OutlookTrigger()
        if step.header.run == self._run and not step.last:
            self._trigger.step(step.header.t, decode_site_view(step).count)

    def _submit(self, t: float, forecast: pb.Forecast | None) -> None:
        if steps := self._recent.between(t - MEMORY, t):
            executed, fit = executed_plans(self._executions.values(), self._run), self._fit
            job = partial(self._look, forecast, steps, executed, fit.model, fit.version)
            self._worker.submit(self._site.name, job)

    def _look(
        self,
        forecast: pb.Forecast | None,
        steps: list[pb.Tracks],
        executed: tuple[Executed, ...],
        fit: SimulatorFit,
        version: int,
    ) -> None:
        now = steps[-1]
        site, header = self._site.started_at(now.started), now.header
        views = [decode_site_view(step) for step in steps]
        live = LiveOutlook.of(site, views, executed=executed, fit=fit, forecast=_decoded(forecast))
        sights = {name: SIGHTS[sight] for name, sight in live.sights.items()}
        message = encode_outlook(header, live.outlook, live.situation, sights, version)
        message.start_state.CopyFrom(encode_start_state(live.situation))
        message.started = now.started
        message.unseen, message.undercounted = now.unseen, now.undercounted
        self._servicer.remember(message)
        self._node.journal.publish(message)
        self._accuracy.expect(message)
        for zone in message.zones:
            if zone.peaks:
                self._node.metrics.zone_risk.labels(site.name, zone.zone).set(zone.chance)
            else:
                self._node.metrics.zone_risk.remove(site.name, zone.zone)


def _decoded(message: pb.Forecast | None) -> Forecast | None:
    """The forecast, unless it is malformed."""
    with suppress(ValueError):
        return decode_forecast(message) if message else None
    return None
