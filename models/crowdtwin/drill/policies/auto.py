"""The live loop's own advice, accepted after the site's `accept_after`."""

from collections.abc import Sequence
from functools import partial

from crowdtwin.clock import OBSERVED_STEPS, STEP
from crowdtwin.crowd.plan import Plan
from crowdtwin.drill.runner import Moment
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.guidance.adviser import Advice, Trial, advise
from crowdtwin.guidance.maddpg.candidate_plan import guides
from crowdtwin.guidance.pacing import Pacing
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.site.site import Site
from crowdtwin.twin.cadence import Cadence
from crowdtwin.twin.egress import shut_in
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation, warns

WATCHING_RUNS = 3
"""Enough to tell whether a zone is more likely than not to fill. No one looks at the band here."""


class Auto:
    """Looks ahead on each beat while advice may be given. `advice` is all that it gave."""

    def __init__(self, site: Site, fit: SimulatorFit | None = None) -> None:
        self._site, self._fit = site, fit or SimulatorFit.of(site)
        self._forecaster = Forecaster.load()
        self._pacing, self._cadence = Pacing(), Cadence()
        self._offer: tuple[float, Plan] | None = None
        self.advice: list[Advice] = []

    def __call__(self, moment: Moment) -> Plan:
        t = moment.t
        due = self._cadence.is_due(t, len(moment.steps[-1]))
        if self._offer is None and due and self._pacing.may_try(t):
            self._consider(moment)
        if self._offer is None or t < self._offer[0] - STEP / 2:
            return ()
        (_, plan), self._offer = self._offer, None
        if SafetyRules(self._site, moment.executed, t).objection(plan, self.advice[-1].zone):
            return ()
        self._pacing.decided(t, plan, accepted=True)
        return plan

    def _consider(self, moment: Moment) -> None:
        site, t = self._site, moment.t
        forecast = self._forecaster.predict(moment.recent(OBSERVED_STEPS * STEP), at=t)
        situation = Situation.read(
            site, moment.recent(), t, executed=moment.executed, fit=self._fit, forecast=forecast
        )
        if situation.too_little_history:
            return
        zones = situation.look_ahead(site, runs=WATCHING_RUNS).zones
        # People who are shut in need a way out, however few they are.
        alarm = shut_in(site, situation.state.xy, situation.state.open_exits) > 0
        warned = {n: z.peaks.mean() / z.threshold for n, z in zones.items() if alarm or warns(z)}
        if not warned:
            return

        def try_plans(plans: Sequence[Plan], runs: int) -> list[Trial]:
            ahead = partial(situation.look_ahead, site, runs=runs, delay=site.advice.accept_after)
            return [Trial.of(ahead(plan)) for plan in plans]

        self._pacing.tried(t)
        worst = max(warned, key=warned.__getitem__)
        rules = SafetyRules(site, moment.executed, t)
        suggested = [guides(situation, rules)]
        if advice := advise(site, situation, worst, rules, try_plans, suggested=suggested):
            self.advice.append(advice)
            self._offer = t + site.advice.accept_after, advice.plan


def make(site: Site) -> Auto:
    """The policy with the shipped models."""
    return Auto(site)
