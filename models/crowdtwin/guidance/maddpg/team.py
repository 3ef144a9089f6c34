"""Guides on any floor. Each serves one exit, walks, and sends those within reach to that exit."""

from collections.abc import Collection, Sequence

import numpy as np

from crowdtwin.arrays import Bools, Floats
from crowdtwin.clock import OBSERVED_STEPS, STEP
from crowdtwin.crowd.plan import PostGuide
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.guidance.maddpg import observation
from crowdtwin.guidance.maddpg.observation import SIGHT, Foreseen, apart
from crowdtwin.guidance.maddpg.obstacles import Obstacles
from crowdtwin.guidance.usable_exits import FAR, UsableExits, midmost
from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks

MOST_GUIDES = 4
DECISION_STEPS = 5
DECISION = DECISION_STEPS * STEP
"""Seconds between two decisions."""

GUIDE_SPEED = 0.8
"""m/s at the most: a guide walks while speaking to people."""

STRIDE = GUIDE_SPEED * DECISION
"""Metres in one decision, at the most."""

REACH = 3.0
FIRST_POST = 4.5
"""Metres from the middle of the jam, on the way to a guide's exit, at which the guide starts."""

QUEUE_DEPTHS = (3.0, 7.0)
"""Metres from an exit within which people are counted."""

AHEAD = [4, 11]
"""The steps of a forecast that are observed: the next decision's, and 4.8 s."""

MOST_FORECAST = 128
"""People, the nearest to a guide."""

SIZE = 14 + observation.SIZE


class Team:
    """A guide for the most jammed exit and one for each of the nearest other usable ones.

    `people` must not be empty. The guides set out from `origin`, by default the middle of the jam.
    """

    def __init__(
        self,
        site: Site,
        usable: Collection[str],
        open_exits: Collection[str],
        people: Floats,
        forecaster: Forecaster | None,
        origin: Floats | None = None,
    ) -> None:
        self.doors = doors = UsableExits(site, usable)
        jammed, crowd = doors.jam(people, open_exits)
        middle = midmost(crowd)
        ways = doors.distances(middle)[0]
        others = [door for door in np.argsort(ways) if door != jammed and ways[door] < FAR]
        self._own = np.array([jammed, *others[: MOST_GUIDES - 1]])
        self.exits = [doors.names[door] for door in self._own]
        """Each guide's exit, the jammed one first."""
        start = middle if origin is None else origin
        self.xy = doors.follow(start, self._own, [FIRST_POST])[0]
        self._velocity = np.zeros_like(self.xy)
        self._obstacles = doors.terrain.remember("obstacles", lambda: Obstacles(site.floor))
        self._forecaster = forecaster

    def observe(self, steps: Sequence[Tracks]) -> Floats:
        """Each guide's observation, from the positions at the last steps, this one last."""
        return self.observe_given(steps[-1].xy, self.foresee(steps))

    def observe_given(self, people: Floats, foreseen: Foreseen | None) -> Floats:
        """Likewise, with a forecast that has been made already."""
        doors, guides = self.doors, np.arange(len(self.xy))
        distances = doors.distances(people)
        nearest, left = distances.argmin(axis=1), distances.min(axis=1)
        loads, *queues = (
            np.bincount(nearest[left <= depth], minlength=len(doors.names)) / doors.flows
            for depth in (FAR, *QUEUE_DEPTHS)
        )
        # A guide's rival is the busiest other exit: the one whose people they could take over.
        busiest = self._own[np.argsort(-loads[self._own], kind="stable")]
        rivals = np.where(self._own == busiest[0], busiest[:2][-1], busiest[0])
        to_rival = doors.directions(self.xy, rivals)
        self._axes = observation.frames(doors.directions(self.xy, self._own), leftish=to_rival)
        theirs = people[nearest == busiest[0]]
        to_crowd = theirs.mean(axis=0) - self.xy if len(theirs) else np.zeros_like(self.xy)
        ways = doors.distances(self.xy)
        own_way, rival_way = ways[guides, self._own], ways[guides, rivals]
        task = [
            np.arcsinh(own_way / 5),
            np.arcsinh((own_way - rival_way) / 3),
            *observation.into(self._axes, to_rival).T,
            *np.arcsinh(observation.into(self._axes, to_crowd) / 4).T,
            *(np.arcsinh(queue[door] / 4) for queue in queues for door in (self._own, rivals)),
            np.full(len(guides), np.arcsinh(len(people) / doors.flows[self._own].sum() / 10)),
            2 * doors.flows[self._own] / doors.flows[self._own].sum(),
            self._own == busiest[0],
            np.arcsinh((apart(self.xy, people) <= REACH).sum(axis=1) / 5),
        ]
        around = observation.sense(
            self.xy, self._velocity, self._axes, self._obstacles, people, foreseen
        )
        return np.hstack([np.array(task, np.float32).T, around])

    def walk(self, actions: Floats) -> Bools:
        """Act on the last observations for one decision; which guides a wall stopped."""
        return self.step(observation.out_of(self._axes, actions) * STRIDE)

    def actions_for(self, steps: Floats) -> Floats:
        """The actions on the last observations with which guides would take these steps."""
        return observation.into(self._axes, steps) / STRIDE

    def step(self, steps: Floats) -> Bools:
        """Move by so many metres east and north in one decision; which guides a wall stopped."""
        xy, stopped = self._obstacles.walk(self.xy, steps)
        xy = self.doors.terrain.onto_floor(xy)
        self.xy, self._velocity = xy, (xy - self.xy) / DECISION
        return stopped

    def posts(self, seconds: float = DECISION) -> tuple[PostGuide, ...]:
        """The guides where they stand, except those who must keep silent.

        Two guides who have each got past the other, towards the other's exit, would send people
        back and forth between them. The earlier of the two keeps silent.
        """
        ways = self.doors.distances(self.xy)[:, self._own]
        # At [i, j]: by how much guide i is nearer to their own exit than to that of guide j.
        lead = ways - np.diag(ways)[:, None]
        silent = np.triu(lead + lead.T < 0).sum(axis=1) > 0
        return tuple(
            PostGuide(f"{name} guide", (x, y), name, REACH, seconds)
            for name, (x, y), quiet in zip(self.exits, self.xy.tolist(), silent, strict=True)
            if not quiet
        )

    def foresee(self, steps: Sequence[Tracks]) -> Foreseen | None:
        """The forecast for the people near the guides, if there is a forecaster."""
        if self._forecaster is None:
            return None
        now = steps[-1]
        gaps = apart(self.xy, now.xy).min(axis=0)
        near = np.argsort(gaps)[: min(MOST_FORECAST, np.count_nonzero(gaps <= SIGHT))]
        if not len(near):
            return None
        recent = Tracks.concatenate(list(steps)[-OBSERVED_STEPS:])
        forecast = self._forecaster.predict(recent.select(np.isin(recent.ids, now.ids[near])))
        return Foreseen.of(forecast, now.xy[np.searchsorted(now.ids, forecast.ids)], AHEAD)
