"""Training by episodes, with a checkpoint from which it goes on exactly as it would have."""

import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from crowdtwin import weights_file
from crowdtwin.arrays import Floats
from crowdtwin.atomic import atomic_path
from crowdtwin.errors import InputError
from crowdtwin.guidance.maddpg.environment import GuidanceEnv, at_most_unit
from crowdtwin.guidance.maddpg.learner import Learner
from crowdtwin.guidance.maddpg.networks import Networks
from crowdtwin.guidance.maddpg.replay_buffer import ReplayBuffer
from crowdtwin.text import read_bytes

BATCH = 96
"""K: joint transitions in one update."""

CAPACITY = 15_000
"""Joint transitions in the replay buffer, which keeps a checkpoint under `weights_file.LARGEST`."""

NOISE_MEMORY = 0.5
"""How much of one decision's exploration is left at the next."""

CHECKPOINT_SECONDS = 20.0

_KIND = "guidance checkpoint"

Curve = list[dict[str, float]]
"""For each episode, the task's measures and the guides' mean `reward`."""


@dataclass(frozen=True, kw_only=True)
class PolicyTrainingConfig:
    """The budget and the settings of one training."""

    episodes: int
    updates_per_decision: float
    discount: float
    """ρ, for each decision."""

    return_steps: int
    reward_scale: float
    """Brings Q to the order of 1."""

    actor_rate: float
    restraint: float
    noise: tuple[float, float]
    """The standard deviation of exploration, in the first episode and in the last."""


class Training:
    """One run. Each episode's chances follow from the seed and its number."""

    def __init__(
        self, env: GuidanceEnv, config: PolicyTrainingConfig, start: Networks, seed: int
    ) -> None:
        self._env, self._config, self._seed = env, config, seed
        self._learner = Learner(start)
        self._replay = ReplayBuffer(CAPACITY, len(env.possible_agents), env.observation_size)
        self.curve: Curve = []

    @property
    def networks(self) -> Networks:
        """The result so far."""
        return self._learner.target

    def run(
        self,
        *,
        checkpoint: Path | None = None,
        subject: str = "",
        progress: Callable[[float], None] = lambda done: None,
    ) -> None:
        """Train for all the episodes, going on from `checkpoint` if that exists.

        `subject` describes the environment, so that another one's checkpoint is refused.
        """
        start = self._learner.state()["actor"].numpy().tobytes()
        settings = weights_file.config_label(self._config)
        label = hashlib.sha256(f"{subject}{settings}{self._seed}".encode() + start).hexdigest()
        if checkpoint and checkpoint.exists():
            self._restore(checkpoint, label)
        saved = -np.inf
        while len(self.curve) < self._config.episodes:
            self.episode()
            if checkpoint and time.monotonic() - saved >= CHECKPOINT_SECONDS:
                self._save(checkpoint, label)
                saved = time.monotonic()
            progress(len(self.curve) / self._config.episodes)

    def episode(self) -> None:
        """Play the next episode with exploration, then learn from the replay buffer."""
        config, done = self._config, len(self.curve) / self._config.episodes
        scene, random = np.random.default_rng([self._seed, len(self.curve)]).spawn(2)
        spread = np.interp(done, (0, 1), config.noise)
        seen, actions, rewards = [self._env.begin(scene)], [], []
        noise = random.normal(size=(len(seen[0]), 2))
        while True:
            fresh = random.normal(size=noise.shape)
            noise = NOISE_MEMORY * noise + (1 - NOISE_MEMORY**2) ** 0.5 * fresh
            actions.append(at_most_unit(self._learner.networks.act(seen[-1]) + spread * noise))
            turn = self._env.advance(actions[-1])
            seen.append(turn.observations)
            rewards.append(turn.rewards)
            if turn.finished or turn.out_of_time:
                break
        self._replay.add(
            np.array(seen),
            np.array(actions),
            np.array(rewards) * config.reward_scale,
            finished=turn.finished,
            discount=config.discount,
            steps=config.return_steps,
        )
        self.curve.append({"reward": float(np.sum(rewards, axis=0).mean()), **self._env.measures()})
        if len(self._replay) >= BATCH:
            rate = config.actor_rate * min(1.0, 2.2 - 2 * done)
            for _ in range(round(len(actions) * config.updates_per_decision)):
                batch = self._replay.sample(BATCH, random)
                self._learner.update(batch, actor_rate=rate, restraint=config.restraint)

    def _tensors(self) -> dict[str, Tensor]:
        pool = self._replay.rows._asdict()
        return self._learner.state() | {k: v[: len(self._replay)] for k, v in pool.items()}

    def _save(self, checkpoint: Path, label: str) -> None:
        notes = json.dumps({"label": label, "added": self._replay.added, "curve": self.curve})
        text = torch.frombuffer(bytearray(notes.encode()), dtype=torch.uint8)
        with atomic_path(checkpoint) as scratch:
            scratch.write_bytes(weights_file.encode(_KIND, self._tensors() | {"notes": text}))

    def _restore(self, checkpoint: Path, label: str) -> None:
        content = read_bytes(checkpoint, limit=weights_file.LARGEST)
        stored = weights_file.decode(_KIND, content, checkpoint)
        try:
            notes = json.loads(stored["notes"].numpy().tobytes())
            if notes["label"] != label:
                raise InputError(
                    "this checkpoint is of a training with other sites or options. Repeat that "
                    "command to resume it, or delete the file to start afresh.",
                    file=checkpoint,
                )
            self._replay.added, self.curve = notes["added"], notes["curve"]
            for name, tensor in self._tensors().items():
                tensor.copy_(stored[name])
        except (KeyError, ValueError, TypeError, RuntimeError) as error:
            raise InputError("this checkpoint is damaged. Delete it.", file=checkpoint) from error


def play(env: GuidanceEnv, act: Callable[[Floats], Floats], seed: int) -> dict[str, float]:
    """The measures of one episode without exploration."""
    seen = env.begin(np.random.default_rng(seed))
    while True:
        turn = env.advance(act(seen))
        if turn.finished or turn.out_of_time:
            return env.measures()
        seen = turn.observations
