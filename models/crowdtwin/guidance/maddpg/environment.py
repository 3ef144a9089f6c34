"""What the guidance tasks share: PettingZoo's parallel interface over arrays."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from crowdtwin.arrays import Floats


class Turn(NamedTuple):
    """What came of a joint action, with a row for each guide."""

    observations: Floats
    rewards: Floats
    finished: bool
    out_of_time: bool


class GuidanceEnv(ParallelEnv):
    """Guides start and end together. An action is a velocity in the guide's frame, from −1 to 1.

    At the end of an episode each guide's `info` holds the task's measures.
    """

    metadata = {"name": "crowdtwin_guidance_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(self, guides: int, observation_size: int) -> None:
        self.possible_agents = [f"guide_{number}" for number in range(guides)]
        self.agents: list[str] = []
        self.observation_size = observation_size
        self.observation_spaces = {
            agent: Box(-np.inf, np.inf, (observation_size,)) for agent in self.possible_agents
        }
        self.action_spaces = {agent: Box(-1.0, 1.0, (2,)) for agent in self.possible_agents}
        self._random = np.random.default_rng()

    def begin(self, random: np.random.Generator) -> Floats:
        """Start an episode; the observations of the guides who take part."""
        raise NotImplementedError

    def advance(self, actions: Floats) -> Turn:
        """Carry out a joint action, (guides, 2), no row of which is longer than 1."""
        raise NotImplementedError

    def measures(self) -> dict[str, float]:
        """How the episode has gone so far."""
        raise NotImplementedError

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats], dict[str, dict[str, float]]]:
        if seed is not None:
            self._random = np.random.default_rng(seed)
        observations = self.begin(self._random)
        self.agents = self.possible_agents[: len(observations)]
        return dict(zip(self.agents, observations, strict=True)), {a: {} for a in self.agents}

    def step(self, actions: dict[str, Floats]) -> tuple[dict[str, Any], ...]:
        agents = self.agents
        if not agents:
            return {}, {}, {}, {}, {}
        turn = self.advance(at_most_unit(np.array([actions[agent] for agent in agents], float)))
        if over := turn.finished or turn.out_of_time:
            self.agents = []
        return (
            dict(zip(agents, turn.observations, strict=True)),
            dict(zip(agents, turn.rewards.tolist(), strict=True)),
            dict.fromkeys(agents, turn.finished),
            dict.fromkeys(agents, turn.out_of_time and not turn.finished),
            {agent: self.measures() if over else {} for agent in agents},
        )


def at_most_unit(actions: Floats) -> Floats:
    """The rows, shortened to length 1 where they are longer."""
    return actions / np.maximum(np.hypot(actions[:, :1], actions[:, 1:]), 1.0)
