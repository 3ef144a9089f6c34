"""A team of guides in a simulated crowd, one decision at a time."""

from collections import deque
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.clock import OBSERVED_STEPS, STEP
from crowdtwin.crowd.plan import OpenExit
from crowdtwin.crowd.simulation import Simulation
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.guidance.maddpg.team import DECISION_STEPS, Team
from crowdtwin.tracks.tracks import Tracks


class Opening(NamedTuple):
    """A simulation with people in it, at the moment when guides are called."""

    simulation: Simulation
    usable: Collection[str]
    """The exits that may be used. Those that get a guide are opened."""

    origin: Floats | None = None
    """As for `Team`."""


class Rollout:
    """Calls the guides and opens their exits. It moves the opening's own simulation on."""

    def __init__(self, opening: Opening, forecaster: Forecaster | None = None) -> None:
        self.simulation = simulation = opening.simulation
        self.steps: deque[Tracks] = deque(maxlen=OBSERVED_STEPS)
        """Everyone's positions, the present last."""
        self.counts: list[int] = []
        """People inside or waiting after each decision."""
        self._look()
        site, people = simulation.site, self.steps[-1].xy
        self.team = Team(
            site, opening.usable, simulation.open_exits, people, forecaster, opening.origin
        )
        simulation.apply(tuple(map(OpenExit, self.team.exits)))
        # Only a forecast needs the steps between two decisions.
        self._looks = DECISION_STEPS if forecaster else 1

    def observe(self) -> Floats:
        """Each guide's observation."""
        return self.team.observe(self.steps)

    def advance(self) -> None:
        """Let the guides speak where they stand, until the next decision."""
        self.simulation.apply(self.team.posts())
        for _ in range(self._looks):
            self.simulation.advance(STEP * DECISION_STEPS / self._looks)
            self._look()
        self.counts.append(len(self.steps[-1]) + self.simulation.waiting)

    def head_count(self, move: Callable[["Rollout"], object], decisions: int) -> float:
        """The mean number inside or waiting, if `move` moves the guides at each decision."""
        while len(self.counts) < decisions and not self.simulation.finished:
            move(self)
            self.advance()
        return sum(self.counts) / decisions

    def _look(self) -> None:
        people = self.simulation.people
        self.steps.append(Tracks(people.ids, np.full(len(people), self.simulation.time), people.xy))
