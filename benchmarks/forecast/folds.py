"""The leave-one-out folds of ETH/UCY, trained once and kept under benchmarks/out/forecaster."""

import os
import subprocess
import sys
from functools import cache
from importlib.resources import files
from pathlib import Path

from crowdtwin import Tracks
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.forecast.samples import Samples
from crowdtwin.forecast.training import eth_ucy
from crowdtwin.forecast.training.loop import FROM_SCRATCH, TrainingSet, calibrate, train
from crowdtwin.vision.video.sample_video import sample_video

OUT = Path(__file__).parents[1] / "out" / "forecaster"
PLAZA = files("crowdtwin_services.cli") / "demo_sites" / "plaza.yaml"
DATA = Path(os.environ["CROWDTWIN_TEST_DATA"]) if os.environ.get("CROWDTWIN_TEST_DATA") else None
FOLDER = DATA and DATA / "eth-ucy"
"""Without the data folder, the recordings are fetched."""


def recording(name):
    return eth_ucy.recording(name, FOLDER)


def training_names(scene):
    """The recordings outside a scene."""
    return [name for name in eth_ucy.RECORDINGS if name not in eth_ucy.SCENES[scene]]


@cache
def training_set_of(name):
    return TrainingSet.of(eth_ucy.parts(name, FOLDER)[0], retime=True)


@cache
def validation_cases(name):
    return Samples.of(eth_ucy.parts(name, FOLDER)[1]).fully_observed()


@cache
def test_cases(scene):
    return Samples.concatenate(
        Samples.of(recording(n)) for n in eth_ucy.SCENES[scene]
    ).fully_observed()


def fold(scene, variant="full", config=FROM_SCRATCH, change=lambda cases: cases):
    """The forecaster that has not seen `scene`. Its last step is kept; no checkpoint is chosen."""
    path = OUT / f"{variant}-{scene}.safetensors"
    if not path.exists():
        print(f"Training {path.stem}", flush=True)
        names, checkpoint = training_names(scene), path.with_suffix(".checkpoint")
        training_set = TrainingSet.concatenate([training_set_of(name) for name in names])
        training_set = TrainingSet(change(training_set.samples), training_set.chances)
        trained = train(training_set, config, seed=0, checkpoint=checkpoint)
        calibrate(trained, [change(validation_cases(name)) for name in names]).save(path)
        checkpoint.unlink()
    return Forecaster.load(path)


def pets_tracks():
    """crowdtwin's own tracks of the PETS video. The tracker's settings are the defaults."""
    path = OUT / "pets.csv"
    if not path.exists():
        weights = ["--weights", DATA / "yolo11n_int8_openvino_model"] if DATA else []
        command = ["track", sample_video(), "--site", PLAZA, "-o", path, *weights]
        subprocess.run([sys.executable, "-m", "crowdtwin_services", *command], check=True)
    return Tracks.load(path)
