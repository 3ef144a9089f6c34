"""Training the forecaster, from nothing or onwards, with checkpoints to resume from."""

import copy
import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from crowdtwin import checkpoints, weights_file
from crowdtwin.forecast.features import features
from crowdtwin.forecast.forecast import REGION_90
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.forecast.metrics import squared_mahalanobis
from crowdtwin.forecast.network import Network
from crowdtwin.forecast.samples import Samples
from crowdtwin.forecast.training.augmentation import augment, retimed
from crowdtwin.forecast.training.losses import PHYSICS_WEIGHT, total_loss
from crowdtwin.forecast.training.muon import Optimiser
from crowdtwin.torch_device import best_device
from crowdtwin.tracks.tracks import Tracks

MOST_SAMPLES = 50_000
"""Samples taken from one recording in training; each holds 0.9 kB."""

MOST_FINE_TUNING_SAMPLES = 8_000
MOST_FINE_TUNING_STEPS = 150
FINE_TUNING_PASSES = 6

CHECKPOINT_SECONDS = 10.0

TRUSTED_SAMPLES = 200
"""Samples at which a calibration counts as much as the one that it replaces."""


@dataclass(frozen=True, kw_only=True)
class TrainingConfig:
    """How long and how hard to train."""

    steps: int
    batch: int = 256
    rate: float = 4e-3
    decay: float = 0.2
    physics_weight: float = PHYSICS_WEIGHT

    def rate_at(self, step: int) -> float:
        """Up over the first 2 % of the steps, level, then down to nothing over the last 70 %."""
        done = step / (self.steps + 1)
        return self.rate * min(done / 0.02, 1.0, (1 - done) / 0.7)


FROM_SCRATCH = TrainingConfig(steps=4500)


