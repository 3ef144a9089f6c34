"""From a warning to advice: try the candidates, and offer the best if it clearly helps.

The best plan is the one that exposes people least to a dangerous crowd.
That is worth only so much delay, and time breaks ties.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from crowdtwin.crowd.plan import ChangeInflow, Plan, PostGuide, Send
from crowdtwin.guidance.candidates import candidates, substitutes, variations
from crowdtwin.guidance.effect import CLEAR_SAVING, Effect, Trial
from crowdtwin.guidance.exposure_change import least_exposed
from crowdtwin.guidance.instructions import instruction
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.guidance.side_effects import endangered, gets_worse, relieved_zone, warning_zones
from crowdtwin.guidance.staffing import Staffing
from crowdtwin.guidance.trial_budget import Proof, TrialBudget, TryPlans
from crowdtwin.guidance.way_candidates import way_candidates
from crowdtwin.languages.messages import stored, title
from crowdtwin.measures.exposure import Exposure
from crowdtwin.site.site import Site
from crowdtwin.twin.situation import Situation

NO_ARRIVALS = (ChangeInflow(None, 0.0),)
NO_ARRIVALS_LOSS = 0.03
"""Arrivals may end unannounced. Should they stop now, a plan may cost those who are there this
share of their time at the most, unless it clearly cuts exposure above 6 people/m²."""

SHORTLIST = 3

RELIEF_WORTH = 0.1
"""Between plans of like exposure, one person/m² off the peak is worth this share of the time."""

ACTION_COST, GUIDE_COST = 0.005, 0.015
"""Likewise the cost of each action, so that the simpler of two equal plans wins, and of a guide
besides. Whom a post reaches depends on where people will pass, which is never sure."""


@dataclass(frozen=True)
class Score:
    """How an operator's own plan did."""

    instruction: str
    effect: Effect
    fault: str = ""
    """Why it was not offered, in a sentence."""

    @property
    def in_words(self) -> str:
        """Its effect, and its fault."""
        return f"{self.effect.in_words} {self.fault}".strip()


@dataclass(frozen=True)
class Advice:
    """A plan with its effect, for the warning in `zone`."""

    plan: Plan
    zone: str
    effect: Effect
    candidates: int
    proposals: tuple[Score, ...] = ()
    ends: str = ""
    """The id of the execution whose plan this one ends."""

    @property
    def benefit(self) -> str:
        """What it brings."""
        if self.ends and not self.effect.is_clear:
            return stored("Its reason has gone: no zone is expected to fill without it.")
        return (stored("The plan in force now does harm.") + " ") * bool(
            self.ends
        ) + self.effect.in_words


@dataclass(frozen=True)
class Findings:
    """The result of a search."""

    advice: Advice | None
    proposals: tuple[Score, ...] = ()
    outdated: str = ""
    """Why the advice on offer no longer holds, in a sentence."""


