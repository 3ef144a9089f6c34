"""A trained policy in a drill."""

from crowdtwin.crowd.plan import Plan
from crowdtwin.guidance.drill import Moment
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.guidance.maddpg.team import DECISION, DECISION_STEPS, Team
from crowdtwin.guidance.policies.shortest import open_on_congestion
from crowdtwin.guidance.restrictions import Restrictions


class WalkingGuides:
    """On congestion the closed exits are opened, and guides start to walk as the policy says."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._team: Team | None = None
        self._steps = 0

    def __call__(self, moment: Moment) -> Plan:
        opening = open_on_congestion(moment)
        self._steps += 1
        if self._team is None and moment.is_congested:
            self._team, self._steps = self._call_guides(moment), 0
        if self._team is None or self._steps % DECISION_STEPS:
            return opening
        self._team.walk(self._policy.act(self._team.observe(moment.steps)))
        posts = self._team.posts(2 * DECISION)
        exits = Restrictions(moment.site, moment.executed, moment.t)
        if exits.usable != self._team.doors.names:
            self._team = None
        return opening + tuple(post for post in posts if post.exit in exits.usable)

    def _call_guides(self, moment: Moment) -> Team | None:
        exits = Restrictions(moment.site, moment.executed, moment.t)
        if len(exits.usable) < 2:
            return None
        people, forecaster = moment.steps[-1].xy, self._policy.forecaster()
        return Team(moment.site, exits.usable, exits.open, people, forecaster)
