"""Retrains one of a site's models after each outcome, and rolls back one that does worse."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from crowdtwin.learning.training_window import TrainingWindow
from crowdtwin.site.site import Site
from crowdtwin.twin.track_segments import as_counted, tracks_of, training_segment
from crowdtwin_services.runtime.bus.consumer import ConsumerSpec
from crowdtwin_services.runtime.bus.interface import TooLargeError
from crowdtwin_services.runtime.model_registry.announcing import (
    announce_candidate,
    announce_rollback,
    logged_versions,
)
from crowdtwin_services.runtime.model_registry.training_process import TrainingError, train_aside
from crowdtwin_services.runtime.model_registry.versions import SIMULATOR, ModelVersions
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.track_window import logged_between
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import executed_plans
from crowdtwin_services.wire.topics import BusMessage
from crowdtwin_services.wire.tracks import decode_site_view

WINDOW_SECONDS = 900.0
"""Site time before an outcome that a window covers."""

QUIET_PERIOD = 3600.0
"""A live site that needs no advice still learns from its tracks, once in this many seconds."""

SHORTEST_REVIEW = 50.0
"""Seconds of later tracks."""

log = logging.getLogger(__name__)


def attach_retraining(node: Node, model: str, trainer: str, *, from_tracks: bool = False) -> None:
    """With the `retrain` and `review` of the module `trainer`; `from_tracks`, also hourly."""
    kinds: list[type[BusMessage]] = [pb.Outcome, pb.Outlook] if from_tracks else [pb.Outcome]
    make_stage = partial(_Retraining, node, model, trainer)
    name = f"{model}-training"
    node.consume(ConsumerSpec(name, kinds, make_stage, sheds=False, slow=True, vital=False))


class _Retraining:
    """An outcome is committed only after its candidate is in the log, so a kill loses nothing."""

    def __init__(self, node: Node, model: str, trainer: str, site: Site) -> None:
        self._node, self._model, self._trainer, self._site = node, model, trainer, site
        self._period: int | None = None

    def handle(self, messages: Sequence[BusMessage]) -> None:
        for message in messages:
            if isinstance(message, pb.Outcome) and self._site.advice.learn:
                self._retrain(message.header, f"outcome {message.id}")
        header = messages[-1].header
        if header.run == 0 and self._site.advice.learn:
            period, before = int(header.t // QUIET_PERIOD), self._period
            self._period = max(period, before or period)
            if before is not None and period > before and isinstance(messages[-1], pb.Outlook):
                self._retrain(header, f"tracks up to {period * QUIET_PERIOD:.0f} s")

    def _retrain(self, header: pb.Header, cause: str) -> None:
        journal, name = self._node.journal, self._site.name
        versions = self._versions(self._model)
        if any(version.cause == cause for version in versions.by_number.values()):
            return
        logged = logged_between(journal, pb.Tracks, header, header.t - WINDOW_SECONDS, header.t)
        steps = training_segment([decode_site_view(step) for step in logged])
        if not len(tracks := tracks_of(steps)):
            return
        started = next(step.started for step in logged if step.header.t == steps[-1].t)
        window = TrainingWindow(
            as_counted(self._site.started_at(started), steps),
            tracks,
            executed_plans(journal.history(pb.Execution, name), header.run),
            versions.content(journal.history(pb.ModelEvent, name)),
            self._versions(SIMULATOR).content(journal.history(pb.ModelEvent, name)),
            seed=len(versions.by_number),
        )
        try:
            self._review(header, versions, window)
            versions = self._versions(self._model)
            window = replace(window, model=versions.content(journal.history(pb.ModelEvent, name)))
            if candidate := train_aside(f"{self._trainer}:retrain", window):
                announce_candidate(
                    self._node, header, self._model, cause, versions.current, candidate
                )
        except (TrainingError, TooLargeError) as error:
            self._node.metrics.errors.labels(f"{self._model}-training").inc()
            log.error("Retraining the %s of %s failed. %s", self._model, name, error)

    def _review(self, header: pb.Header, versions: ModelVersions, window: TrainingWindow) -> None:
        """Set the version in use beside its parent, on tracks that came after it was promoted."""
        if not (version := versions.on_probation):
            return
        made, tracks = versions.made[version.number], window.tracks
        later = tracks.select(tracks.t > made.t) if made.run == header.run else tracks
        if len(later) and np.ptp(later.t) >= SHORTEST_REVIEW:
            events = self._node.journal.history(pb.ModelEvent, self._site.name)
            window = replace(
                window, tracks=later, earlier=versions.content_of(version.parent, events)
            )
            comparison = train_aside(f"{self._trainer}:review", window)
            if comparison and comparison.is_better:
                announce_rollback(self._node, header, self._model, version.number, comparison)

    def _versions(self, model: str) -> ModelVersions:
        return logged_versions(self._node, self._site.name, model)
