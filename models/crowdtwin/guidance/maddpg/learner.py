"""The update of MADDPG (eq. A2 to A9): a central critic, and the deterministic policy gradient."""

from copy import deepcopy

import torch
from torch import Tensor, nn

from crowdtwin.guidance.maddpg.networks import Networks, squash
from crowdtwin.guidance.maddpg.replay_buffer import Experience
from crowdtwin.resumable_adam import ResumableAdam

CRITIC_RATE = 1e-3
TAU = 0.01
"""ξ_C and τ of table B2."""


class FlatAdam:
    """Adam over a network's weights as one vector, which is how checkpoints hold them."""

    def __init__(self, network: nn.Module) -> None:
        self._parameters = list(network.parameters())
        self.weights = flattened(network)
        self._adam = ResumableAdam([self.weights])
        [self.moments] = self._adam.moments

    def descend(self, loss: Tensor, rate: float, number: int) -> None:
        """Take step `number`, counted from 1."""
        gradients = torch.autograd.grad(loss, self._parameters)
        self.weights.grad = torch.cat([gradient.flatten() for gradient in gradients])
        self._adam.step(number, rate)


def flattened(network: nn.Module) -> Tensor:
    """One vector that the network's weights are views of from now on."""
    weights = nn.utils.parameters_to_vector(network.parameters()).detach()
    nn.utils.vector_to_parameters(weights, network.parameters())
    return weights


class Learner:
    """Trains a copy of the networks that it is given."""

    def __init__(self, start: Networks) -> None:
        self.networks = deepcopy(start)
        self.target = deepcopy(start).requires_grad_(False)
        """The slow average of `networks`, which is also the steadier one to use afterwards."""
        self._actor, self._critic = FlatAdam(self.networks.actor), FlatAdam(self.networks.critic)
        self._target_actor, self._target_critic = map(flattened, self.target.children())
        self._updates = torch.zeros((), dtype=torch.int64)

    def state(self) -> dict[str, Tensor]:
        """The tensors themselves: copying into them restores a checkpoint."""
        return {
            "actor": self._actor.weights,
            "critic": self._critic.weights,
            "actor_moments": self._actor.moments,
            "critic_moments": self._critic.moments,
            "slow_actor": self._target_actor,
            "slow_critic": self._target_critic,
            "updates": self._updates,
        }

    def update(self, batch: Experience, *, actor_rate: float, restraint: float) -> None:
        """One step of each network. `restraint` weighs a penalty on the square of the drive."""
        number = int(self._updates.add_(1))
        seen, present = batch.observations, batch.present
        shares = present / present.sum()
        later = self.target.critic(batch.later, squash(self.target.actor(batch.later)), present)
        wanted = batch.returns + batch.carry * later
        error = self.networks.critic(seen, batch.actions, present) - wanted
        self._critic.descend((error.square() * shares).sum(), CRITIC_RATE, number)

        drive = self.networks.actor(seen)
        value = self.networks.critic(seen, batch.actions, present, own=squash(drive))
        loss = restraint * drive.square().sum(-1) - value
        self._actor.descend((loss * shares).sum(), actor_rate, number)

        self._target_actor.lerp_(self._actor.weights, TAU)
        self._target_critic.lerp_(self._critic.weights, TAU)
