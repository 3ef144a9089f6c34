"""The `Fusion` servicer."""

import threading
from functools import lru_cache
from typing import TYPE_CHECKING

import grpc

from crowdtwin.clock import OBSERVED_SECONDS
from crowdtwin.twin.cadence import LARGE_CROWD
from crowdtwin_services.fusion.forecasting import load_forecaster
from crowdtwin_services.runtime.model_registry.versions import FORECASTER, ModelVersions
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.track_window import logged_between
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import decode_tracks, encode_forecast

if TYPE_CHECKING:
    from crowdtwin.forecast.forecaster import Forecaster


class FusionServicer:
    """The loop forecasts only a part of a large crowd. Whoever asks here gets all of it."""

    def __init__(self, node: Node) -> None:
        self._node, self._lock = node, threading.Lock()
        self._whole: dict[str, pb.Forecast] = {}
        self._forecaster = lru_cache(maxsize=4)(self._load)

    def GetTracks(self, request: pb.SiteRequest, context: grpc.ServicerContext) -> pb.Tracks:
        return self._node.newest(pb.Tracks, request.site)

    def GetForecast(self, request: pb.SiteRequest, context: grpc.ServicerContext) -> pb.Forecast:
        logged = self._node.newest(pb.Forecast, request.site)
        if len(logged.ids) != LARGE_CROWD:
            return logged
        site, version = request.site, logged.model_version
        # One at a time, so that many callers take no more than one core from the loop.
        with self._lock:
            now = self._node.newest(pb.Tracks, site).header
            if site not in self._whole or self._whole[site].header != now:
                since = now.t - OBSERVED_SECONDS
                steps = logged_between(self._node.journal, pb.Tracks, now, since, now.t)
                forecast = self._forecaster(site, version).predict(decode_tracks(steps), at=now.t)
                self._whole[site] = encode_forecast(now, forecast, version)
            return self._whole[site]

    def _load(self, site: str, version: int) -> "Forecaster":
        events = self._node.journal.history(pb.ModelEvent, site)
        return load_forecaster(ModelVersions(FORECASTER).content_of(version, events))
