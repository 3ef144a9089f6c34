"""From camera tracks to the steps of a site, each with its zones' readings."""

from dataclasses import replace

import shapely

from crowdtwin.guidance.sight import Reading, ZoneMeter
from crowdtwin.site.site import Site
from crowdtwin.vision.merge import ViewMerger
from crowdtwin.vision.view import SiteView
from crowdtwin_services.runtime.metrics import Metrics
from crowdtwin_services.runtime.recent import EPSILON, RecentSteps, is_outdated
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import decode_camera_view, encode_site_view


class Joiner:
    """Goes on after the steps in `recent`, so that a restart repeats no step and no id."""

    def __init__(self, site: Site, metrics: Metrics, recent: RecentSteps) -> None:
        self._site, self._metrics, self._meter = site, metrics, ZoneMeter(site)
        self._run, self._t = recent.run, recent.t
        self._merger = ViewMerger(site)
        steps = recent.between(float("-inf"), recent.t)
        self._first_id = max((max(step.ids) + 1 for step in steps if step.ids), default=0)

    def add(self, message: pb.CameraTracks) -> list[pb.Tracks]:
        """The steps that a camera's message completes."""
        header, simulated = message.header, self._site.is_drill
        if is_outdated(header, self._run):
            return []
        if header.run != self._run:
            self._run, self._t, self._first_id = header.run, float("-inf"), 0
            self._merger = ViewMerger(self._site)
        if message.last:
            return [pb.Tracks(header=header, simulated=simulated, last=True)]
        steps = []
        for view in self._merge(message):
            if view.t > self._t + EPSILON:
                self._t = view.t
                readings = self._meter.read(view)
                self._export(readings)
                steps.append(encode_site_view(header, view, readings, simulated=simulated))
        return steps

    def _merge(self, message: pb.CameraTracks) -> list[SiteView]:
        view = decode_camera_view(message)
        if self._site.is_drill:
            return [SiteView(view.t, view.ids, view.xy, shapely.Polygon(), shapely.Polygon())]
        return [replace(step, ids=step.ids + self._first_id) for step in self._merger.add(view)]

    def _export(self, readings: dict[str, Reading]) -> None:
        metrics = self._metrics
        for zone, reading in readings.items():
            labels = self._site.name, zone
            metrics.zone_seen.labels(*labels).set(reading.count is not None)
            for gauge, value in (
                (metrics.zone_people, reading.count),
                (metrics.zone_density, reading.density),
            ):
                if value is None:
                    gauge.remove(*labels)
                else:
                    gauge.labels(*labels).set(value)
