"""When the twin looks ahead and when it speaks, in site time. Advice must not flap."""

import math

from crowdtwin.crowd.plan import Plan

BEAT = 4.0
"""Seconds between two outlooks."""

SMALL_CROWD = 50
PEOPLE_PER_BEAT = 100
MOST_BEATS = 5
"""An outlook's cost grows with the crowd. Fewer runs and rarer outlooks keep the machine free for
cameras and trials; the zones' counts still come at every step."""

OFFER_SECONDS = 40.0
"""How long advice stands before it expires."""

RETRY_SECONDS = 12.0
"""Quiet after a trial, so that a warning which nothing helps does not keep the simulator busy."""

SETTLE_SECONDS = 60.0
"""Quiet after an executed plan, in which it takes effect. Its outcome covers the same time."""

REFUSED_SECONDS = 180.0
"""How long a rejected plan is not offered again."""


def beat(t: float) -> int:
    """The number of the outlook that is due at site time `t`."""
    return math.floor(t / BEAT + 1e-6)


def live_runs(people: int) -> int:
    """The size of the live outlook's ensemble."""
    return 16 if people <= SMALL_CROWD else 8


class Cadence:
    """When the next outlook is due: on every beat for a small crowd, and rarer for a large one."""

    def __init__(self) -> None:
        self._next = -math.inf

    def is_due(self, t: float, people: int) -> bool:
        """Whether an outlook is to be made now. If so, it is taken as made."""
        if beat(t) < self._next:
            return False
        beats = min(MOST_BEATS, max(1, math.ceil(people / PEOPLE_PER_BEAT)))
        # The first may rest on a glance, so the second comes soon.
        self._next = beat(t) + (1 if self._next == -math.inf else beats)
        return True


class Pacing:
    """Remembers trials and decisions, and says when the next advice may be sought."""

    def __init__(self) -> None:
        self._quiet_until = -math.inf
        self._refused: dict[Plan, float] = {}

    def may_try(self, t: float) -> bool:
        """Whether plans may be tried now."""
        return t >= self._quiet_until - 1e-6

    def tried(self, t: float) -> None:
        """Note that plans were tried."""
        self._quiet_until = max(self._quiet_until, t + RETRY_SECONDS)

    def decided(self, t: float, plan: Plan, *, accepted: bool) -> None:
        """Note that a plan was executed or rejected."""
        quiet = SETTLE_SECONDS if accepted else OFFER_SECONDS
        self._quiet_until = max(self._quiet_until, t + quiet)
        self._refused = {p: until for p, until in self._refused.items() if until > t}
        if not accepted:
            self._refused[plan] = t + REFUSED_SECONDS

    def refused(self, t: float) -> list[Plan]:
        """The plans that staff rejected a short while ago."""
        return [plan for plan, until in self._refused.items() if until > t]
