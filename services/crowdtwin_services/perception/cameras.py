"""Reading one camera's feed into its site's publisher."""

import threading

from crowdtwin.vision.faults import Fault
from crowdtwin.vision.feeds.factory import Feed
from crowdtwin.vision.view import CameraView
from crowdtwin_services.perception.publisher import Publisher
from crowdtwin_services.perception.stand_in import Cue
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
        self._metrics, self._labels = metrics, (site, camera)
        self._counted = [0, 0, 0]

    def register(self) -> None:
        """Give the camera its metrics."""
        metrics, labels = self._metrics, self._labels
        for metric in (
            metrics.frames,
            metrics.frames_skipped,
            metrics.reconnects,
            metrics.camera_up,
        ):
            metric.labels(*labels)
        for fault in Fault:
            metrics.camera_fault.labels(*labels, fault.value)
        metrics.frame_age.labels(*labels).set_function(self._frame_age)

    def retire(self) -> None:
        """Take away those that would look current, since the site no longer has this camera."""
        self._metrics.camera_up.remove(*self._labels)
        self._metrics.frame_age.remove(*self._labels)
        for fault in Fault:
            self._metrics.camera_fault.remove(*self._labels, fault.value)

    def run(self, stop: threading.Event, duration: float | None, cue: Cue | None = None) -> None:
        """Pass views on until `stop`, the recording's end, or its first `duration` seconds."""
        first = 0.0 if self.publisher.resume_at else None
        for view in self.feed.views(stop):
            first = view.t if first is None else first
            if duration is not None and not self.publisher.is_live and view.t - first > duration:
                break
            self.publish(view)
            if cue:
                cue(view.t, stop)

    def publish(self, view: CameraView) -> None:
        """Pass one view on."""
        self.status = pb.CameraStatus(
            camera=view.camera,
            up=not view.problem,
            problem=view.problem,
            fault=view.fault.value if view.fault else "",
            lower_bound=view.fault.message if view.fault and view.undercount else "",
        )
        metrics, labels = self._metrics, self._labels
        for fault in Fault:
            metrics.camera_fault.labels(*labels, fault.value).set(fault is view.fault)
        metrics.camera_up.labels(*labels).set(not view.problem)
        counters = metrics.frames, metrics.frames_skipped, metrics.reconnects
        stats = self.feed.stats
        counts = [stats.frames_processed, stats.frames_skipped, stats.reconnects]
        for counter, now, before in zip(counters, counts, self._counted, strict=True):
            counter.labels(*labels).inc(max(0, now - before))
        self._counted = counts
        self.publisher.publish(view)

    def _frame_age(self) -> float:
        age = self.feed.stats.frame_age
        return float("nan") if age is None else age
