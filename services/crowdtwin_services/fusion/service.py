"""Fusion: joins the cameras' tracks into the site's, and forecasts each person."""

from collections.abc import Sequence
from functools import cache, partial
from typing import TYPE_CHECKING

import grpc

from crowdtwin.clock import OBSERVED_STEPS, STEP
from crowdtwin.site.site import Site
from crowdtwin_services.fusion.accuracy import ForecastAccuracy
from crowdtwin_services.fusion.joining import Joiner
from crowdtwin_services.runtime.consumer import Reading
from crowdtwin_services.runtime.in_use import ModelInUse
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.recent import RecentSteps
from crowdtwin_services.runtime.retraining import attach_retraining
from crowdtwin_services.runtime.shelf import FORECASTER
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import BusMessage
from crowdtwin_services.wire.tracks import decode_tracks, encode_forecast

if TYPE_CHECKING:
    from crowdtwin.forecast.forecaster import Forecaster

OBSERVED_SECONDS = (OBSERVED_STEPS - 1) * STEP
TEACHER = "crowdtwin.guidance.teach_forecaster:teach"


def attach(node: Node) -> None:
    """Run the fusion service in `node`."""
    node.consume(Reading("fusion", [pb.CameraTracks, pb.ModelEvent], partial(_Fusion, node)))
    attach_retraining(node, FORECASTER, TEACHER, from_tracks=True)
    node.spawn("loading the forecaster", _warm_up)
    node.rpc.add("Fusion", _Servicer(node))


class _Fusion:
    def __init__(self, node: Node, site: Site) -> None:
        self._journal = node.journal
        self._recent = RecentSteps(node.journal, site.name, seconds=30.0)
        self._joiner = Joiner(site, node.metrics, self._recent)
        self._forecaster = ModelInUse(node, site.name, FORECASTER, _load_forecaster)
        self._accuracy = ForecastAccuracy(node.metrics.forecast_error.labels(site.name))
        self._skipped = node.metrics.skipped.labels("fusion")

    def handle(self, messages: Sequence[BusMessage]) -> None:
        due: list[pb.Tracks] = []
        for message in messages:
            if isinstance(message, pb.ModelEvent):
                self._forecaster.add(message)
            elif isinstance(message, pb.CameraTracks) and (steps := self._joiner.add(message)):
                for step in steps:
                    self._journal.publish(step)
                    self._recent.add(step)
                    self._accuracy.observe(step)
                if not message.last:
                    self._skipped.inc(len(due))
                    due = steps
        for step in due:
            self._forecast(step.header)

    def _forecast(self, header: pb.Header) -> None:
        past = decode_tracks(self._recent.between(header.t - OBSERVED_SECONDS, header.t))
        forecast = self._forecaster.model.predict(past, at=header.t)
        self._journal.publish(encode_forecast(header, forecast, self._forecaster.version))
        self._accuracy.expect(forecast)


class _Servicer:
    def __init__(self, node: Node) -> None:
        self._node = node

    def GetTracks(self, request: pb.SiteRequest, context: grpc.ServicerContext) -> pb.Tracks:
        return self._node.newest(pb.Tracks, request.site)

    def GetForecast(self, request: pb.SiteRequest, context: grpc.ServicerContext) -> pb.Forecast:
        return self._node.newest(pb.Forecast, request.site)


def _warm_up() -> None:
    """Load torch while the group is still dealing out sites."""
    _shipped_forecaster()


def _load_forecaster(content: bytes) -> "Forecaster":
    from crowdtwin.forecast.forecaster import Forecaster

    return Forecaster.from_bytes(content) if content else _shipped_forecaster()


@cache
def _shipped_forecaster() -> "Forecaster":
    from crowdtwin.forecast.forecaster import Forecaster

    return Forecaster.load()
