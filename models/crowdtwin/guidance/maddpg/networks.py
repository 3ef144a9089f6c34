"""The actor and the central critic. All guides share their weights, so any number can take part."""

import torch
from torch import Tensor, nn

from crowdtwin.arrays import Floats

WIDTH = 64


def _layer(inputs: int) -> list[nn.Module]:
    return [nn.Linear(inputs, WIDTH), nn.LayerNorm(WIDTH), nn.ReLU()]


def _quiet_output(outputs: int) -> nn.Linear:
    layer = nn.Linear(WIDTH, outputs)
    nn.init.uniform_(layer.weight, -3e-3, 3e-3)
    nn.init.zeros_(layer.bias)
    return layer


def squash(drive: Tensor) -> Tensor:
    """Any vector, smoothly into the unit disc of velocities."""
    return drive * torch.rsqrt(1 + drive.square().sum(-1, keepdim=True))


class Critic(nn.Module):
    """Q of each guide, from all guides' observations and actions, in any order."""

    def __init__(self, observation_size: int) -> None:
        super().__init__()
        self.see = nn.Sequential(*_layer(observation_size))
        self.judge = nn.Sequential(*_layer(WIDTH + 2))
        self.value = nn.Sequential(*_layer(2 * WIDTH), _quiet_output(1))

    def forward(
        self, observations: Tensor, actions: Tensor, present: Tensor, own: Tensor | None = None
    ) -> Tensor:
        """From (batch, guides, ...) to (batch, guides). `present` is 0 in a row that is padding.

        With `own`, each guide's Q is for taking that action while the others keep to `actions`.
        """
        seen = self.see(observations)
        codes = self._codes(seen, actions)
        weights = present[..., None]
        company = (weights.sum(1, keepdim=True) - 1).clamp(min=1)
        others = ((codes * weights).sum(1, keepdim=True) - codes) / company
        if own is not None:
            codes = self._codes(seen, own)
        return self.value(torch.cat([codes, others], dim=-1))[..., 0]

    def _codes(self, seen: Tensor, actions: Tensor) -> Tensor:
        # Two inputs among so many would be slow to be noticed at their natural size.
        return self.judge(torch.cat([seen, 3 * actions], dim=-1))


class Networks(nn.Module):
    """The actor gives a drive, which `squash` makes an action, from one guide's observation."""

    def __init__(self, observation_size: int) -> None:
        super().__init__()
        self.observation_size = observation_size
        self.actor = nn.Sequential(*_layer(observation_size), *_layer(WIDTH), _quiet_output(2))
        self.critic = Critic(observation_size)

    @classmethod
    def seeded(cls, observation_size: int, seed: int) -> "Networks":
        """Random weights that depend on the seed alone."""
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            return cls(observation_size)

    @torch.inference_mode()
    def act(self, observations: Floats) -> Floats:
        """Each guide's action, from that guide's row alone (eq. A1)."""
        return squash(self.actor(torch.from_numpy(observations))).numpy().astype(float)
