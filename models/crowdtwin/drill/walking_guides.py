"""A trained policy in a drill."""

import numpy as np

from crowdtwin.clock import OBSERVED_STEPS
from crowdtwin.crowd.plan import Plan
from crowdtwin.drill.policies.shortest import open_on_congestion
from crowdtwin.drill.runner import Moment
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.guidance.maddpg.team import DECISION_STEPS, Team
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.twin.track_segments import tracks_of

REGROUP_STEPS = 15 * DECISION_STEPS
"""Between two looks at whether the worst jam is at an exit that has no guide."""

STALL_STEPS = 10 * DECISION_STEPS
"""With nobody leaving for so long, guides may be the cause. They stand down until congestion."""


class WalkingGuides:
    """On congestion the closed exits are opened, and guides start to walk as the policy says."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._team: Team | None = None
        self._steps = 0

    def __call__(self, moment: Moment) -> Plan:
        opening = open_on_congestion(moment)
        self._steps += 1
        if moment.is_congested and self._needs_team(moment):
            self._team, self._steps = self._call_guides(moment), 0
        if self._team is None or self._steps % DECISION_STEPS:
            return opening
        steps = [tracks_of([step]) for step in list(moment.steps)[-OBSERVED_STEPS:]]
        self._team.walk(self._policy.act(self._team.observe(steps)))
        posts = self._team.posts()
        exits = SafetyRules(moment.site, moment.executed, moment.t)
        if exits.usable != self._team.doors.names or self._has_stalled(moment):
            self._team = None
        return opening + tuple(post for post in posts if post.exit in exits.usable)

    def _needs_team(self, moment: Moment) -> bool:
        if self._team is None:
            return True
        if self._steps % REGROUP_STEPS:
            return False
        jammed, _ = self._team.doors.jam(moment.steps[-1].xy, moment.open_exits)
        return self._team.doors.names[jammed] not in self._team.exits

    def _has_stalled(self, moment: Moment) -> bool:
        if self._steps < STALL_STEPS:
            return False
        then, now = moment.steps[-STALL_STEPS].ids, moment.steps[-1].ids
        return len(then) > 0 and bool(np.isin(then, now).all())

    def _call_guides(self, moment: Moment) -> Team | None:
        exits = SafetyRules(moment.site, moment.executed, moment.t)
        if len(exits.usable) < 2:
            return None
        people, forecaster = moment.steps[-1].xy, self._policy.forecaster()
        return Team(moment.site, exits.usable, exits.open, people, forecaster)
