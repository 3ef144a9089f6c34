"""One search for advice. It takes seconds, so it stands apart from the state machine."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from crowdtwin.crowd.numerics.threads import each
from crowdtwin.crowd.plan import Plan
from crowdtwin.errors import InputError
from crowdtwin.guidance.advice_ledger import Offer
from crowdtwin.guidance.adviser import Findings, advise
from crowdtwin.guidance.effect import Effect, Trial
from crowdtwin.guidance.review import Review
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.guidance.staffing import Staffing
from crowdtwin.guidance.trial_budget import TrialBudget, TryPlans
from crowdtwin.languages.messages import stored
from crowdtwin.twin.live_outlook import Assessment


@dataclass(frozen=True, eq=False, kw_only=True)
class AdviceSearch:
    """All that a search rests on. Nothing in it changes, so any thread can run it."""

    run: int
    assessment: Assessment
    rules: SafetyRules
    refused: Sequence[Plan] = ()
    proposed: Sequence[Plan] = ()
    """An operator's plans."""

    review: Review | None = None
    """Of a plan in force. It comes first."""

    answers_a_warning: bool = True
    standing: Offer | None = None
    """Advice that awaits a decision. If given, it alone is tried, on the crowd as it is now."""

    def find(self, try_plans: TryPlans | None = None, *, policy: bytes = b"") -> Findings:
        """Advice for the zone that is worst off. A proposal that may not be advised is refused.

        Plans are simulated by `try_plans`, or else in this thread. `policy` is a stored guidance
        policy in place of the shipped one.
        """
        site, situation, zone = (
            self.rules.site,
            self.assessment.situation,
            self.assessment.worst_zone,
        )
        if zone is None:
            raise InputError(stored("No zone has data, so nothing can be advised."))
        try_plans = try_plans or self._try_here
        checks = TrialBudget.of(situation).checks
        if self.standing:
            return Findings(None, outdated=_harm_of(self.standing.advice.plan, try_plans, checks))
        if self.review and (advice := self.review.advice(site, try_plans, checks)):
            return Findings(advice)
        if not self.answers_a_warning:
            return Findings(None)
        # This loads torch, which offering and deciding do not need.
        from crowdtwin.guidance.maddpg.candidate_plan import guides

        warned = [name for name, risk in self.assessment.zones.items() if risk.warning]
        staffing = Staffing(site, situation, warned)
        for plan in self.proposed:
            if objection := self.rules.objection(plan, zone) or staffing.objection(plan):
                raise InputError(objection)
        return advise(
            *(staffing, zone, self.rules, try_plans),
            suggested=[staffing.fitted(guides(situation, self.rules, zone, policy))],
            proposed=[staffing.briefed(plan) for plan in self.proposed],
            refused=self.refused,
        )

    @property
    def delay(self) -> float:
        """Seconds after which a plan starts in its trial: the time that staff need to act."""
        waited = self.assessment.t - self.standing.offered if self.standing else 0.0
        return max(self.rules.site.advice.accept_after - waited, 0.0)

    def _try_here(
        self, plans: Sequence[Plan], runs: int, *, horizon: float | None = None
    ) -> list[Trial]:
        site, situation = self.rules.site, self.assessment.situation
        ensembles = [
            situation.ensemble(site, plan, runs=runs, delay=self.delay, horizon=horizon)
            for plan in plans
        ]
        members = each(lambda job: job[0].member(job[1]), product(ensembles, range(runs)))
        return [
            Trial.of(ensemble.outlook(members[index * runs :][:runs]), self.assessment.zones)
            for index, ensemble in enumerate(ensembles)
        ]


def _harm_of(plan: Plan, try_plans: TryPlans, checks: Sequence[int]) -> str:
    """In a sentence; empty if a plan on offer would still do none."""
    for runs in checks:
        effect = Effect.between(*try_plans([(), plan], runs))
        if effect.does_harm and runs > 1:
            reason = stored("The crowd has changed, and it would now do harm.")
            return f"{reason} {effect.in_words}"
        if not effect.seems_to_harm:
            break
    return ""
