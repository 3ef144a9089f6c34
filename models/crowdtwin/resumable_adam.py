"""`torch.optim.AdamW` with its state in plain tensors, which is what checkpoints hold."""

from collections.abc import Sequence

import torch
from torch import Tensor


class ResumableAdam:
    """Copying into `moments` restores a checkpoint. Without `decay` this is plain Adam."""

    def __init__(
        self,
        weights: Sequence[Tensor],
        *,
        betas: tuple[float, float] = (0.9, 0.999),
        decay: float = 0.0,
    ) -> None:
        self._adam = torch.optim.AdamW(weights, betas=betas, weight_decay=decay, fused=True)
        self._steps = torch.zeros(len(weights), device=weights[0].device)
        self.moments = [tensor.new_zeros(2, *tensor.shape) for tensor in weights]
        """For each tensor, the running means of its gradient and of that gradient's square."""

        for tensor, steps, (mean, square) in zip(weights, self._steps, self.moments, strict=True):
            self._adam.state[tensor] = {"step": steps, "exp_avg": mean, "exp_avg_sq": square}

    def step(self, number: int, rate: float) -> None:
        """Follow the gradients in step `number`, counted from 1."""
        self._steps.fill_(number - 1)
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()
