"""Forecasting each person, in a way that neither tracks nor warnings depend on."""

import logging
from contextlib import suppress
from functools import cache, partial
from typing import TYPE_CHECKING

from crowdtwin.clock import OBSERVED_SECONDS
from crowdtwin.errors import CrowdtwinError
from crowdtwin.site.site import Site
from crowdtwin.twin.live_forecast import is_forecast_due, live_forecast
from crowdtwin_services.fusion.accuracy import ForecastAccuracy
from crowdtwin_services.runtime.latest_worker import LatestWorker
from crowdtwin_services.runtime.model_registry.active_model import ActiveModel
from crowdtwin_services.runtime.model_registry.versions import FORECASTER
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.track_window import TrackWindow
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import decode_site_view, encode_forecast

if TYPE_CHECKING:
    from crowdtwin.forecast.forecaster import Forecaster

log = logging.getLogger(__name__)


class Forecasting:
    """A live site's forecasts are made aside, so that a slow forecaster holds up no step.

    A replay or a drill waits for each, and so gives the same answers at any speed.
    """

    def __init__(self, node: Node, worker: LatestWorker, site: Site) -> None:
        self.weights = ActiveModel(node, site.name, FORECASTER, bytes)
        self.accuracy = ForecastAccuracy(
            node.metrics.forecast_error.labels(site.name), site.unfolding
        )
        self._journal, self._health, self._worker = node.journal, node.health, worker
        self._errors = node.metrics.errors.labels("forecast")
        self._loaded: tuple[int, Forecaster] | None = None
        self._site, self._failing = site, False
        self._last: float | None = None

    def forecast(self, header: pb.Header, recent: TrackWindow) -> None:
        """Publish the forecast from a step if one is due, or report why there is none."""
        steps = recent.between(header.t - OBSERVED_SECONDS, header.t)
        if not (steps and is_forecast_due(header.t, self._last, len(steps[-1].ids))):
            return
        self._last = header.t
        job = partial(self._forecast, header, steps, self.weights.version, self.weights.model)
        if header.run:
            job()
        else:
            self._worker.submit(header.site, job)

    def _forecast(
        self, header: pb.Header, steps: list[pb.Tracks], version: int, weights: bytes
    ) -> None:
        try:
            if self._loaded is None or self._loaded[0] != version:
                self._loaded = version, load_forecaster(weights)
            forecast = live_forecast(self._loaded[1], self._site, [*map(decode_site_view, steps)])
            self._journal.publish(encode_forecast(header, forecast, version))
        except Exception as error:
            self._errors.inc()
            self._health.failed("forecast")
            if not self._failing:
                message = "%s gets no forecasts; tracks and warnings go on. %.500s"
                unforeseen = not isinstance(error, CrowdtwinError)
                log.error(message, header.site, error, exc_info=unforeseen)
            self._failing = True
        else:
            self._failing = False
            self.accuracy.expect(forecast)


def warm_up() -> None:
    """Load torch while the group is still dealing out sites. The first forecast tells a failure."""
    with suppress(Exception):
        _shipped()


def load_forecaster(weights: bytes) -> "Forecaster":
    """No bytes mean the shipped one."""
    from crowdtwin.forecast.forecaster import Forecaster

    return Forecaster.from_bytes(weights) if weights else _shipped()


@cache
def _shipped() -> "Forecaster":
    from crowdtwin.forecast.forecaster import Forecaster

    return Forecaster.load()
