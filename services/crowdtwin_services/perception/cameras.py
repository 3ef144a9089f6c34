"""Reading one camera's feed into its site's publisher."""

import threading

from crowdtwin.vision.faults import Fault
from crowdtwin.vision.feeds.factory import Feed
from crowdtwin.vision.view import CameraView
from crowdtwin_services.perception.publisher import Publisher
from crowdtwin_services.runtime.metrics import Metrics
from crowdtwin_services.wire import pb


class CameraReader:
    """One camera: its feed, its status and its metrics."""

    def __init__(
        self, site: str, camera: str, feed: Feed, publisher: Publisher, metrics: Metrics
    ) -> None:
        self.feed, self.publisher = feed, publisher
        self.status = pb.CameraStatus(
            camera=camera, problem="no picture yet", fault=Fault.NO_PICTURE.value
        )
        self._counters = [
            counter.labels(site, camera)
            for counter in (metrics.frames, metrics.frames_skipped, metrics.reconnects)
        ]
        self._counted = [0, 0, 0]
        self._up = metrics.camera_up.labels(site, camera)
        self._faults = {f: metrics.camera_fault.labels(site, camera, f.value) for f in Fault}
        metrics.frame_age.labels(site, camera).set_function(self._frame_age)

    def run(self, stop: threading.Event, duration: float | None) -> None:
        """Pass views on until `stop`, the recording's end, or its first `duration` seconds."""
        first = 0.0 if self.publisher.resume_at else None
        for view in self.feed.views(stop):
            first = view.t if first is None else first
            if duration is not None and not self.publisher.is_live and view.t - first > duration:
                break
            self.publish(view)

    def publish(self, view: CameraView) -> None:
        """Pass one view on."""
        self.status = pb.CameraStatus(
            camera=view.camera,
            up=not view.problem,
            problem=view.problem,
            fault=view.fault.value if view.fault else "",
            lower_bound=view.fault.message if view.fault and view.undercount else "",
        )
        for fault, gauge in self._faults.items():
            gauge.set(fault is view.fault)
        self._up.set(not view.problem)
        stats = self.feed.stats
        counts = [stats.frames_processed, stats.frames_skipped, stats.reconnects]
        for counter, now, before in zip(self._counters, counts, self._counted, strict=True):
            counter.inc(max(0, now - before))
        self._counted = counts
        self.publisher.publish(view)

    def _frame_age(self) -> float:
        age = self.feed.stats.frame_age
        return float("nan") if age is None else age
