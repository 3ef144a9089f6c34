"""Quickest path: from congestion on, each person is told the exit that they would pass first."""

from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.clock import STEP
from crowdtwin.crowd.plan import Plan, PostGuide
from crowdtwin.crowd.validation import MAX_ACTIONS
from crowdtwin.drill.policies.shortest import open_on_congestion
from crowdtwin.drill.runner import Moment
from crowdtwin.guidance.candidates import WALKING_SPEED
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.guidance.usable_exits import UsableExits
from crowdtwin.site.site import Site

LOOK_EVERY = 5
"""Steps."""

WORTH_SWITCHING = 1.0
"""Seconds that another exit must save."""

DEFIANCE = 1.0
"""Metres that someone has gained on their nearest exit, beyond what they gained on the one they
were told, at which they are taken not to listen."""

EARSHOT = 0.1
"""A plan has no message for one person, so each is a guide who reaches nobody else."""


@dataclass
class _Told:
    door: int
    distances: Floats
    """From where they stood when told."""

    listens: bool = True


class Quickest:
    """An exit takes the longer of the walk to it and the time to pass those ahead in its queue.

    It speaks to each person alone, as no sign or guide can: a yardstick, not a practical policy.
    """

    def __init__(self) -> None:
        self._since: float | None = None
        self._doors: UsableExits | None = None
        self._told: dict[int, _Told] = {}

    def __call__(self, moment: Moment) -> Plan:
        opening = open_on_congestion(moment)
        if self._since is None and moment.is_congested:
            self._since = moment.t
        if self._since is None or round((moment.t - self._since) / STEP) % LOOK_EVERY:
            return opening
        usable = SafetyRules(moment.site, moment.executed, moment.t).usable
        if self._doors is None or self._doors.names != usable:
            self._doors, self._told = UsableExits(moment.site, usable), {}
        if len(usable) < 2:
            return opening
        return opening + self._advise(moment, self._doors, MAX_ACTIONS - len(opening))

    def _advise(self, moment: Moment, doors: UsableExits, most: int) -> Plan:
        """Words for `most` people at the most. The others have their turn at the next look."""
        people, words = moment.steps[-1], list[PostGuide]()
        distances, ahead = doors.distances(people.xy), np.zeros(len(doors.names))
        self._told = {i: self._told[i] for i in people.ids.tolist() if i in self._told}
        for row in np.argsort(distances.min(axis=1)):
            if len(words) >= most:
                break
            person, ways = int(people.ids[row]), distances[row]
            door = nearest = int(ways.argmin())
            if told := self._told.get(person):
                gained = told.distances - ways
                told.listens &= bool(gained[nearest] - gained[told.door] < DEFIANCE)
                door = told.door if told.listens else nearest
            seconds = np.maximum(ways / WALKING_SPEED, ahead / doors.flows)
            if seconds.min() < seconds[door] - WORTH_SWITCHING and (not told or told.listens):
                door = int(seconds.argmin())
                self._told[person] = _Told(door, ways)
                x, y = people.xy[row].tolist()
                words.append(PostGuide(f"word {len(words)}", (x, y), doors.names[door], EARSHOT, 0))
            ahead[door] += 1
        return tuple(words)


def make(site: Site) -> Quickest:
    """The policy, with nobody told anything yet."""
    return Quickest()
