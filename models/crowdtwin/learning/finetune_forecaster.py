"""Fine-tuning the forecaster on a site's own tracks."""

import numpy as np

from crowdtwin.clock import STEP
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.forecast.metrics import MOST_SCORED
from crowdtwin.forecast.samples import Samples
from crowdtwin.forecast.training.loop import fine_tune
from crowdtwin.learning.promotion import Comparison
from crowdtwin.learning.training_window import CandidateModel, TrainingWindow

LEAST_SAMPLES = 200
"""With fewer later forecasts than this to judge by, a win could be luck."""


def retrain(window: TrainingWindow) -> CandidateModel | None:
    """Fine-tune on the earlier tracks, and compare mean errors on the later ones."""
    start, split, stop = window.periods()
    parent, earlier = _loaded(window.model), window.tracks.between(start, split)
    later = Samples.of(window.tracks.between(split + STEP / 2, stop), limit=MOST_SCORED)
    if (
        len(later) < LEAST_SAMPLES
        or (tuned := fine_tune(parent, earlier, seed=window.seed)) is parent
    ):
        return None
    evidence = (
        f"Trained on {earlier.people} people over {split - start:.0f} s, "
        f"and judged on {len(later)} forecasts in the next {stop - split:.0f} s."
    )
    return CandidateModel(tuned.to_bytes(), _compare(parent, tuned, later), evidence)


def review(window: TrainingWindow) -> Comparison | None:
    """The earlier version as the challenger of the one in use, on the whole window."""
    if len(samples := Samples.of(window.tracks, limit=MOST_SCORED)) < LEAST_SAMPLES:
        return None
    return _compare(_loaded(window.model), _loaded(window.earlier), samples)


def _loaded(content: bytes) -> Forecaster:
    return Forecaster.from_bytes(content) if content else Forecaster.load()


def _compare(parent: Forecaster, other: Forecaster, samples: Samples) -> Comparison:
    """One person's forecasts err alike, so each person is one case."""
    _, people, counts = np.unique(samples.ids, return_inverse=True, return_counts=True)
    before, after = (
        np.linalg.norm(each.predict_histories(samples.histories)[0] - samples.future, axis=-1)
        for each in (parent, other)
    )
    sums = (np.bincount(people, errors.mean(axis=1)) / counts.mean() for errors in (before, after))
    return Comparison.of("mean error in m", *sums)