def fine_tuning_config(samples: int, most_steps: int = 2000) -> TrainingConfig:
    """Fine-tuning: a few gentle passes, since many over a small site would only memorise it."""
    batch = 128
    steps = min(most_steps, 1 + FINE_TUNING_PASSES * samples // batch)
    return TrainingConfig(steps=steps, batch=batch, rate=5e-4)


def split(tracks: Tracks) -> tuple[Tracks, Tracks]:
    """The earlier four fifths of the rows, to train on, and the rest, to judge on."""
    early = tracks.t <= (np.quantile(tracks.t, 0.8) if len(tracks) else 0.0)
    return tracks.select(early), tracks.select(~early)


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Samples to train on, and each one's chance of being drawn."""

    samples: Samples
    chances: np.ndarray

    @classmethod
    def of(cls, tracks: Tracks, *, retime: bool) -> "TrainingSet":
        """With `retime`, the recording is also played backwards, faster and slower.

        Among others it weighs the square root of its size, so a crowded one does not dominate.
        """
        parts = []
        for version, weight in [(tracks, 1.0), *(retimed(tracks) if retime else [])]:
            samples = Samples.of(version, limit=MOST_SAMPLES)
            parts.append(cls(samples, np.full(len(samples), weight / max(len(samples), 1) ** 0.5)))
        return cls.concatenate(parts)

    @classmethod
    def concatenate(cls, parts: Sequence["TrainingSet"]) -> "TrainingSet":
        samples = Samples.concatenate(part.samples for part in parts)
        return cls(samples, np.concatenate([part.chances for part in parts]))


def fine_tune(forecaster: Forecaster, tracks: Tracks, *, seed: int) -> Forecaster:
    """A copy of the forecaster adapted to these tracks, in a few seconds however long they are.

    With nobody followed for long enough to learn from, it is the same forecaster.
    """
    samples = Samples.of(tracks, limit=MOST_FINE_TUNING_SAMPLES)
    if not len(samples):
        return forecaster
    config = fine_tuning_config(len(samples), MOST_FINE_TUNING_STEPS)
    tuned = train(TrainingSet(samples, np.ones(len(samples))), config, start=forecaster, seed=seed)
    return note_habits(calibrate(tuned, [samples]), samples)


def note_habits(forecaster: Forecaster, samples: Samples) -> Forecaster:
    """The forecaster, knowing also where these samples departed from its network's guesses."""
    guesses = forecaster._network_answers(samples.histories).best
    return Forecaster(forecaster._network, forecaster._habits.with_samples(samples, guesses))


def train(
    training_set: TrainingSet,
    config: TrainingConfig,
    *,
    start: Forecaster | None = None,
    seed: int,
    checkpoint: Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Forecaster:
    """Train on a GPU if there is one. A run resumed from its checkpoint ends as it would have."""
    device = best_device()
    network = (_untrained(seed) if start is None else copy.deepcopy(start._network)).to(device)
    optimiser = Optimiser(network, decay=config.decay)
    done = torch.zeros((), dtype=torch.int64)
    state = {**network.state_dict(), **optimiser.state(), "done": done}
    if checkpoint is not None:
        state["run"] = _fingerprint(training_set, config, start, seed)
        if checkpoint.exists():
            checkpoints.restore(state, checkpoint, data="tracks")
    ladder = np.cumsum(training_set.chances)
    saved = time.monotonic()
    for step in range(int(done) + 1, config.steps + 1):
        # A generator per step makes a step's batch independent of where the run was interrupted.
        random = np.random.default_rng([seed, step])
        drawn = np.searchsorted(ladder, random.random(config.batch) * ladder[-1])
        if _backpropagate(network, augment(training_set.samples[drawn], random), config, device):
            optimiser.step(step, config.rate_at(step))
        done += 1
        due = time.monotonic() - saved >= CHECKPOINT_SECONDS or step == config.steps
        if checkpoint is not None and due:
            checkpoints.save(state, checkpoint)
            saved = time.monotonic()
        if progress:
            progress(step / config.steps)
    network.zero_grad()
    return Forecaster(network.cpu(), None if start is None else start._habits)


def calibrate(forecaster: Forecaster, recordings: Sequence[Samples]) -> Forecaster:
    """Scale each step's Gaussians so that the 90 % regions hold 90 %, recordings counting alike."""
    distances, weights = [], []
    for samples in filter(len, recordings):
        best, covariance, _, _ = forecaster.predict_histories(samples.histories)
        distances.append(squared_mahalanobis(samples.future - best, covariance))
        weights.append(np.full(len(samples), 1 / len(samples)))
    if not distances:
        return forecaster
    every, weight = np.concatenate(distances), np.concatenate(weights)
    reached = np.quantile(every, 0.9, axis=0, weights=weight, method="inverted_cdf")
    factor = np.clip(reached / REGION_90, 0.1, 10) ** (len(every) / (len(every) + TRUSTED_SAMPLES))
    network = copy.deepcopy(forecaster._network)
    network.get_buffer("widening").mul_(torch.from_numpy(factor))
    return Forecaster(network, forecaster._habits)


def _backpropagate(
    network: Network, batch: Samples, config: TrainingConfig, device: torch.device
) -> bool:
    """Set the gradients, and say whether they are fit to be followed."""
    arrays = batch.histories.xy, batch.histories.seen, batch.future
    xy, seen, future = (torch.from_numpy(array).to(device) for array in arrays)
    given = features(xy, seen)
    network.zero_grad()
    total_loss(network(given), future, given.to_floor, config.physics_weight).backward()
    return bool(torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True).isfinite())


def _untrained(seed: int) -> Network:
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        return Network()


def _fingerprint(
    training_set: TrainingSet, config: TrainingConfig, start: Forecaster | None, seed: int
) -> Tensor:
    digest = hashlib.sha256(f"{weights_file.config_label(config)} {seed}".encode())
    digest.update(
        training_set.samples.future.tobytes() + training_set.samples.histories.seen.tobytes()
    )
    digest.update(b"" if start is None else start.to_bytes())
    return torch.tensor(list(digest.digest()), dtype=torch.uint8)
