"""Muon for the hidden weight matrices and AdamW for the rest.

Muon (Jordan et al. 2024) replaces a matrix's momentum by the nearest orthogonal matrix. PyTorch's
own version always does so in bfloat16, which processors without that type only emulate.
"""

import torch
from torch import Tensor

from crowdtwin.forecast.network import Network

MOMENTUM = 0.95
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
"""Coefficients of the quintic that, applied five times, takes all singular values near 1."""


class Optimiser:
    """Steps a network's weights along their gradients."""

    def __init__(self, network: Network, *, decay: float) -> None:
        self._decay = decay
        self._matrices = network.hidden_matrices()
        self._momenta = [torch.zeros_like(matrix) for matrix in self._matrices]
        self._others = [p for p in network.parameters() if all(p is not m for m in self._matrices)]
        self._means = [torch.zeros_like(weights) for weights in self._others]
        self._squares = [torch.zeros_like(weights) for weights in self._others]
        self._precision = _quickest_type(self._matrices[0].device)

    def state(self) -> dict[str, Tensor]:
        """The running averages themselves: copying into them restores a checkpoint."""
        averages = [*self._momenta, *self._means, *self._squares]
        return {f"optimiser.{number}": tensor for number, tensor in enumerate(averages)}

    @torch.no_grad()
    def step(self, number: int, rate: float) -> None:
        """Take step `number`, counted from 1."""
        torch._foreach_mul_([*self._matrices, *self._others], 1 - rate * self._decay)
        for matrix, momentum in zip(self._matrices, self._momenta, strict=True):
            gradient = _gradient(matrix)
            momentum.lerp_(gradient, 1 - MOMENTUM)
            direction = _orthogonalise(gradient.lerp(momentum, MOMENTUM).to(self._precision))
            # This factor gives the update the size of AdamW's, so that one rate serves both.
            matrix.add_(direction, alpha=-rate * 0.2 * max(matrix.shape) ** 0.5)
        for weights, mean, square in zip(self._others, self._means, self._squares, strict=True):
            gradient = _gradient(weights)
            mean.lerp_(gradient, 0.1)
            square.lerp_(gradient.square(), 0.02)
            size = (square / (1 - 0.98**number)).sqrt_().add_(1e-8)
            weights.addcdiv_(mean, size, value=-rate / (1 - 0.9**number))


def _gradient(weights: Tensor) -> Tensor:
    assert weights.grad is not None
    return weights.grad


def _quickest_type(device: torch.device) -> torch.dtype:
    native = device.type == "cpu" and torch.cpu._is_avx512_bf16_supported()
    return torch.bfloat16 if native else torch.float32


def _orthogonalise(matrix: Tensor) -> Tensor:
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalise(matrix.T).T
    a, b, c = NEWTON_SCHULZ
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=b, alpha=c), matrix, beta=a)
    return matrix
