"""The task of section 3.4: guides spread a simulated crowd over the exits."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from crowdtwin.arrays import Floats
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.guidance.candidates import WALKING_SPEED
from crowdtwin.guidance.maddpg import reward
from crowdtwin.guidance.maddpg.environment import GuidanceEnv, Turn
from crowdtwin.guidance.maddpg.observation import apart
from crowdtwin.guidance.maddpg.obstacles import BODY
from crowdtwin.guidance.maddpg.rollout import Opening, Rollout
from crowdtwin.guidance.maddpg.team import DECISION, DECISION_STEPS, MOST_GUIDES, SIZE
from crowdtwin.guidance.usable_exits import FAR, UsableExits
from crowdtwin.tracks.tracks import Tracks

UNHINDERED = 7.0
"""About the reward for a step at free speed. It is taken off, so that no delay can earn more."""


class EvacuationEnv(GuidanceEnv):
    """Every guide earns the mean reward of the people, among whom the guide counts as one.

    The way that a person has left includes the queue ahead, so a good detour pays at once.
    Without a `forecaster` this is the task of plain MADDPG.
    """

    def __init__(
        self,
        opening: Callable[[np.random.Generator], Opening],
        forecaster: Forecaster | None,
        *,
        decisions: int,
        guides: int = MOST_GUIDES,
    ) -> None:
        super().__init__(guides, SIZE)
        self._opening, self._forecaster, self._decisions = opening, forecaster, decisions

    def begin(self, random: np.random.Generator) -> Floats:
        self._rollout = Rollout(self._opening(random), self._forecaster)
        self.simulation, self.team = self._rollout.simulation, self._rollout.team
        self._doors = UsableExits(self.simulation.site, self.simulation.site.exits)
        self._left = self._ways_left()
        self._peak = 0.0
        return self._rollout.observe()

    def advance(self, actions: Floats) -> Turn:
        simulation, rollout = self.simulation, self._rollout
        before = rollout.steps[-1]
        stopped = self.team.walk(actions)
        rollout.advance()
        now = rollout.steps[-1]
        rewards = self._peoples_rewards(before, now)
        touched = (apart(self.team.xy, now.xy) < 2 * BODY).sum(axis=1)
        own = reward.collision_reward(walls=stopped, people=touched)
        self._peak = max(self._peak, simulation.zone_densities().max(initial=0.0))
        return Turn(
            rollout.observe(),
            ((rewards - UNHINDERED).sum() + own) / (len(rewards) + 1),
            simulation.finished,
            len(rollout.counts) >= self._decisions,
        )

    def measures(self) -> dict[str, float]:
        """The mean number inside or waiting, to which transit is proportional; the peak in /m²."""
        people = sum(self._rollout.counts) / self._decisions
        return {"people": people, "peak_density": float(self._peak)}

    def _ways_left(self) -> Floats:
        """Metres to each person's exit, with the wait in its queue counted as way to walk."""
        people = self.simulation.people
        return WALKING_SPEED * self._doors.seconds_left(people.xy, people.exit)

    def _peoples_rewards(self, before: Tracks, now: Tracks) -> Floats:
        """For each who was or is on the floor or waits outside, the mean over a decision."""
        was_left, self._left = self._left, self._ways_left()
        stayed, known = np.isin(before.ids, now.ids), np.isin(now.ids, before.ids)
        # A newcomer starts from the free way, so that joining a queue is a loss.
        start = np.empty(len(now))
        start[known] = was_left[stayed]
        free = self.team.doors.distances(now.xy[~known]).min(axis=1)
        start[~known] = np.where(free < FAR, free, 0.0)
        near = KDTree(now.xy).query_ball_point(now.xy, reward.ELBOW_ROOM, return_length=True)
        gone, outside = was_left[~stayed], np.zeros(self.simulation.waiting)
        gained = np.concatenate([start - self._left, gone, outside])
        neighbours, arrived = np.zeros(len(gained), int), np.zeros(len(gained))
        neighbours[: len(now)] = near - 1
        arrived[len(now) : len(now) + len(gone)] = 1 / DECISION_STEPS
        return reward.walking_reward(
            gained=gained / DECISION_STEPS,
            towards=gained / DECISION,
            neighbours=neighbours,
            arrived=arrived,
        )
