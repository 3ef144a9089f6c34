"""When advice may be sought, in site time. It must not flap."""

import math

from crowdtwin.crowd.plan import Plan

OFFER_SECONDS = 40.0
"""How long advice stands before it expires."""

RETRY_SECONDS = 12.0
"""Quiet after a trial, so that a warning which nothing helps does not keep the simulator busy."""

SETTLE_SECONDS = 60.0
"""Quiet after an executed plan, in which it takes effect. Its outcome covers the same time."""

REVIEW_SECONDS = 24.0
"""From an execution to the first review of its plan, and between two reviews."""

REFUSED_SECONDS = 180.0
"""How long a rejected plan is not offered again."""


class Pacing:
    """Remembers trials and decisions, and says when the next advice may be sought."""

    def __init__(self) -> None:
        self._quiet_until = self._next_review = -math.inf
        self._refused: dict[Plan, float] = {}

    def may_try(self, t: float) -> bool:
        """Whether plans may be tried now."""
        return t >= self._quiet_until - 1e-6

    def tried(self, t: float) -> None:
        """Note that plans were tried."""
        self._quiet_until = max(self._quiet_until, t + RETRY_SECONDS)

    def may_review(self, t: float) -> bool:
        """Whether a plan in force may be reviewed now."""
        return t >= self._next_review - 1e-6

    def reviewed(self, t: float) -> None:
        """Note that a plan in force was reviewed."""
        self._next_review = max(self._next_review, t + REVIEW_SECONDS)

    def decided(self, t: float, plan: Plan, *, accepted: bool, is_ending: bool = False) -> None:
        """Note that a plan was executed or rejected. One that ends another holds up no advice."""
        quiet = RETRY_SECONDS if is_ending else SETTLE_SECONDS if accepted else OFFER_SECONDS
        self._quiet_until = max(self._quiet_until, t + quiet)
        self.reviewed(t)
        self._refused = {p: until for p, until in self._refused.items() if until > t}
        if not accepted:
            self._refused[plan] = t + REFUSED_SECONDS

    def refused(self, t: float) -> list[Plan]:
        """The plans that staff rejected a short while ago."""
        return [plan for plan, until in self._refused.items() if until > t]
