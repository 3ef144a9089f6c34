"""Every Prometheus metric, in one place. No label ever names a person or a camera's address."""

import math
import time
from collections.abc import Iterator

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    Metric,
    ProcessCollector,
    disable_created_metrics,
)

from crowdtwin_services.wire.topics import TOPICS

LATENCY_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.4, 1, 2, 5, 10, 30)
READING_SECONDS = 10.0
"""How long a zone's reading is reported without being renewed."""

OUTLOOK_SECONDS = 120.0

disable_created_metrics()


class LapsingGauge(Gauge):
    """A series is reported only for `seconds` after it was set.

    So neither a site whose tracks have stopped nor one that has moved to another replica leaves
    its last values behind, looking current.
    """

    seconds: float
    set_at = -math.inf

    def set(self, value: float) -> None:
        """Give a series a value, and renew it."""
        super().set(value)
        self.set_at = time.monotonic()

    def collect(self) -> Iterator[Metric]:
        """The series that have not lapsed."""
        oldest = time.monotonic() - self.seconds
        for metric in super().collect():
            metric.samples = [s for s in metric.samples if self.labels(**s.labels).set_at >= oldest]
            yield metric


class Metrics:
    """The metrics of one process."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)

        camera = ("site", "camera")
        self.camera_up = self._gauge("camera_up", "1 while the camera has data.", camera)
        self.camera_fault = self._gauge(
            "camera_fault", "1 for why it has no data, or gives a lower bound.", (*camera, "reason")
        )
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
        self.published = self._counter("messages_published", "Put on the bus.", ("site", "topic"))
        self.refused = self._counter("messages_refused", "Not taken by the bus.", ("topic",))
        self.failing = self._gauge(
            "failing", "1 for a part that fails the health check.", ("part",)
        )
        self.webhook_missed = self._counter("webhook_missed", "Instructions given up.", ("site",))
        # Prometheus sees no increase in a counter that first appears at 1.
        for topic in TOPICS.values():
            self.dead_letters.labels(topic.name)
            self.refused.labels(topic.name)

        zone = ("site", "zone")
        self.zone_seen = self._lapsing(
            "zone_seen", "1 while there is data for the zone.", zone, READING_SECONDS
        )
        self.zone_lower_bound = self._lapsing(
            "zone_lower_bound", "1 while its count is a lower bound.", zone, READING_SECONDS
        )
        self.zone_people = self._lapsing(
            "zone_people", "People in the zone, if seen.", zone, READING_SECONDS
        )
        self.zone_error = self._lapsing(
            "zone_error_people", "The standard error of that count.", zone, READING_SECONDS
        )
        self.zone_density = self._lapsing(
            "zone_density_people_per_square_meter",
            "Density of the zone, if seen.",
            zone,
            READING_SECONDS,
        )
        self.zone_risk = self._lapsing(
            "zone_risk_ratio",
            "The outlook's chance that the zone reaches its threshold.",
            zone,
            OUTLOOK_SECONDS,
        )

        self.zone_early_warning = self._lapsing(
            "zone_early_warning",
            "1 while the zone is expected to fill beyond the ensemble's horizon.",
            zone,
            OUTLOOK_SECONDS,
        )

        site = ("site",)
        self.shut_in = self._lapsing(
            "shut_in_people", "People who cannot walk to any open exit.", site, READING_SECONDS
        )
        self.dense_spot = self._lapsing(
            "dense_spot_people_per_square_meter",
            "The density at a spot that is too dense and that no zone shows; 0 for none.",
            site,
            READING_SECONDS,
        )
        self.counted_people = self._lapsing(
            "counted_people", "People who are counted and not tracked.", site, READING_SECONDS
        )
        self.crowd_pressure = self._lapsing(
            "crowd_pressure_per_square_second",
            "The highest crowd pressure, where people are dense.",
            site,
            READING_SECONDS,
        )
        self.crowd_hazard = self._lapsing(
            "crowd_hazard", "1 while a sign of a crush lasts.", ("site", "kind"), READING_SECONDS
        )
        self.line_crossings = self._counter(
            "line_crossings", "People across a line.", ("site", "line", "direction")
        )
        self.forecast_error = self._lapsing(
            "forecast_error_meters",
            "Recent mean error of the best guess, 4.8 s ahead.",
            site,
            OUTLOOK_SECONDS,
        )
        self.outlook_error = self._lapsing(
            "outlook_error_people_per_square_meter",
            "Recent mean error of the zones' median density, 20 s ahead.",
            site,
            OUTLOOK_SECONDS,
        )
        self.advice = self._counter("advice", "Advice that entered a state.", ("site", "state"))
        alarm = ("site", "condition", "severity", "state")
        self.alarms_open = self._lapsing(
            "alarms_open", "Open alarms in a state, or shelved.", alarm, READING_SECONDS
        )
        self.alarm_changes = self._counter("alarm_changes", "Alarms that entered a state.", alarm)
        receiver = ("site", "receiver")
        self.notifications = self._counter(
            "notifications", "Events delivered, or given up.", (*receiver, "result")
        )
        self.notification_wait = self._lapsing(
            "notification_wait_seconds",
            "Age of the oldest event that a receiver still lacks.",
            receiver,
            READING_SECONDS,
        )
        self.model_version = self._gauge(
            "model_version", "The version in use; 0 is the shipped one.", ("site", "model")
        )
        self.retrainings = self._counter(
            "retrainings", "Promotions, rejections and rollbacks.", ("site", "model", "result")
        )

    def _gauge(self, name: str, text: str, labels: tuple[str, ...]) -> Gauge:
        return Gauge(f"crowdtwin_{name}", text, labels, registry=self.registry)

    def _lapsing(self, name: str, text: str, labels: tuple[str, ...], seconds: float) -> Gauge:
        gauge = LapsingGauge(f"crowdtwin_{name}", text, labels, registry=self.registry)
        gauge.seconds = seconds
        return gauge

    def _counter(self, name: str, text: str, labels: tuple[str, ...]) -> Counter:
        return Counter(f"crowdtwin_{name}", text, labels, registry=self.registry)

    def _histogram(self, name: str, text: str, labels: tuple[str, ...]) -> Histogram:
        return Histogram(
            f"crowdtwin_{name}", text, labels, registry=self.registry, buckets=LATENCY_BUCKETS
        )
