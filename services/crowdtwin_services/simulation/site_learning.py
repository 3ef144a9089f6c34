"""A site's twin across runs and restarts: storing its model, and judging that."""

import logging

from crowdtwin.errors import InputError
from crowdtwin.learning.route_trial import RouteTrial
from crowdtwin.learning.training_window import CandidateModel
from crowdtwin.site.site import Site
from crowdtwin.twin.demand.calls import Schedule
from crowdtwin.twin.site_model.model import SiteModel
from crowdtwin.twin.site_twin import SiteTwin
from crowdtwin_services.runtime.model_registry.announcing import (
    announce_candidate,
    announce_rollback,
    logged_versions,
)
from crowdtwin_services.runtime.model_registry.versions import SITE
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

STORED_EVERY, JUDGED_EVERY = 1800.0, 3600.0
"""Seconds of site time. The end of a run does both."""

WORTH_STORING = 120.0
"""Seconds of counting."""

log = logging.getLogger(__name__)


class SiteLearning:
    """The twin goes by the version in use, and by what it has counted since. Not thread-safe."""

    def __init__(self, node: Node, site: Site, schedule: Schedule) -> None:
        self._node, self._site, self._schedule = node, site, schedule
        self._versions = logged_versions(node, site.name, SITE)
        saved = node.journal.last(pb.SiteCheckpoint, site.name)
        goes_on = saved and saved.version == self._versions.current and not self._versions.pinned
        self._twin = SiteTwin(
            site, self._model(saved.content if saved and goes_on else None), schedule
        )
        self._now: pb.Header | None = None
        self._begin_trial()

    def twin(self, header: pb.Header) -> SiteTwin:
        """For an outlook with this header."""
        now, self._now = self._now, header
        if now and (now.run != header.run or header.t < now.t):
            self._twin = SiteTwin(
                self._site, self._model(self._twin.model.to_bytes()), self._schedule
            )
            self._begin_trial()
        elif now and header.t // STORED_EVERY > now.t // STORED_EVERY:
            self.settle(judges=header.t // JUDGED_EVERY > now.t // JUDGED_EVERY)
        return self._twin

    def follow_the_log(self) -> None:
        """Take up a version that was chosen, or promoted by another replica."""
        before, self._versions = self._versions, logged_versions(self._node, self._site.name, SITE)
        is_frozen = self._versions.pinned and not before.pinned
        if self._versions.current != before.current or is_frozen:
            self._twin.model = self._model()
        if (self._versions.current, self._versions.pinned) != (before.current, before.pinned):
            self._begin_trial()

    def settle(self, *, judges: bool) -> None:
        """Store what has been learnt."""
        if self._now and self._twin.learns and self._twin.model.routes.seconds >= WORTH_STORING:
            if judges:
                self._judge(self._now)
            content, version = self._twin.model.to_bytes(), self._versions.current
            self._node.journal.publish(
                pb.SiteCheckpoint(header=self._now, version=version, content=content)
            )

    def _judge(self, header: pb.Header) -> None:
        trial, current, model = self._trial, self._versions.current, self._twin.model
        if not (learnt := trial.compare("in use", "running")):
            return
        earlier, still = (trial.compare(name, "earlier") for name in ("in use", "running"))
        is_mended = learnt.is_better and not (still and still.is_better)
        if earlier and earlier.is_better and not is_mended:
            announce_rollback(self._node, header, SITE, current, earlier)
        else:
            evidence = (
                f"Counted over {model.routes.seconds / 3600:,.1f} hours in all, and judged on the "
                f"last {trial.moves:,} moves, each before it was counted."
            )
            cause = f"run {header.run} up to {header.t:.0f} s"
            candidate = CandidateModel(model.to_bytes(), learnt, evidence)
            announce_candidate(self._node, header, SITE, cause, current, candidate)
        self._versions = logged_versions(self._node, self._site.name, SITE)
        misled = trial.compare("running", "in use")
        if self._versions.current != current or (misled and misled.is_better):
            model.routes = self._model().routes
        self._begin_trial()

    def _begin_trial(self) -> None:
        versions, routes = self._versions, self._model().routes
        earlier = routes
        if version := versions.on_probation:
            events = self._node.journal.history(pb.ModelEvent, self._site.name)
            earlier = self._model(versions.content_of(version.parent, events)).routes
        self._trial = RouteTrial(
            {"running": self._twin.model.routes, "in use": routes, "earlier": earlier}
        )
        self._twin.learns = self._site.advice.learn and not versions.pinned
        self._twin.on_sample = self._trial.add if self._twin.learns else lambda sample: None
        self._node.metrics.model_version.labels(self._site.name, SITE).set(versions.current)

    def _model(self, content: bytes | None = None) -> SiteModel:
        """By default the version in use. One that cannot be read must not stop the warnings."""
        if content is None:
            content = self._versions.content(
                self._node.journal.history(pb.ModelEvent, self._site.name)
            )
        try:
            return SiteModel(self._site, content)
        except InputError as error:
            log.error("%s The outlook does without it.", error)
            return SiteModel(self._site)