def advise(
    staffing: Staffing,
    zone: str,
    rules: SafetyRules,
    try_plans: TryPlans,
    *,
    suggested: Sequence[Plan] = (),
    proposed: Sequence[Plan] = (),
    refused: Sequence[Plan] = (),
) -> Findings:
    """The best plan for a warning in `zone`, if any clearly beats doing nothing.

    `suggested` plans are screened with the rest. `proposed` ones, an operator's, go straight to
    the proof. Nothing like a `refused` plan is tried.
    """
    site, situation = staffing.site, staffing.situation

    def allowed(plans: Iterable[Plan]) -> list[Plan]:
        fresh = [p for p in dict.fromkeys(plans) if p and _gist(p) not in map(_gist, refused)]
        return [p for p in fresh if not (staffing.objection(p) or rules.objection(p, zone))]

    budget = TrialBudget.of(situation)
    glimpse = budget.for_screening(try_plans)
    settings = way_candidates(site, situation.state, zone, rules.ways, rules.shut_ways)
    plans = allowed([*candidates(site, situation, zone, rules.usable), *settings, *suggested])
    screened = _Screening(site, zone, glimpse, budget)
    screened.add(plans)
    if (longest := screened.longest_jam) not in (None, zone):
        screened.add(allowed(candidates(site, situation, str(longest), rules.usable)))
    closed = [n for n in substitutes(site, situation, zone, rules.usable) if n not in rules.open]
    leaders = screened.leaders()[-1:] if budget.is_sparing else screened.leaders()
    screened.add(allowed(other for plan in leaders for other in variations(plan, closed)))
    quickest, safest = screened.quickest(), screened.safest()
    for_safety_only: list[Plan] = []
    has_arrivals = bool(situation.state.sources or situation.state.expected)
    share = _share_of_arrivals(site, situation) if situation.is_large else math.inf
    beyond_doubt = [plan for plan, seen in screened.tried.items() if seen.saving > 2 * share]
    check = _WithoutArrivals(glimpse, budget.screening, beyond_doubt)
    if has_arrivals:
        quickest = _first(quickest, check.costs_little)
        safest = _first(safest, lambda p: check.allows(p, is_safer=screened.is_safer(p)))
        for_safety_only = [p for p in safest if p not in proposed and not check.costs_little(p)]
    permitted = (plan for plan in proposed if not rules.objection(plan, zone))
    finalists = list(
        dict.fromkeys([*safest[:1], *quickest[: 1 if budget.is_sparing else 2], *permitted])
    )
    if not finalists:
        return Findings(None)
    trials, effects, faults = dict[Plan, Trial](), dict[Plan, Effect](), dict[Plan, str]()

    proof = Proof(try_plans)

    def judge(plans: Sequence[Plan]) -> None:
        nothing, *results = proof.trials([(), *plans])
        for plan, trial in zip(plans, results, strict=True):
            effect = Effect.between(nothing, trial)
            fault = _fault(site, plan, zone, nothing, trial)
            if not effect.is_clear or (plan in for_safety_only and effect.above_6.sign() >= 0):
                fault = fault or stored("It does not clearly beat doing nothing.")
            trials[plan], effects[plan], faults[plan] = trial, effect, fault

    for runs in budget.proofs:
        proof.rounds.append(runs)
        judge(finalists)
        if _is_decided([(effects[plan], faults[plan]) for plan in finalists]):
            break
    if all(faults.values()) and any(effect.averts_a_crush for effect in effects.values()):
        reserves = (plan for plan in screened.reserves() if plan not in trials)
        reserves = (plan for plan in reserves if not has_arrivals or check.costs_little(plan))
        if more := list(islice(reserves, SHORTLIST)):
            judge(more)
    proven = _worth_their_delay({plan: trials[plan] for plan in trials if not faults[plan]})
    best = max(least_exposed(proven), key=lambda plan: _worth(plan, effects[plan]), default=None)
    scores = tuple(
        Score(
            instruction(plan, site),
            effects[plan],
            faults[plan] or stored("Another plan did better.") * (plan != best),
        )
        for plan in proposed
        if plan in trials
    )
    if best is None:
        return Findings(None, scores)
    relieved = relieved_zone(site, zone, *proof.trials([(), best])) or zone
    tried = len({*screened.tried, *trials})
    return Findings(Advice(best, relieved, effects[best], tried, scores), scores)


def _is_decided(verdicts: Sequence[tuple[Effect, str]]) -> bool:
    """Whether a plan has passed, and none that has seems to raise exposure by its means."""
    passed = [effect for effect, fault in verdicts if not fault]
    if passed:
        return all(effect.exposure_sign(screening=True) <= 0 for effect in passed)
    return not any(effect.seems_to_help for effect, _ in verdicts)


def _worth_their_delay(trials: Mapping[Plan, Trial]) -> dict[Plan, Sequence[Exposure]]:
    """The exposures of the quickest plan, and of those that are enough safer than it."""
    quickest = min(trials.values(), key=lambda trial: trial.person_seconds.mean(), default=None)
    effects = {plan: Effect.between(quickest, trial) for plan, trial in trials.items() if quickest}
    return {
        plan: trials[plan].exposures
        for plan, effect in effects.items()
        if effect.is_worth_the_delay or effect.saving > -CLEAR_SAVING
    }


def _fault(site: Site, plan: Plan, zone: str, nothing: Trial, trial: Trial) -> str:
    """People who are shut in get advice though no zone warns."""
    if zone in warning_zones(site, nothing) and not relieved_zone(site, zone, nothing, trial):
        return stored("It does not relieve {zone}.", zone=title(zone))
    return endangered(site, plan, zone, nothing, trial)


def _does_harm(site: Site, plan: Plan, zone: str, nothing: Trial, trial: Trial) -> bool:
    """For trials that are too short to show relief."""
    return gets_worse(zone, nothing, trial) or bool(endangered(site, plan, zone, nothing, trial))


