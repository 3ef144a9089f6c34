"""What a model is retrained from, and what comes of it."""

from dataclasses import dataclass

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

    def periods(self) -> tuple[float, float, float]:
        """When training data starts, when judging data takes over, and when that ends."""
        start, stop = float(self.tracks.t.min()), float(self.tracks.t.max())
        return start, start + TRAINING_SHARE * (stop - start), stop


@dataclass(frozen=True)
class CandidateModel:
    """A retrained model beside its parent, on later data that neither was trained on."""

    content: bytes
    measure: str
    """What the errors measure. Lower is better."""

    parent_error: float
    error: float
    evidence: str

    @property
    def is_better(self) -> bool:
        """Whether it may replace its parent. An error that is not a number never wins."""
        return self.error < self.parent_error
