"""Putting a candidate, or a rollback, into the log."""

import logging
import time

from crowdtwin.learning.promotion import Comparison
from crowdtwin.learning.training_window import CandidateModel
from crowdtwin_services.runtime.model_registry.versions import SIMULATOR, ModelVersions
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

log = logging.getLogger(__name__)


def logged_versions(node: Node, site: str, model: str) -> ModelVersions:
    """As they are now. An operator or another replica may change them at any time."""
    return ModelVersions(model, node.journal.history(pb.ModelEvent, site))


def announce_candidate(
    node: Node, header: pb.Header, model: str, cause: str, parent: int, candidate: CandidateModel
) -> None:
    """Once for each cause. It is promoted if it wins, and its `parent` is still in use."""
    versions, comparison = logged_versions(node, header.site, model), candidate.comparison
    if any(version.cause == cause for version in versions.by_number.values()):
        return
    promoted = candidate.is_better and versions.current == parent
    version = pb.ModelVersion(
        number=max(versions.by_number, default=0) + 1,
        promoted=promoted,
        parent=parent,
        cause=cause,
        measure=comparison.measure,
        parent_error=comparison.parent_error,
        error=comparison.error,
        margin=min(comparison.margin, comparison.parent_error),
        evidence=candidate.evidence,
        content=candidate.content if promoted or model == SIMULATOR else b"",
        trained_at=time.time(),
    )
    node.journal.publish(pb.ModelEvent(header=header, model=model, version=version))
    result = "promoted" if promoted else "rejected"
    node.metrics.retrainings.labels(header.site, model, result).inc()


def announce_rollback(
    node: Node, header: pb.Header, model: str, worse: int, comparison: Comparison
) -> None:
    """To the parent of version `worse`, if that is still on probation."""
    version = logged_versions(node, header.site, model).on_probation
    if version and version.number == worse:
        reason = comparison.as_rollback(worse, version.parent)
        choice = pb.ModelChoice(
            number=version.parent, id=f"rollback of {worse} at {header.t}", reason=reason
        )
        node.journal.publish(pb.ModelEvent(header=header, model=model, choice=choice))
        node.metrics.retrainings.labels(header.site, model, "rolled_back").inc()
        log.warning("The %s model of %s is rolled back. %s", model, header.site, reason)