class _Screening:
    """A few runs of each plan. Those that seem to have a fault drop out.

    The runs are too few to tell a change in exposure from noise, so the quickest plan stays in the
    running beside the one that seems safest.
    """

    def __init__(self, site: Site, zone: str, try_plans: TryPlans, budget: TrialBudget) -> None:
        self._site, self._zone, self._try_plans = site, zone, try_plans
        self._runs, self._has_fault = budget.screening, _does_harm if budget.is_sparing else _fault
        self._nothing: Trial | None = None
        self._exposures: dict[Plan, Sequence[Exposure]] = {}
        self.effects: dict[Plan, Effect] = {}
        self.tried: dict[Plan, Effect] = {}

    def add(self, plans: Sequence[Plan]) -> None:
        """Try those that have not been tried."""
        plans = [plan for plan in plans if plan not in self.tried]
        if not plans and self._nothing is not None:
            return
        if self._nothing is None:
            self._nothing, *trials = self._try_plans([(), *plans], self._runs)
        else:
            trials = list(self._try_plans(plans, self._runs))
        for plan, trial in zip(plans, trials, strict=True):
            self.tried[plan] = effect = Effect.between(self._nothing, trial)
            if not self._has_fault(self._site, plan, self._zone, self._nothing, trial):
                self.effects[plan], self._exposures[plan] = effect, trial.exposures

    @property
    def longest_jam(self) -> str | None:
        """The zone that stays furthest over its threshold. The fullest may soon clear by itself."""
        excess = (
            {n: runs.mean() for n, runs in self._nothing.excess.items()} if self._nothing else {}
        )
        return max((name for name in excess if excess[name]), key=excess.__getitem__, default=None)

    def leaders(self) -> list[Plan]:
        """The plans worth varying, the boldest last. A smaller share may rid it of a fault."""
        boldest = sorted(filter(self._gains, self.tried), key=self._worth)[-1:]
        return [*self.safest()[:1], *self.quickest()[:1], *boldest]

    def quickest(self) -> list[Plan]:
        """The shortlist by time and peak alone."""
        return sorted(filter(self._gains, self.effects), key=self._worth, reverse=True)[:SHORTLIST]

    def safest(self) -> list[Plan]:
        """The shortlist by exposure first, without plans that seem to raise it."""
        left = {
            plan: exposures
            for plan, exposures in self._exposures.items()
            if self.is_safer(plan) or (self._gains(plan) and not self._sign(plan))
        }
        ranked: list[Plan] = []
        while left and len(ranked) < SHORTLIST:
            ranked.append(max(least_exposed(left, screening=True), key=self._worth))
            del left[ranked[-1]]
        return ranked

    def reserves(self) -> list[Plan]:
        """All that seem to cut exposure, the simplest first: for when the bold ones have faults."""
        safer = filter(self.is_safer, self.effects)
        return sorted(safer, key=lambda plan: (len(plan), -self._worth(plan)))

    def is_safer(self, plan: Plan) -> bool:
        """Whether it seems to cut exposure."""
        return self._sign(plan) < 0 and self.effects[plan].is_worth_the_delay

    def _sign(self, plan: Plan) -> int:
        return self.effects[plan].exposure_sign(screening=True)

    def _gains(self, plan: Plan) -> bool:
        return self._worth(plan) > 0

    def _worth(self, plan: Plan) -> float:
        return _worth(plan, self.tried[plan])


class _WithoutArrivals:
    """What plans would do if arrivals stopped now. Each is simulated when first asked about.

    Those `beyond_doubt` save more time than the arrivals could account for, even at a queue's end.
    """

    def __init__(self, try_plans: TryPlans, runs: int, beyond_doubt: Collection[Plan]) -> None:
        self._try_plans, self._runs, self._beyond_doubt = try_plans, runs, beyond_doubt
        self._trials: dict[Plan, Trial] = {}

    def costs_little(self, plan: Plan) -> bool:
        """Whether it would cost those who are there little time."""
        return plan in self._beyond_doubt or self._effect(plan).saving > -NO_ARRIVALS_LOSS

    def allows(self, plan: Plan, *, is_safer: bool) -> bool:
        """A plan that is safer with arrivals may cost time without them, if not exposure too."""
        if self.costs_little(plan):
            return True
        return is_safer and self._effect(plan).exposure_sign(screening=True) <= 0

    def _effect(self, plan: Plan) -> Effect:
        if untried := [p for p in ((), plan) if p not in self._trials]:
            trials = self._try_plans([NO_ARRIVALS + p for p in untried], self._runs)
            self._trials.update(zip(untried, trials, strict=True))
        return Effect.between(self._trials[()], self._trials[plan])


def _share_of_arrivals(site: Site, situation: Situation) -> float:
    """Of everyone who is on the floor within the horizon."""
    state, horizon = situation.state, site.advice.horizon
    coming = horizon * sum(source.rate for source in state.sources)
    coming += sum(demand.people(0, horizon) for demand in state.expected)
    return coming / (coming + len(state.ids))


def _first(plans: Iterable[Plan], passes: Callable[[Plan], bool]) -> list[Plan]:
    return list(islice(filter(passes, plans), 1))


def _worth(plan: Plan, effect: Effect) -> float:
    relief = effect.peak_without - effect.peak_with
    return (
        effect.saving
        + RELIEF_WORTH * relief
        - ACTION_COST * len(plan)
        - GUIDE_COST * sum(isinstance(a, PostGuide) for a in plan)
    )


def _gist(plan: Plan) -> frozenset[object]:
    """A plan without its numbers: staff who refused a third do not want to be asked about half."""
    return frozenset((type(a), a.exit) if isinstance(a, Send | PostGuide) else a for a in plan)
