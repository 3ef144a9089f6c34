"""From camera tracks to the steps of a site, each with its zones' readings."""

from collections.abc import Iterable
from dataclasses import replace

import shapely

from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import open_exits
from crowdtwin.twin.egress import shut_in
from crowdtwin.twin.zone_readings import Sight, ZoneMeter, ZoneReading
from crowdtwin.vision.multicamera.merge import ViewMerger
from crowdtwin.vision.view import SiteView
from crowdtwin_services.runtime.metrics import Metrics
from crowdtwin_services.runtime.track_window import EPSILON, TrackWindow, is_outdated
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import executed_plans
from crowdtwin_services.wire.tracks import decode_camera_view, encode_site_view

LONGEST_BREAK = 600.0
"""Seconds without steps after which the watching of a live site, and its timetable, start anew."""


class Joiner:
    """Goes on after the steps in `recent`, so that a restart repeats no step and no id."""

    def __init__(
        self, site: Site, metrics: Metrics, recent: TrackWindow, executions: Iterable[pb.Execution]
    ) -> None:
        self._site, self._metrics, self._meter = site, metrics, ZoneMeter(site)
        self._run, self._t = recent.run, recent.t
        self._merger = ViewMerger(site)
        steps = recent.between(float("-inf"), recent.t)
        self._first_id = max((max(step.ids) + 1 for step in steps if step.ids), default=0)
        self._started = steps[-1].started if steps else 0.0
        self._executions = {execution.id: execution for execution in executions}
        self._retime()

    def hear(self, execution: pb.Execution) -> None:
        """Take in a decision, which may have opened or closed exits."""
        self._executions[execution.id] = execution
        self._retime()

    def add(self, message: pb.CameraTracks) -> list[pb.Tracks]:
        """The steps that a camera's message completes."""
        header, simulated = message.header, self._site.is_drill
        if is_outdated(header, self._run):
            return []
        if header.run != self._run:
            self._run, self._t, self._first_id = header.run, float("-inf"), 0
            self._merger, self._started = ViewMerger(self._site), 0.0
            self._retime()
        if message.last:
            return [pb.Tracks(header=header, simulated=simulated, last=True)]
        return [self._step(header, v) for v in self._merge(message) if v.t > self._t + EPSILON]

    def _step(self, header: pb.Header, view: SiteView) -> pb.Tracks:
        if header.run == 0 and (not self._started or view.t - self._t > LONGEST_BREAK):
            self._started = view.t
            self._retime()
        self._t, readings = view.t, self._meter.read(view)
        step = encode_site_view(header, view, readings, simulated=self._site.is_drill)
        exits = open_exits(self._timed, self._executed, view.t)
        step.started, step.shut_in = self._started, shut_in(self._site, view.xy, exits)
        self._metrics.shut_in.labels(self._site.name).set(step.shut_in)
        self._export(readings)
        return step

    def _retime(self) -> None:
        self._timed = self._site.started_at(self._started)
        self._executed = executed_plans(self._executions.values(), self._run)

    def _merge(self, message: pb.CameraTracks) -> list[SiteView]:
        view = decode_camera_view(message)
        if self._site.is_drill:
            return [SiteView(view.t, view.ids, view.xy, shapely.Polygon(), shapely.Polygon())]
        return [replace(step, ids=step.ids + self._first_id) for step in self._merger.add(view)]

    def _export(self, readings: dict[str, ZoneReading]) -> None:
        metrics = self._metrics
        for zone, reading in readings.items():
            labels = self._site.name, zone
            metrics.zone_seen.labels(*labels).set(reading.count is not None)
            metrics.zone_lower_bound.labels(*labels).set(reading.sight is Sight.AT_LEAST)
            for gauge, value in (
                (metrics.zone_people, reading.count),
                (metrics.zone_density, reading.density),
            ):
                if value is None:
                    gauge.remove(*labels)
                else:
                    gauge.labels(*labels).set(value)
