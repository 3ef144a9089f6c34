"""What one retraining gains: `python -m benchmarks.learning.policy_finetuning [--seeds N]`.

The training window is the first minute of an unguided crowd. Each seed has its own crowd, training
and untrained weights, and in the random halls its own hall. Parent and candidate then guide whole
drills of other crowds, which is a check that does not pass through the twin or its gate.
"""

import argparse
import itertools
import time

import numpy as np

from benchmarks.guidance.advice import PASSAGE
from benchmarks.intervals import shown, table
from crowdtwin import Site
from crowdtwin.drill.runner import run_drill, stand_in_crowd
from crowdtwin.drill.walking_guides import WalkingGuides
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.learning.finetune_policy import retrain
from crowdtwin.learning.training_window import TrainingWindow
from scenarios.halls import hall

RUSH = Site.from_text(PASSAGE.read_text().replace("rate: 4.0, stop: 400", "rate: 5.0, stop: 110"))
FLOORS = {"Passage": lambda seed: RUSH, "Random halls": lambda seed: hall(3000 + seed)}
PARENTS = {
    "Untrained": lambda seed: Policy.untrained(uses_forecasts=False, seed=seed),
    "Shipped": lambda seed: Policy.load(),
}
LESSON_SECONDS = 60.0
DRILLS = 2

FIRST_SEED = 8000
"""Try changes to the method on lower seeds, so that these stay unseen."""


def transit(site, policy, seed):
    crowds = (stand_in_crowd(site, seed=1000 + DRILLS * seed + n) for n in range(DRILLS))
    drills = (run_drill(site, WalkingGuides(policy), crowd) for crowd in crowds)
    return np.mean([drill.mean_transit_seconds for drill in drills])


def retrainings(floor, parents):
    """For each seed with enough of a crowd to learn from: the candidate's fate, and its cost."""
    for seed in itertools.count(FIRST_SEED):
        site, parent = floor(seed), parents(seed)
        crowd = stand_in_crowd(site, seed=seed)
        past = run_drill(site, lambda now: (), crowd, duration=LESSON_SECONDS, keep_tracks=True)
        began = time.process_time()
        candidate = retrain(TrainingWindow(site, past.tracks, (), parent.to_bytes(), seed=seed))
        if candidate is None:
            continue
        seconds, judged = time.process_time() - began, candidate.comparison
        margin = 1 - (judged.error + judged.margin) / judged.parent_error
        saved = np.nan
        if candidate.is_better:
            child = Policy.from_bytes(candidate.content)
            saved = 1 - transit(site, child, seed) / transit(site, parent, seed)
        print(f"{site.name}, seed {seed}: margin {margin:+.1%}, transit saved {saved:+.1%}.")
        print(f"  {candidate.evidence}", flush=True)
        yield 100 * margin, 100 * saved, seconds


def row(floor, parent, seeds):
    results = itertools.islice(retrainings(FLOORS[floor], PARENTS[parent]), seeds)
    margins, saved, seconds = np.transpose(list(results))
    won = margins > 0
    gains = ["", ""]
    if won.any():
        gains = [
            f"{margins[won].mean():.1f} %, least {margins[won].min():.1f} %",
            f"{shown(saved[won])} %, least {saved[won].min():.1f} %",
        ]
    return [floor, parent, f"{won.sum()} of {seeds}", *gains, f"{np.median(seconds):.0f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--parents", nargs="+", choices=PARENTS, default=list(PARENTS))
    parser.add_argument("--floors", nargs="+", choices=FLOORS, default=list(FLOORS))
    arguments = parser.parse_args()
    table(
        ["Floor", "Parent", "Promoted", "Margin at the gate", "Transit saved", "CPU seconds"],
        [row(f, p, arguments.seeds) for p in arguments.parents for f in arguments.floors],
    )
