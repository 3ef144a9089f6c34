"""What a model is retrained from, and what comes of it."""

from dataclasses import dataclass

from crowdtwin.learning.promotion import Comparison
from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.active_plans import Executed

TRAINING_SHARE = 0.65
"""A candidate is trained on this first part of a period, and judged on the rest."""


@dataclass(frozen=True, eq=False)
class TrainingWindow:
    """A stretch of a site's past."""

    site: Site
    tracks: Tracks
    executed: tuple[Executed, ...]
    """Every plan executed in this run so far, the oldest first."""

    model: bytes
    """The version in use, as its `CandidateModel.content`; empty for the shipped one."""

    simulator: bytes = b""
    """The simulator's fit in use, likewise, for models that are trained in the simulator."""

    seed: int = 0
    earlier: bytes = b""
    """For a review: the version that the one in use has replaced."""

    def periods(self) -> tuple[float, float, float]:
        """When training data starts, when judging data takes over, and when that ends."""
        start, stop = float(self.tracks.t.min()), float(self.tracks.t.max())
        return start, start + TRAINING_SHARE * (stop - start), stop


@dataclass(frozen=True)
class CandidateModel:
    """A retrained model, and how it did beside its parent."""

    content: bytes
    comparison: Comparison
    evidence: str

    @property
    def is_better(self) -> bool:
        """Whether it may replace its parent."""
        return self.comparison.is_better
