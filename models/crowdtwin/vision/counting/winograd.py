"""3 × 3 convolution by Winograd's F(4 × 4, 3 × 3) (Lavin and Gray 2016), for training on a CPU.

It takes a quarter of the multiplications, and torch has no such kernel for CPUs.
"""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

TILE = 4

_INPUT = torch.tensor(
    [
        [4.0, 0, -5, 0, 1, 0],
        [0, -4, -4, 1, 1, 0],
        [0, 4, -4, -1, 1, 0],
        [0, -2, -1, 2, 1, 0],
        [0, 2, -1, -2, 1, 0],
        [0, 4, 0, -5, 0, 1],
    ]
)
_KERNEL = (
    torch.tensor([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)
_OUTPUT = torch.tensor(
    [[1.0, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1]]
)
_INPUT, _KERNEL, _OUTPUT = (torch.kron(matrix, matrix) for matrix in (_INPUT, _KERNEL, _OUTPUT))


def convolve(features: Tensor, weight: Tensor) -> Tensor:
    """Like `conv2d` with a padding of 1, for features whose sides are multiples of `TILE`."""
    return _Convolution.apply(features, weight)


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, features: Tensor, weight: Tensor) -> Tensor:
        batch, channels, rows, columns = features.shape
        padded = functional.pad(features.permute(0, 2, 3, 1), (0, 0, 1, 1, 1, 1))
        tiles = padded.unfold(1, 6, TILE).unfold(2, 6, TILE).permute(4, 5, 0, 1, 2, 3)
        tiles = (_INPUT @ tiles.reshape(36, -1)).view(36, -1, channels)
        kernels = (_KERNEL @ weight.reshape(-1, 9).T).view(36, -1, channels)
        context.save_for_backward(tiles, kernels)
        sums = _OUTPUT @ (tiles @ kernels.mT).view(36, -1)
        sums = sums.view(TILE, TILE, batch, rows // TILE, columns // TILE, -1)
        return sums.permute(2, 3, 0, 4, 1, 5).reshape(batch, rows, columns, -1).permute(0, 3, 1, 2)

    @staticmethod
    def backward(context: Any, slope: Tensor) -> tuple[Tensor | None, Tensor]:
        tiles, kernels = context.saved_tensors
        batch, outputs, rows, columns = slope.shape
        down, across = rows // TILE, columns // TILE
        slope = slope.permute(0, 2, 3, 1).reshape(batch, down, TILE, across, TILE, outputs)
        slope = (_OUTPUT.T @ slope.permute(2, 4, 0, 1, 3, 5).reshape(16, -1)).view(36, -1, outputs)
        by_weight = ((slope.mT @ tiles).view(36, -1).T @ _KERNEL).view(outputs, -1, 3, 3)
        if not context.needs_input_grad[0]:
            return None, by_weight
        by_tile = (_INPUT.T @ (slope @ kernels).view(36, -1)).view(6, 6, batch, down, across, -1)
        by_tile = by_tile.permute(2, 3, 0, 4, 1, 5)
        # Neighbouring tiles overlap by two pixels.
        padded = slope.new_zeros(batch, down + 1, TILE, across + 1, TILE, by_tile.shape[-1])
        padded[:, :-1, :, :-1] = by_tile[:, :, :4, :, :4]
        padded[:, 1:, :2, :-1] += by_tile[:, :, 4:, :, :4]
        padded[:, :-1, :, 1:, :2] += by_tile[:, :, :4, :, 4:]
        padded[:, 1:, :2, 1:, :2] += by_tile[:, :, 4:, :, 4:]
        padded = padded.view(batch, rows + TILE, columns + TILE, -1)
        return padded[:, 1 : rows + 1, 1 : columns + 1].permute(0, 3, 1, 2), by_weight
