"""Fine-tuning the forecaster on a site's own tracks."""

from crowdtwin.clock import STEP
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.forecast.metrics import score
from crowdtwin.forecast.training.loop import fine_tune
from crowdtwin.learning.training_window import CandidateModel, TrainingWindow

LEAST_SAMPLES = 200
"""With fewer later forecasts than this to judge by, a win could be luck."""


def retrain(window: TrainingWindow) -> CandidateModel | None:
    """Fine-tune on the earlier tracks, and compare mean errors on the later ones."""
    start, split, stop = window.periods()
    parent = Forecaster.from_bytes(window.model) if window.model else Forecaster.load()
    earlier = window.tracks.between(start, split)
    later = window.tracks.between(split + STEP / 2, stop)
    before = score(parent, later)
    if before.cases < LEAST_SAMPLES:
        return None
    tuned = fine_tune(parent, earlier, seed=window.seed)
    if tuned is parent:
        return None
    evidence = (
        f"Trained on {earlier.people} people over {split - start:.0f} s, "
        f"and judged on {before.cases} forecasts in the next {stop - split:.0f} s."
    )
    after = score(tuned, later)
    return CandidateModel(tuned.to_bytes(), "mean error in m", before.ade, after.ade, evidence)
