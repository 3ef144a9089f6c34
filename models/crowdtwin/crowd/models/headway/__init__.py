"""The default model: people walk as fast as the gap to those ahead allows.

docs/engineers/simulator.md gives its equations.
"""

from functools import cached_property

from crowdtwin.arrays import Floats
from crowdtwin.crowd.model import CrowdModel
from crowdtwin.crowd.models.headway.batches import new_views
from crowdtwin.crowd.models.headway.centring import Centring
from crowdtwin.crowd.models.headway.detours import Detours
from crowdtwin.crowd.models.headway.gait import STEP, Gait, gait_for
from crowdtwin.crowd.models.headway.strides import Strides, Turns
from crowdtwin.crowd.models.headway.walking import MEMORY, walk
from crowdtwin.crowd.numerics.threads import over_rows, shares
from crowdtwin.crowd.people import Crowd

STEPS_PER_LOOK = 20
"""Steps between two looks for a way round a crowd ahead."""

STEPS_PER_LEAN = 4
"""The same for the middle of an opening. A coarse simulation looks half as often for both."""


class Headway(CrowdModel):
    """Sets velocities rather than forces, so it is stable at steps of 0.1 s."""

    step = STEP
    memory = MEMORY
    linger = 0.3
    knows_ways = True

    @cached_property
    def _gait(self) -> Gait:
        return gait_for(self.parameters)

    @cached_property
    def _detours(self) -> Detours:
        return Detours(self.terrain.grid, self._gait.skirting)

    @cached_property
    def _centring(self) -> Centring:
        return Centring(self.terrain)

    @cached_property
    def _strides(self) -> Strides:
        return Strides(self.site, self.terrain)

    def move(self, crowd: Crowd, t: float, trail: Floats) -> None:
        step, rarer = round(t / STEP), 1 + self.is_coarse
        if step % (rarer * STEPS_PER_LOOK) == 0:
            self._detours.choose(crowd, t)
        if step % (rarer * STEPS_PER_LEAN) == 0:
            self._centring.choose(crowd)
        count = len(crowd)
        if self.is_coarse:
            turns, near = self._strides.turns(crowd, step)
        else:
            turns, near = Turns.of_everyone(count), crowd.neighbours()
        views = new_views(count, len(near.ghosts))
        scene = crowd.grid, crowd.fields, crowd.people, crowd.memory, near, turns, views
        if self.is_coarse or shares(count) == 1:
            walk(0, len(turns.rows), -1, len(trail), *scene, self._gait, t, trail)
            return
        # No thread may begin a step before all have finished the last.
        for step in range(-1, len(trail)):
            over_rows(walk, count, step, step + 1, *scene, self._gait, t, trail)


MODEL = Headway
