"""Fusion: joins the cameras' tracks into the site's, and forecasts each person."""

import logging
import time
from collections.abc import Sequence
from functools import partial

from crowdtwin.site.site import Site
from crowdtwin_services.fusion.forecasting import Forecasting, warm_up
from crowdtwin_services.fusion.joining import Joiner
from crowdtwin_services.fusion.servicer import FusionServicer
from crowdtwin_services.runtime.bus.consumer import ConsumerSpec
from crowdtwin_services.runtime.clock_change import is_set_back
from crowdtwin_services.runtime.latest_worker import LatestWorker
from crowdtwin_services.runtime.model_registry.retraining import attach_retraining
from crowdtwin_services.runtime.model_registry.versions import FORECASTER
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.track_window import TrackWindow
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import BusMessage

TRAINER = "crowdtwin.learning.finetune_forecaster"

log = logging.getLogger(__name__)


def attach(node: Node) -> None:
    """Run the fusion service in `node`."""
    kinds = pb.CameraTracks, pb.Execution, pb.ModelEvent
    node.consume(ConsumerSpec("fusion", kinds, partial(_Fusion, node, node.worker("forecast"))))
    attach_retraining(node, FORECASTER, TRAINER, from_tracks=True)
    node.warm_up("loading the forecaster", warm_up)
    node.rpc.add("Fusion", FusionServicer(node))


class _Fusion:
    def __init__(self, node: Node, worker: LatestWorker, site: Site) -> None:
        self._journal, self._metrics, self._site = node.journal, node.metrics, site
        self._recent = TrackWindow(node.journal, site.name, seconds=30.0)
        self._joiner = self._new_joiner()
        self._forecasting = Forecasting(node, worker, site)
        self._skipped = node.metrics.skipped.labels("fusion")

    def handle(self, messages: Sequence[BusMessage]) -> None:
        due: list[pb.Tracks] = []
        for message in messages:
            if isinstance(message, pb.ModelEvent):
                self._forecasting.weights.add(message)
            elif isinstance(message, pb.Execution):
                self._joiner.hear(message)
            elif isinstance(message, pb.CameraTracks) and (steps := self._join(message)):
                for step in steps:
                    self._journal.publish(step)
                    self._recent.add(step)
                    self._forecasting.accuracy.observe(step)
                if not message.last:
                    self._skipped.inc(len(due))
                    due = steps
        for step in due:
            self._forecasting.forecast(step.header, self._recent)

    def _join(self, message: pb.CameraTracks) -> list[pb.Tracks]:
        # One camera that is far behind moves nothing. This machine's clock has to agree with it.
        reached = pb.Header(run=self._recent.run, t=self._recent.t)
        if is_set_back(reached, message.header) and is_set_back(reached, pb.Header(t=time.time())):
            log.warning("%s starts afresh, since the clock was set back.", self._site.name)
            self._recent.clear()
            self._joiner = self._new_joiner()
        return self._joiner.add(message)

    def _new_joiner(self) -> Joiner:
        executions = self._journal.history(pb.Execution, self._site.name)
        return Joiner(self._site, self._metrics, self._recent, executions)
