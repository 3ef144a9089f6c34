"""The tasks of section 3.3: lead three people to their targets through a recorded crowd."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

from crowdtwin.arrays import Floats
from crowdtwin.clock import STEP
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.guidance.maddpg import observation, reward
from crowdtwin.guidance.maddpg.environment import GuidanceEnv, Turn
from crowdtwin.guidance.maddpg.observation import Foreseen, apart
from crowdtwin.guidance.maddpg.obstacles import BODY, Obstacles
from crowdtwin.guidance.maddpg.training import PolicyTrainingConfig
from crowdtwin.tracks.tracks import Tracks

FLOOR = shapely.box(-3.0, -0.7, 14.2, 12.8)
"""The forecourt of the eth scene, in the recording's metres. Its door is at (14.2, 5.6)."""

STARTS = (-1.0, 1.0), (3.0, 10.0)
"""The corners of the area where guides start, at the open end."""

TARGETS = {"single": [(13.0, 5.6)] * 3, "three": [(12.0, 2.5), (13.0, 5.6), (12.0, 8.7)]}

ARRIVAL = 0.5
"""ζ: metres from a target at which it is reached."""

LONGEST = 40
"""Steps. The longest straight way takes 23."""

BUSY = 6
"""People who are in view, on average, during the first half of an episode's time."""

AHEAD = [0, 2]
"""The steps of a forecast that are observed: 0.4 s and 1.2 s."""

SIZE = 2 + observation.SIZE

CONFIG = PolicyTrainingConfig(
    episodes=900,
    updates_per_decision=0.25,
    discount=0.5,
    return_steps=1,
    reward_scale=0.1,
    actor_rate=1e-3,
    restraint=1e-3,
    noise=(0.5, 0.3),
)


@dataclass(frozen=True, eq=False)
class RecordedStep:
    """The recorded people at one step."""

    xy: Floats
    foreseen: Foreseen | None


NOBODY = RecordedStep(np.zeros((0, 2)), None)


def recorded_steps(tracks: Tracks, forecaster: Forecaster | None) -> list[RecordedStep]:
    """Each step of a recording. Recorded people do not react, so one forecast serves for ever."""
    tracks = tracks.resample(STEP)
    steps = np.rint(tracks.t / STEP).astype(int)
    foreseen = {}
    for forecast in forecaster.predict_along(tracks) if forecaster else ():
        step = round(forecast.t / STEP)
        foreseen[step] = Foreseen.of(forecast, tracks.xy[steps == step], AHEAD)
    every = range(steps.min(), steps.max() + 1)
    return [RecordedStep(tracks.xy[steps == step], foreseen.get(step)) for step in every]


class EscortEnv(GuidanceEnv):
    """Each guide walks with one person. An episode succeeds when all three have arrived.

    At each step, targets go to those still walking so that the sum of their distances is least.
    """

    def __init__(self, recording: list[RecordedStep], task: str) -> None:
        super().__init__(len(TARGETS[task]), SIZE)
        self._recording = recording + [NOBODY] * LONGEST
        self._places = np.array(TARGETS[task])
        self._obstacles = Obstacles(FLOOR)
        counts = [len(moment.xy) for moment in recording]
        crowds = np.convolve(counts, np.ones(LONGEST // 2), "valid") / (LONGEST // 2)
        self._openings = np.flatnonzero(crowds >= min(BUSY, crowds.max()))

    def begin(self, random: np.random.Generator) -> Floats:
        self._first = self._step = int(random.choice(self._openings))
        self.xy: Floats = random.uniform(*STARTS, self._places.shape)
        self._velocity: Floats = np.zeros_like(self.xy)
        self._targets = self._places.copy()
        self._walking = np.ones(len(self.xy), bool)
        self._collisions = self._neighbours = self._steps_walked = 0
        return self._observe()

    def advance(self, actions: Floats) -> Turn:
        walking, before = self._walking, self.xy
        steps = observation.out_of(self._axes, actions) * reward.TOP_SPEED * STEP * walking[:, None]
        self.xy, walls = self._obstacles.walk(before, steps)
        self._velocity = (self.xy - before) / STEP
        self._step += 1
        others = apart(self.xy, np.concatenate([self.xy[walking], self.people]))
        touched = (others < 2 * BODY).sum(axis=1) - 1
        neighbours = (others < reward.ELBOW_ROOM).sum(axis=1) - 1
        left, was_left = (np.hypot(*(self._targets - xy).T) for xy in (self.xy, before))
        rewards = reward.collision_reward(walls=walls, people=touched) + reward.walking_reward(
            gained=was_left - left,
            towards=(self._velocity * self._axes[:, 0]).sum(axis=1),
            neighbours=neighbours,
            arrived=left < ARRIVAL,
        )
        self._collisions += (touched + walls)[walking].sum()
        self._neighbours += neighbours[walking].sum()
        self._steps_walked += walking.sum()
        self._walking = walking & (left >= ARRIVAL)
        late = self._step - self._first >= LONGEST
        return Turn(self._observe(), rewards * walking, not self._walking.any(), late)

    def measures(self) -> dict[str, float]:
        """Success; collisions of all three; people/m² around a walker; seconds that each walked."""
        return {
            "success": float(not self._walking.any()),
            "collisions": float(self._collisions),
            "density": float(self._neighbours / self._steps_walked / np.pi / reward.ELBOW_ROOM**2),
            "seconds": float(self._steps_walked * STEP / len(self.xy)),
        }

    @property
    def people(self) -> Floats:
        """Where the recorded people are now."""
        return self._recording[self._step].xy

    def _observe(self) -> Floats:
        rows = np.flatnonzero(self._walking)
        seen = np.zeros((len(self.xy), SIZE), np.float32)
        _, order = linear_sum_assignment(apart(self.xy[rows], self._targets[rows]))
        self._targets[rows] = self._targets[rows[order]]
        ahead = self._targets - self.xy
        self._axes = observation.frames(ahead)
        if len(rows):
            left = np.hypot(*ahead[rows].T)
            seen[rows, 0], seen[rows, 1] = left / 10, np.exp(-left / 2)
            seen[rows, 2:] = observation.sense(
                self.xy[rows],
                self._velocity[rows],
                self._axes[rows],
                self._obstacles,
                self.people,
                self._recording[self._step].foreseen,
                observation.CLOSE,
            )
        return seen
