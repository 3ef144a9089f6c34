"""A site's steps, forecasts and reports in; its outlooks out."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

from crowdtwin.clock import EPSILON
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import Executed
from crowdtwin.twin.demand.calls import Schedule
from crowdtwin.twin.live_outlook import LiveOutlook, read_situation
from crowdtwin.twin.outlook_trigger import OutlookTrigger
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import MEMORY
from crowdtwin_services.runtime.latest_worker import LatestWorker
from crowdtwin_services.runtime.model_registry.active_model import ActiveModel
from crowdtwin_services.runtime.model_registry.versions import SIMULATOR, SITE
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.track_window import TrackWindow
from crowdtwin_services.simulation.accuracy import OutlookAccuracy
from crowdtwin_services.simulation.pushed_demand import RecentReports
from crowdtwin_services.simulation.servicer import SimulationServicer
from crowdtwin_services.simulation.site_learning import SiteLearning
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.demands import decode_reports
from crowdtwin_services.wire.outlooks import add_long_outlook, encode_outlook
from crowdtwin_services.wire.past_outlooks import past_outlook
from crowdtwin_services.wire.plans import executed_plans
from crowdtwin_services.wire.start_states import encode_start_state
from crowdtwin_services.wire.topics import BusMessage
from crowdtwin_services.wire.tracks import SIGHTS, decode_forecast, decode_site_view

log = logging.getLogger(__name__)


class OutlookStage:
    """Decides when an outlook is due. The worker makes it, and alone touches the twin."""

    def __init__(
        self,
        node: Node,
        worker: LatestWorker,
        servicer: SimulationServicer,
        schedules: Mapping[str, Schedule],
        site: Site,
    ) -> None:
        self._node, self._worker, self._servicer, self._site = node, worker, servicer, site
        self._recent = TrackWindow(node.journal, site.name, MEMORY + 10.0)
        self._executions = {e.id: e for e in node.journal.history(pb.Execution, site.name)}
        self._fit = ActiveModel(node, site.name, SIMULATOR, partial(SimulatorFit.of, site))
        self._accuracy = OutlookAccuracy(node.metrics.outlook_error.labels(site.name))
        self._reports = RecentReports(node.journal, site.name)
        self._learning, self._is_failing = SiteLearning(node, site, schedules[site.name]), False
        self._forecasts: list[pb.Forecast] = []
        self._run, self._trigger = self._recent.run, OutlookTrigger()
        self._offer: pb.Advice | None = None

    def handle(self, messages: Sequence[BusMessage]) -> None:
        """See `Stage.handle`."""
        for message in messages:
            if isinstance(message, pb.Tracks):
                self._step(message)
            elif isinstance(message, pb.Forecast):
                self._forecasts = [*self._forecasts[-16:], message]
                self._trigger.hear_of_forecast()
            elif isinstance(message, pb.Advice):
                self._hear_of(message)
            elif isinstance(message, pb.Execution):
                self._executions[message.id] = message
            elif isinstance(message, pb.ModelEvent):
                self._fit.add(message)
                if message.model == SITE:
                    self._worker.submit(
                        self._site.name, self._learning.follow_the_log, key="versions"
                    )
            elif isinstance(message, pb.DemandReport):
                self._reports.add(message)
        forecasts = {f.header.t: f for f in self._forecasts if f.header.run == self._run}
        if (t := self._trigger.take(self._recent.t, forecasts)) is not None:
            self._submit(t, forecasts.get(t))

    def _hear_of(self, advice: pb.Advice) -> None:
        if advice.state == pb.AdviceState.ADVICE_STATE_OFFERED:
            self._offer = advice
        elif self._offer and self._offer.id == advice.id:
            self._offer = None

    def _is_advising(self, t: float) -> bool:
        """An offer that ends at this very step is over, though word of that is still to come."""
        if not (offer := self._offer) or offer.header.run != self._run:
            return False
        return t < min(offer.accepts_itself or offer.expires, offer.expires) - EPSILON

    def _step(self, step: pb.Tracks) -> None:
        self._recent.add(step)
        self._accuracy.observe(step)
        if self._recent.run != self._run:
            self._run, self._trigger = self._recent.run, OutlookTrigger()
        if step.header.run == self._run and not step.last:
            t, people = step.header.t, decode_site_view(step).count
            self._trigger.step(t, people, is_advising=self._is_advising(t))
        elif step.header.run == self._run:
            self._worker.submit(
                self._site.name, partial(self._learning.settle, judges=True), key="end"
            )

    def _submit(self, t: float, forecast: pb.Forecast | None) -> None:
        if steps := self._recent.between(t - MEMORY, t):
            executed, fit = executed_plans(self._executions.values(), self._run), self._fit
            reports = self._reports.at(self._run, t)
            job = partial(self._look, forecast, steps, executed, reports, fit.model, fit.version)
            self._worker.submit(self._site.name, partial(job, self._trigger))

    def _look(
        self,
        forecast: pb.Forecast | None,
        steps: list[pb.Tracks],
        executed: tuple[Executed, ...],
        reports: list[pb.DemandReport],
        fit: SimulatorFit,
        version: int,
        trigger: OutlookTrigger,
    ) -> None:
        now = steps[-1]
        site, header = self._site.started_at(now.started), now.header
        views = [decode_site_view(step) for step in steps]
        paths = _decoded(forecast)
        look_ahead = partial(self._servicer.replicas.look_ahead, header, now.started)
        try:
            live = self._learning.twin(header).look(
                views,
                executed=executed,
                fit=fit,
                forecast=paths,
                reports=decode_reports(reports),
                started=now.started,
                look_ahead=look_ahead,
            )
        except Exception as error:
            self._note_failure(error)
            situation = read_situation(site, views, executed=executed, fit=fit, forecast=paths)
            live = LiveOutlook.of(site, views[-1], situation, look_ahead)
        else:
            self._is_failing = False
        trigger.hear_of_outlook(is_calm=live.is_calm)
        sights = {name: SIGHTS[sight] for name, sight in live.sights.items()}
        message = encode_outlook(header, live.outlook, live.situation, sights, version)
        add_long_outlook(message, live.long)
        message.start_state.CopyFrom(encode_start_state(live.situation))
        message.started = now.started
        message.unseen, message.undercounted = now.unseen, now.undercounted
        self._servicer.remember(message)
        self._node.journal.publish(message)
        self._node.journal.publish(past_outlook(message, self._node.journal.folding))
        self._accuracy.expect(message)
        metrics = self._node.metrics
        for zone in message.zones:
            for gauge, value, is_known in (
                (metrics.zone_risk, zone.chance, bool(zone.peaks)),
                (metrics.zone_early_warning, zone.long.warning, zone.HasField("long")),
            ):
                if is_known:
                    gauge.labels(site.name, zone.zone).set(value)
                else:
                    gauge.remove(site.name, zone.zone)

    def _note_failure(self, error: Exception) -> None:
        self._node.metrics.errors.labels("long-outlook").inc()
        if not self._is_failing:
            message = "%s gets no long outlook; the next minutes' warnings go on. %.500s"
            log.error(message, self._site.name, error, exc_info=True)
        self._is_failing = True


def _decoded(message: pb.Forecast | None) -> Forecast | None:
    """The forecast, unless it is malformed."""
    with suppress(ValueError):
        return decode_forecast(message) if message else None
    return None
