"""Every Prometheus metric, in one place. No label ever names a person or a camera's address."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

LATENCY_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.4, 1, 2, 5, 10, 30)


class Metrics:
    """The metrics of one process."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)

        camera = ("site", "camera")
        self.camera_up = self._gauge("camera_up", "1 while the camera gives pictures.", camera)
        self.frame_age = self._gauge("camera_frame_age_seconds", "Since the last frame.", camera)
        self.frames = self._counter("camera_frames_processed", "Frames looked at.", camera)
        self.frames_skipped = self._counter("camera_frames_skipped", "Frames passed over.", camera)
        self.reconnects = self._counter("camera_reconnects", "Times connected anew.", camera)

        stage = ("stage",)
        self.duration = self._histogram("stage_duration_seconds", "One batch or job.", stage)
        self.latency = self._histogram(
            "stage_latency_seconds", "From an input's publication to the end of its work.", stage
        )
        self.lag = self._gauge("stage_lag_seconds", "Age of the oldest input taken up.", stage)
        self.skipped = self._counter("stage_skipped", "Stale inputs passed over.", stage)
        self.errors = self._counter("stage_errors", "Failures.", stage)
        self.dead_letters = self._counter("dead_letters", "Records set aside.", ("topic",))

        zone = ("site", "zone")
        self.zone_seen = self._gauge("zone_seen", "1 while there is data for the zone.", zone)
        self.zone_people = self._gauge("zone_people", "People in the zone, if seen.", zone)
        self.zone_density = self._gauge(
            "zone_density_people_per_square_meter", "Density of the zone, if seen.", zone
        )
        self.zone_risk = self._gauge(
            "zone_risk_ratio", "The outlook's chance that the zone reaches its threshold.", zone
        )

        site = ("site",)
        self.forecast_error = self._gauge(
            "forecast_error_meters", "Recent mean error of the best guess, 4.8 s ahead.", site
        )
        self.outlook_error = self._gauge(
            "outlook_error_people_per_square_meter",
            "Recent mean error of the zones' median density, 20 s ahead.",
            site,
        )
        self.advice = self._counter("advice", "Advice that entered a state.", ("site", "state"))
        self.model_version = self._gauge(
            "model_version", "The version in use; 0 is the shipped one.", ("site", "model")
        )
        self.retrainings = self._counter(
            "retrainings", "Candidates, promoted or rejected.", ("site", "model", "result")
        )

    def _gauge(self, name: str, text: str, labels: tuple[str, ...]) -> Gauge:
        return Gauge(f"crowdtwin_{name}", text, labels, registry=self.registry)

    def _counter(self, name: str, text: str, labels: tuple[str, ...]) -> Counter:
        return Counter(f"crowdtwin_{name}", text, labels, registry=self.registry)

    def _histogram(self, name: str, text: str, labels: tuple[str, ...]) -> Histogram:
        return Histogram(
            f"crowdtwin_{name}", text, labels, registry=self.registry, buckets=LATENCY_BUCKETS
        )
