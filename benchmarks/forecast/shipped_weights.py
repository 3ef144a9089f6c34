"""How the shipped weights are made: the folds' config, twice as long, on more kinds of crowd."""

from dataclasses import replace

import numpy as np

from benchmarks.forecast.folds import FOLDER, OUT, training_set_of, validation_cases
from crowdtwin import Tracks
from crowdtwin.clock import STEP
from crowdtwin.forecast.samples import Samples
from crowdtwin.forecast.training import eth_ucy
from crowdtwin.forecast.training.loop import FROM_SCRATCH, TrainingSet, calibrate, train
from scenarios.corridors import data_folder

CONFIG = replace(FROM_SCRATCH, steps=2 * FROM_SCRATCH.steps)

TRAINING_RUNS = (
    *(f"uo-{entrance}-180-180" for entrance in ("050", "060", "070", "100", "180")),
    *("uo-180-180-070", "uo-180-180-120", "bo-360-075-075", "bo-360-160-160"),
)
VALIDATION_RUNS = ("uo-145-180-180", "uo-180-180-095")


def corridor(name):
    return Tracks.load(data_folder() / "corridors" / f"{name}.txt", fps=16, unit="cm")


def eth_at_its_true_speed():
    """The training part of the original annotation; the benchmark's copy runs 1.67 times faster."""
    rows = np.loadtxt(data_folder() / "eth-ucy" / "eth_obsmat.txt")
    rows = rows[rows[:, 0] < eth_ucy.RECORDINGS["biwi_eth"][0]]
    return Tracks.from_arrays(rows[:, 1], rows[:, 0] / 6 * STEP, rows[:, [2, 4]])


def mixture():
    """The training_set, with the share of each batch that comes from each kind."""
    slow = [eth_ucy.parts(name, FOLDER)[0].resample(1.0) for name in eth_ucy.RECORDINGS]
    kinds = [
        (0.68, [training_set_of(name) for name in eth_ucy.RECORDINGS]),
        (0.10, [TrainingSet.of(eth_at_its_true_speed(), retime=True)]),
        (0.18, [TrainingSet.of(corridor(name), retime=False) for name in TRAINING_RUNS]),
        (0.04, [TrainingSet.of(tracks, retime=False) for tracks in slow]),
    ]
    joined = [(share, TrainingSet.concatenate(parts)) for share, parts in kinds]
    return TrainingSet.concatenate(
        [
            TrainingSet(each.samples, share * each.chances / each.chances.sum())
            for share, each in joined
        ]
    )


def shipped_forecaster():
    training_set, checkpoint = mixture(), OUT / "shipped.checkpoint"
    print(f"Training on {len(training_set.samples):,} cases", flush=True)
    trained = train(training_set, CONFIG, seed=0, checkpoint=checkpoint)
    kept_out = [validation_cases(name) for name in eth_ucy.RECORDINGS]
    kept_out += [Samples.of(corridor(name)) for name in VALIDATION_RUNS]
    checkpoint.unlink()
    return calibrate(trained, kept_out)
