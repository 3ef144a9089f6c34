"""Training the counter, from ImageNet or onwards, with checkpoints to resume from."""

import copy
import hashlib
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from crowdtwin import checkpoints, weights_file
from crowdtwin.torch_device import best_device, quickest_type
from crowdtwin.vision.counting import onnx_file
from crowdtwin.vision.counting.layers import EARLY, LAYERS, Weights
from crowdtwin.vision.counting.network import Network, as_input, heads
from crowdtwin.vision.counting.training.crops import Crops
from crowdtwin.vision.counting.training.loss import loss
from crowdtwin.vision.counting.training.optimiser import CentredMuon
from crowdtwin.vision.counting.training.pruning import pruned_backbone

MOSAICS = 2
"""Mosaics in a step. Each has a thread of its own, which scales better than threads in torch."""

CHECKPOINT_SECONDS = 30.0

LONGEST_GRADIENT = 3.0
"""Gradients are clipped at this many times their usual length."""

AVERAGED = 0.1
"""The share of the steps, at the end, whose weights are averaged. The level of the counts swings
from step to step with the few crops in each."""

SAMPLE_MOSAICS, CLIPPED = 12, 2e-5
"""The mosaics that pruning and quantising look at, and the share of values left out of a range."""


@dataclass(frozen=True, kw_only=True)
class TrainingConfig:
    """How long and how hard to train."""

    steps: int
    rate: float

    def rate_at(self, step: int) -> float:
        """Up over the first tenth of the steps, or 30, then straight down to nothing."""
        return (
            self.rate
            * min(max(step / 30, 10 * step / self.steps), 1.0)
            * (1 - step / (self.steps + 1))
        )

    def weight_at(self, step: int) -> float:
        """The weight of a step in the running mean of the last ones."""
        return 1 / max(1, step - int((1 - AVERAGED) * self.steps))


FROM_SCRATCH = TrainingConfig(steps=6500, rate=0.006)
FINE_TUNING = TrainingConfig(steps=300, rate=0.003)


def train(
    crops: Crops,
    config: TrainingConfig,
    *,
    start: Weights | None,
    seed: int,
    checkpoint: Path,
    progress: Callable[[float], None] = lambda done: None,
) -> bytes:
    """The counter's file. A run resumed from its checkpoint ends as it would have."""
    threads = torch.get_num_threads()
    torch.set_num_threads(max(1, min(threads, (os.cpu_count() or 1) // MOSAICS)))
    try:
        weights = start or pruned_backbone(_sample(crops, seed), seed)
        training = _Training(crops, Network(weights).to(best_device()), seed)
        state = training.state | {"run": _fingerprint(crops, config, start, seed)}
        if checkpoint.exists():
            checkpoints.restore(state, checkpoint, data="pictures")
        saved = time.monotonic()
        with ThreadPoolExecutor(MOSAICS) as pool:
            for step in range(int(training.done) + 1, config.steps + 1):
                training.step(step, config.rate_at(step), pool)
                training.average(config.weight_at(step))
                if time.monotonic() - saved >= CHECKPOINT_SECONDS or step == config.steps:
                    checkpoints.save(state, checkpoint)
                    saved = time.monotonic()
                progress(step / config.steps)
        return quantised(training.averaged.cpu(), _sample(crops, seed))
    finally:
        torch.set_num_threads(threads)


@torch.no_grad()
def quantised(network: Network, pictures: Tensor) -> bytes:
    """The network's file, with each layer's range taken from `pictures`."""
    ranges, means = dict[str, float](), dict[str, np.ndarray]()
    for picture in pictures[:, None]:
        for name, values in network.features(picture).items():
            largest = values.flatten().topk(1 + int(CLIPPED * values.numel())).values[-1]
            ranges[name] = max(ranges.get(name, 0.0), float(largest))
            means[name] = means.get(name, 0) + values.mean(dim=(0, 2, 3)).numpy() / len(pictures)
    return onnx_file.encode(network.weights(), ranges, means)


class _Training:
    def __init__(self, crops: Crops, network: Network, seed: int) -> None:
        self.network, self._crops, self._seed = network, crops, seed
        layers = list(zip(network.kernels, network.biases, strict=True))[len(EARLY) :]
        network.requires_grad_(False)
        self.averaged = copy.deepcopy(network)
        self._trained = [tensor.requires_grad_() for pair in layers for tensor in pair]
        self._optimisers = [CentredMuon(kernel, bias) for kernel, bias in layers]
        self.done, self._usual_length = torch.zeros((), dtype=torch.int64), torch.zeros(())

    @property
    def state(self) -> dict[str, Tensor]:
        averages = (tensor for optimiser in self._optimisers for tensor in optimiser.state)
        state = {f"optimiser.{number}": tensor for number, tensor in enumerate(averages)}
        state |= self.network.state_dict() | self.averaged.state_dict(prefix="averaged.")
        return state | {"done": self.done, "usual": self._usual_length}

    @torch.no_grad()
    def average(self, weight: float) -> None:
        for mean, latest in zip(self.averaged.parameters(), self.network.parameters(), strict=True):
            mean.lerp_(latest, weight)

    def step(self, number: int, rate: float, pool: ThreadPoolExecutor) -> None:
        parts = pool.map(partial(self._backpropagate, number), range(MOSAICS))
        sums = [torch.stack(tensors).mean(dim=0) for tensors in zip(*parts, strict=True)]
        slopes, means = sums[: len(self._trained)], sums[len(self._trained) :]
        length = torch.stack([slope.norm() for slope in slopes]).norm().cpu()
        self.done += 1
        if not length.isfinite():
            return
        limit = LONGEST_GRADIENT * self._usual_length if self._usual_length else length
        self._usual_length.lerp_(length.minimum(limit), max(0.02, 1 / number))
        share = float(limit / length.maximum(limit).clamp(min=1e-30))

        def follow(layer: int) -> None:
            pair = [slope * share for slope in slopes[2 * layer : 2 * layer + 2]]
            self._optimisers[layer].step(number, rate, pair, means[layer])

        list(pool.map(follow, range(len(means))))

    def _backpropagate(self, step: int, part: int) -> list[Tensor]:
        """The gradients for one mosaic, and then the mean of each trained layer's input."""
        torch.set_flush_denormal(True)
        # A generator per mosaic makes it independent of where the run was interrupted.
        picture, marked = self._crops.mosaic(np.random.default_rng([self._seed, step, part]))
        device = self._trained[0].device
        features = self.network.features(as_input(picture[None], device).to(quickest_type(device)))
        error = loss(heads(features), torch.from_numpy(marked)[None, None].to(device))
        inputs = (features[layer.source].detach() for layer in LAYERS[len(EARLY) :])
        means = [values[0, :, ::3, ::3].float().mean(dim=(1, 2)) for values in inputs]
        return [*torch.autograd.grad(error, self._trained), *means]


def _sample(crops: Crops, seed: int) -> Tensor:
    random = np.random.default_rng([seed, 0])
    return as_input(np.stack([crops.mosaic(random)[0] for _ in range(SAMPLE_MOSAICS)]))


def _fingerprint(crops: Crops, config: TrainingConfig, start: Weights | None, seed: int) -> Tensor:
    digest = hashlib.sha256(f"{weights_file.config_label(config)} {seed}".encode())
    digest.update(crops.chances.astype(np.float32).tobytes())
    for picture in crops.pictures:
        digest.update(picture.file.name.encode(errors="replace") + picture.heads.tobytes())
    for kernel, _ in (start or {}).values():
        digest.update(kernel.tobytes())
    return torch.tensor(list(digest.digest()), dtype=torch.uint8)
