"""Muon for a network without normalisation layers.

Rectified inputs are never centred, so a plain step mostly moves each layer's mean. Each kernel is
therefore stepped as if its input were centred, and the bias takes up the difference. Steps are
relative to a kernel's first length, since folding batch normalisation leaves these far apart.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

from crowdtwin.newton_schulz import orthogonalise
from crowdtwin.torch_device import quickest_type

MOMENTUM, SQUARE_MEMORY, MEAN_MEMORY = 0.9, 0.99, 0.95

DECAY = 0.02
"""Weight decay as a share of the rate. It keeps a kernel's length about where it began."""


class CentredMuon:
    """Steps one layer. Copying into `state` restores a checkpoint."""

    def __init__(self, kernel: Tensor, bias: Tensor) -> None:
        self._kernel, self._bias = kernel, bias
        length = kernel.detach().flatten(1).norm(dim=1)
        self._length = length.clamp(min=0.1 * float(length.median()))[:, None, None, None]
        self._momentum, self._mean = torch.zeros_like(kernel), kernel.new_zeros(kernel.shape[1])
        self._bias_momentum, self._bias_square = torch.zeros_like(bias), torch.zeros_like(bias)

    @property
    def state(self) -> Sequence[Tensor]:
        return self._length, self._momentum, self._mean, self._bias_momentum, self._bias_square

    @torch.no_grad()
    def step(self, number: int, rate: float, slopes: Sequence[Tensor], input_mean: Tensor) -> None:
        """Take step `number`, from 1. `rate` is the share of its length that a kernel moves by."""
        by_kernel, by_bias = slopes
        self._mean.lerp_(input_mean, max(1 - MEAN_MEMORY, 1 / number))
        slope = (by_kernel - torch.outer(by_bias, self._mean)[..., None, None]) * self._length
        self._momentum.lerp_(slope, 1 - MOMENTUM)
        ahead = slope.lerp(self._momentum, MOMENTUM).flatten(1)
        direction = orthogonalise(ahead.to(quickest_type(ahead.device))).float()
        direction *= max(1.0, direction.shape[0] / direction.shape[1]) ** 0.5
        move = -rate * (direction.reshape(slope.shape) * self._length + DECAY * self._kernel)
        self._kernel += move
        self._bias_momentum.lerp_(by_bias, 1 - MOMENTUM)
        self._bias_square.lerp_(by_bias**2, max(1 - SQUARE_MEMORY, 1 / number))
        self._bias -= 0.5 * rate * self._bias_momentum / (self._bias_square.sqrt() + 1e-12)
        self._bias -= move.sum(dim=(2, 3)) @ self._mean
