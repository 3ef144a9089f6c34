"""From camera tracks to the steps of a site, each with its zones' readings."""

from collections.abc import Iterable
from dataclasses import replace

from crowdtwin.clock import EPSILON, is_outdated
from crowdtwin.site.site import Site
from crowdtwin.twin.crowd_hazards import HazardKind
from crowdtwin.twin.site_monitor import SiteMonitor, StepReading
from crowdtwin.twin.zone_readings import Sight
from crowdtwin.vision.multicamera.merge import ViewMerger
from crowdtwin.vision.view import SiteView
from crowdtwin_services.runtime.metrics import Metrics
from crowdtwin_services.runtime.track_window import TrackWindow
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import executed_plans
from crowdtwin_services.wire.tracks import decode_camera_view, encode_site_view


class Joiner:
    """Goes on after the steps in `recent`, so that a restart repeats no step and no id."""

    def __init__(
        self, site: Site, metrics: Metrics, recent: TrackWindow, executions: Iterable[pb.Execution]
    ) -> None:
        self._site, self._metrics = site, metrics
        self._run = recent.run
        self._merger = ViewMerger(site)
        steps = recent.between(float("-inf"), recent.t)
        self._first_id = max((max(step.ids) + 1 for step in steps if step.ids), default=0)
        started = steps[-1].started if steps else 0.0
        self._monitor = SiteMonitor(site, live=recent.run == 0, started=started, t=recent.t)
        self._executions = {execution.id: execution for execution in executions}
        self._read_executions()

    def hear(self, execution: pb.Execution) -> None:
        """Take in a decision, which may have opened or closed exits."""
        self._executions[execution.id] = execution
        self._read_executions()

    def add(self, message: pb.CameraTracks) -> list[pb.Tracks]:
        """The steps that a camera's message completes."""
        header, simulated = message.header, self._site.is_drill
        if is_outdated(header.run, self._run):
            return []
        if header.run != self._run:
            self._run, self._first_id, self._merger = header.run, 0, ViewMerger(self._site)
            self._monitor = SiteMonitor(self._site, live=header.run == 0)
            self._read_executions()
        if message.last:
            return [pb.Tracks(header=header, simulated=simulated, last=True)]
        views = self._merge(message)
        return [self._step(header, v) for v in views if v.t > self._monitor.t + EPSILON]

    def _step(self, header: pb.Header, view: SiteView) -> pb.Tracks:
        reading = self._monitor.read(view, self._executed)
        step = encode_site_view(header, view, reading, simulated=self._site.is_drill)
        step.started = self._monitor.started
        self._export(reading)
        self._metrics.counted_people.labels(self._site.name).set(view.field.total)
        return step

    def _read_executions(self) -> None:
        self._executed = executed_plans(self._executions.values(), self._run)

    def _merge(self, message: pb.CameraTracks) -> list[SiteView]:
        view = decode_camera_view(message)
        if self._site.is_drill:
            return [SiteView.whole(view.t, view.ids, view.xy)]
        return [replace(step, ids=step.ids + self._first_id) for step in self._merger.add(view)]

    def _export(self, step: StepReading) -> None:
        metrics = self._metrics
        metrics.shut_in.labels(self._site.name).set(step.shut_in)
        metrics.dense_spot.labels(self._site.name).set(step.dense_spot or 0.0)
        metrics.crowd_pressure.labels(self._site.name).set(step.pressure)
        for kind in HazardKind:
            is_shown = any(hazard.kind is kind for hazard in step.hazards)
            metrics.crowd_hazard.labels(self._site.name, kind.value).set(is_shown)
        for line, crossed in step.lines.items():
            metrics.line_crossings.labels(self._site.name, line, "right").inc(crossed.to_the_right)
            metrics.line_crossings.labels(self._site.name, line, "left").inc(crossed.to_the_left)
        for zone, reading in step.zones.items():
            labels = self._site.name, zone
            metrics.zone_seen.labels(*labels).set(reading.count is not None)
            metrics.zone_lower_bound.labels(*labels).set(reading.sight is Sight.AT_LEAST)
            for gauge, value in (
                (metrics.zone_people, reading.count),
                (metrics.zone_density, reading.density),
                (metrics.zone_error, None if reading.count is None else reading.error),
            ):
                if value is None:
                    gauge.remove(*labels)
                else:
                    gauge.labels(*labels).set(value)
