"""Whether a plan in force should be ended."""

from collections.abc import Sequence
from dataclasses import dataclass

from crowdtwin.crowd.plan import Plan
from crowdtwin.guidance.adviser import Advice
from crowdtwin.guidance.effect import BEARABLE_LOSS, Effect
from crowdtwin.guidance.side_effects import endangered, warning_zones
from crowdtwin.guidance.trial_budget import TryPlans
from crowdtwin.site.site import Site

LINGERING_RISK = 0.25
"""A zone that is this likely to fill without a plan is still a reason for it."""


@dataclass(frozen=True)
class Review:
    """Of the plan of one execution, which was advised for `zone`."""

    id: str
    zone: str
    ending: Plan
    is_settled: bool
    """Whether it has had the time to take effect. Until then it is ended only if it does harm."""

    def advice(self, site: Site, try_plans: TryPlans, checks: Sequence[int]) -> Advice | None:
        """To end it, if that is clearly better, or as good and nothing would warn.

        `checks` are numbers of runs. The next is tried only while there seems to be a reason.
        """
        for runs in checks:
            going_on, ended = try_plans([(), self.ending], runs)
            if self.zone not in ended.peaks or endangered(site, (), self.zone, going_on, ended):
                return None
            effect = Effect.between(going_on, ended)
            is_harmless = effect.saving > -BEARABLE_LOSS and effect.exposure_sign() <= 0
            is_needless = is_harmless and not warning_zones(site, ended, LINGERING_RISK)
            is_over = is_needless and self.is_settled
            if effect.is_clear or (is_over and runs == checks[-1]):
                return Advice(self.ending, self.zone, effect, candidates=1, ends=self.id)
            if not (is_over or effect.seems_to_help):
                break
        return None
