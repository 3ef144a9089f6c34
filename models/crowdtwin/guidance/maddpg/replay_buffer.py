"""The pool of experience that all guides share (appendix A)."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from crowdtwin.arrays import Floats


class Experience(NamedTuple):
    """Joint transitions, each (rows, guides, ...). The target of Q is `returns + carry × Q'`."""

    observations: Tensor
    actions: Tensor
    returns: Tensor
    later: Tensor
    """The observations at the end of the steps that `returns` sums."""

    carry: Tensor
    present: Tensor
    """0 where an episode had fewer guides than there is room for."""


class ReplayBuffer:
    """A ring of transitions, which overwrites the oldest."""

    def __init__(self, capacity: int, guides: int, observation_size: int) -> None:
        seen = (observation_size,)
        shapes = seen, (2,), (), seen, (), ()
        self.rows = Experience(*(torch.zeros(capacity, guides, *shape) for shape in shapes))
        self.added = 0
        self._capacity = capacity

    def __len__(self) -> int:
        return min(self.added, self._capacity)

    def add(
        self,
        observations: Floats,
        actions: Floats,
        rewards: Floats,
        *,
        finished: bool,
        discount: float,
        steps: int,
    ) -> None:
        """Store an episode, which has one more observation than actions, as returns of `steps`."""
        length, guides = rewards.shape
        now = np.arange(length)
        then = np.minimum(now + steps, length)
        padded = np.concatenate([rewards, np.zeros((steps, guides))])
        returns = sum(discount**k * padded[k : k + length] for k in range(steps))
        carry = discount ** (then - now) * ((then < length) | (not finished))
        carry = np.repeat(carry[:, None], guides, axis=1)
        new = observations[:-1], actions, returns, observations[then], carry, np.ones_like(carry)
        places = torch.from_numpy((self.added + now) % self._capacity)
        for column, values in zip(self.rows, new, strict=True):
            column[places] = 0
            column[places, :guides] = torch.as_tensor(values, dtype=torch.float32)
        self.added += length

    def sample(self, count: int, random: np.random.Generator) -> Experience:
        """Transitions drawn evenly, with replacement."""
        places = torch.from_numpy(random.integers(len(self), size=count))
        return Experience(*(column.index_select(0, places) for column in self.rows))
