"""The counter's loss: where the heads are, and how many.

A likelihood alone teaches the first and neglects the second, since a count that is 15 % off costs
it a hundredth of what misplacing a head does.
"""

import torch
from torch import Tensor
from torch.nn import functional

BLOCK = 4
"""Cells along a block, whose sum is judged too, since a mark is seldom exactly on its head."""

REGIONS = 8, 32
"""Cells along the regions whose counts are judged. The larger is a whole crop."""

COUNT_WEIGHT = 2.5

NEAR_SHARE, NEAR_HEADS = 0.03, 0.1
"""The error within which a region's count is nearly right, and the loss is rounded off."""


def loss(expected: Tensor, marked: Tensor) -> Tensor:
    """For maps of heads by cell. Cells that are NaN in `marked` are not judged.

    Errors in a crowd are shared between neighbours, so both parts weigh dense places down.
    """
    expected, marked = expected * marked.isfinite(), marked.nan_to_num()
    counts = sum(_count_error(expected, marked, side) for side in REGIONS)
    return (_poisson_deviance(expected, marked) + COUNT_WEIGHT * counts) * BLOCK**2 / marked.numel()


def _poisson_deviance(expected: Tensor, marked: Tensor) -> Tensor:
    total = _sums(expected, BLOCK)
    around = functional.avg_pool2d(total.detach(), 3, 1, 1, count_include_pad=False)
    by_cell = _sums(expected - marked * torch.log(expected + 1e-6), BLOCK)
    by_block = total - _sums(marked, BLOCK) * torch.log(total + 1e-6)
    return ((by_cell + by_block) * (1 + 4 * around).rsqrt()).sum()


def _count_error(expected: Tensor, marked: Tensor, side: int) -> Tensor:
    count = _sums(expected, side)
    level = count.detach()
    error = torch.hypot(count - _sums(marked, side), NEAR_SHARE * level + NEAR_HEADS)
    return (error * (1 + level * (REGIONS[0] / side) ** 2).rsqrt()).sum()


def _sums(cells: Tensor, side: int) -> Tensor:
    return functional.avg_pool2d(cells, side, divisor_override=1)
