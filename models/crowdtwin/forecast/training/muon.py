"""Muon for the hidden weight matrices and AdamW for the rest.

Muon (Jordan et al. 2024) replaces a matrix's momentum by the nearest orthogonal matrix.
`torch.optim.Muon` always does so in bfloat16, which most processors only emulate, so this one
chooses the type. `python -m benchmarks.forecast.muon` times the two.
"""

import torch
from torch import Tensor

from crowdtwin.forecast.network import Network
from crowdtwin.newton_schulz import orthogonalise
from crowdtwin.resumable_adam import ResumableAdam
from crowdtwin.torch_device import quickest_type

MOMENTUM = 0.95


class Muon:
    """Muon with Nesterov momentum and decoupled weight decay."""

    def __init__(self, matrices: list[torch.nn.Parameter], *, decay: float) -> None:
        self._matrices, self._decay = matrices, decay
        self.momenta = [torch.zeros_like(matrix) for matrix in matrices]
        self._precision = quickest_type(matrices[0].device)

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Follow the matrices' gradients."""
        for matrix, momentum in zip(self._matrices, self.momenta, strict=True):
            assert matrix.grad is not None
            momentum.lerp_(matrix.grad, 1 - MOMENTUM)
            direction = orthogonalise(matrix.grad.lerp(momentum, MOMENTUM).to(self._precision))
            matrix.mul_(1 - rate * self._decay)
            # This factor gives the update the size of AdamW's, so that one rate serves both.
            matrix.add_(direction, alpha=-rate * 0.2 * max(matrix.shape) ** 0.5)


class Optimiser:
    """Steps a network's weights along their gradients."""

    def __init__(self, network: Network, *, decay: float) -> None:
        matrices = network.hidden_matrices()
        others = [p for p in network.parameters() if all(p is not m for m in matrices)]
        self._muon = Muon(matrices, decay=decay)
        self._adam = ResumableAdam(others, betas=(0.9, 0.98), decay=decay)

    def state(self) -> dict[str, Tensor]:
        """The running averages themselves: copying into them restores a checkpoint."""
        means, squares = zip(*self._adam.moments, strict=True)
        averages = [*self._muon.momenta, *means, *squares]
        return {f"optimiser.{number}": tensor for number, tensor in enumerate(averages)}

    def step(self, number: int, rate: float) -> None:
        """Take step `number`, counted from 1."""
        self._muon.step(rate)
        self._adam.step(number, rate)
