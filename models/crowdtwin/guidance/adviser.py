"""From a warning to advice: try the candidates, and offer the best if it clearly helps."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from crowdtwin.arrays import Floats
from crowdtwin.crowd.plan import ChangeInflow, Plan, Send
from crowdtwin.guidance.candidates import candidates, variations
from crowdtwin.guidance.instructions import instruction
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.site.site import Site
from crowdtwin.twin.ensemble import Outlook
from crowdtwin.twin.live_outlook import as_published
from crowdtwin.twin.situation import Situation

SCREENING_RUNS = 2
PROOF_RUNS = 8
"""The winner of the screening is tried again on other seeds, so that luck does not pick it."""

LARGE_CROWD = 200
LARGE_CROWD_RUNS = 1, 6
"""From this many people on, chance matters less and runs cost more: for screening and proof."""

NO_ARRIVALS = (ChangeInflow(None, 0.0),)
NO_ARRIVALS_LOSS = 0.03
"""The twin knows no timetable. Should arrivals stop now, a plan may cost those who are there this
share of their time at the most."""

SHORTLIST = 3

CLEAR_SAVING = 0.03
"""The share of everyone's time that a plan must save at the least, with 97.5 % confidence."""

CLEAR_RELIEF = 0.3
"""Or the people/m² that it must take off the peak, at the cost of `BEARABLE_LOSS` at the most."""

BEARABLE_LOSS = 0.01
BEARABLE_RISE = 0.15
"""People/m² by which a plan that saves time may raise the peak."""

RELIEF_WORTH = 0.1
"""In ranking plans, one person/m² off the peak is worth this share of everyone's time."""

ACTION_COST = 0.005
"""Likewise the cost of each action, so that the simpler of two equal plans wins."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A plan's runs. Trials with as many runs compare run by run."""

    person_seconds: Floats
    peaks: Mapping[str, Floats]
    """The highest density of each zone that has data."""

    @classmethod
    def of(cls, outlook: Outlook, zones: Iterable[str]) -> "Trial":
        """The part of an outlook that plans are judged by, in the `zones` that have data."""
        peaks = {name: as_published(outlook.zones[name].peaks) for name in zones}
        return cls(outlook.person_seconds, peaks)

    @property
    def peak(self) -> Floats:
        """The highest density of any zone, for each run."""
        return np.max(list(self.peaks.values()), axis=0)


@dataclass(frozen=True)
class Effect:
    """A plan against doing nothing. Densities are in people/m², savings are shares of time."""

    peak_without: float
    peak_with: float
    relief_low: float
    saving: float
    saving_low: float
    saving_high: float
    runs: int

    @classmethod
    def between(cls, nothing: Trial, trial: Trial) -> "Effect":
        """Means and 95 % intervals over paired runs."""
        total = np.maximum(nothing.person_seconds, 1.0)
        saving = _interval((nothing.person_seconds - trial.person_seconds) / total)
        relief = _interval(nothing.peak - trial.peak)
        peaks = float(nothing.peak.mean()), float(trial.peak.mean())
        return cls(*peaks, relief[1], *saving, runs=len(trial.person_seconds))

    @property
    def is_clear(self) -> bool:
        """Whether it clearly saves time or thins the crowd, and costs little of the other."""
        rise = self.peak_with - self.peak_without
        return (self.saving_low > CLEAR_SAVING and rise < BEARABLE_RISE) or (
            self.relief_low > CLEAR_RELIEF and self.saving_low > -BEARABLE_LOSS
        )


@dataclass(frozen=True)
class Advice:
    """A plan with its effect, for the warning in `zone`."""

    plan: Plan
    zone: str
    effect: Effect
    candidates: int

    @property
    def instruction(self) -> str:
        """What to do."""
        return instruction(self.plan)

    @property
    def benefit(self) -> str:
        """What it brings."""
        effect = self.effect
        peak = f"Peak density {effect.peak_without:.1f} → {effect.peak_with:.1f} /m²"
        if effect.saving_low <= 0:
            return f"{peak}."
        return f"{peak}; people get out {100 * effect.saving:.0f} % sooner."


TryPlans = Callable[[Sequence[Plan], int], Sequence[Trial]]
"""Simulates each plan from the same situation, with the given number of runs."""


def advise(
    site: Site,
    situation: Situation,
    zone: str,
    rules: SafetyRules,
    try_plans: TryPlans,
    *,
    suggested: Sequence[Plan] = (),
    proposed: Sequence[Plan] = (),
    refused: Sequence[Plan] = (),
) -> Advice | None:
    """The best plan for a warning in `zone`, or None if none clearly beats doing nothing.

    `suggested` plans are screened with the rest. `proposed` ones, an operator's, go straight to
    the proof. Nothing like a `refused` plan is tried.
    """

    def allowed(plans: Sequence[Plan]) -> list[Plan]:
        fresh = [plan for plan in plans if plan and _gist(plan) not in map(_gist, refused)]
        return [plan for plan in fresh if not rules.objection(plan, zone)]

    is_large = len(situation.state.ids) >= LARGE_CROWD
    screening, proof = LARGE_CROWD_RUNS if is_large else (SCREENING_RUNS, PROOF_RUNS)
    plans = allowed([*candidates(site, situation, zone, rules.usable), *suggested])
    scores = _screen(plans, try_plans, screening)
    ranked = sorted((p for p in scores if scores[p] > 0), key=scores.__getitem__, reverse=True)
    if situation.state.sources:
        ranked = _first_harmless_without_arrivals(ranked[:SHORTLIST], try_plans, screening)
    finalists = [*ranked[:1], *(p for p in proposed if not rules.objection(p, zone))]
    if not finalists:
        return None
    nothing, *trials = try_plans([(), *finalists], proof)
    tried = len({*scores, *finalists})
    proven = [
        Advice(plan, zone, effect, tried)
        for plan, trial in zip(finalists, trials, strict=True)
        if (effect := Effect.between(nothing, trial)).is_clear
    ]
    return max(proven, key=lambda advice: _worth(advice.plan, advice.effect), default=None)


def _screen(plans: Sequence[Plan], try_plans: TryPlans, runs: int) -> dict[Plan, float]:
    """The worth of each plan, and of the best one with other shares."""
    if not plans:
        return {}
    nothing, *trials = try_plans([(), *plans], runs)
    scores = {p: _worth(p, Effect.between(nothing, t)) for p, t in zip(plans, trials, strict=True)}
    best = max(scores, key=scores.__getitem__)
    if scores[best] > 0 and (varied := [p for p in variations(best) if p not in scores]):
        for plan, trial in zip(varied, try_plans(varied, runs), strict=True):
            scores[plan] = _worth(plan, Effect.between(nothing, trial))
    return scores


def _first_harmless_without_arrivals(
    plans: Sequence[Plan], try_plans: TryPlans, runs: int
) -> list[Plan]:
    if not plans:
        return []
    nothing, *trials = try_plans([NO_ARRIVALS, NO_ARRIVALS + plans[0]], runs)
    for plan in plans:
        [trial] = trials or try_plans([NO_ARRIVALS + plan], runs)
        if Effect.between(nothing, trial).saving > -NO_ARRIVALS_LOSS:
            return [plan]
        trials = []
    return []


def _worth(plan: Plan, effect: Effect) -> float:
    relief = effect.peak_without - effect.peak_with
    return effect.saving + RELIEF_WORTH * relief - ACTION_COST * len(plan)


def _gist(plan: Plan) -> frozenset[object]:
    """A plan without its numbers: staff who refused 40 % do not want to be asked about 45 %."""
    return frozenset((Send, a.exit) if isinstance(a, Send) else a for a in plan)


def _interval(differences: Floats) -> tuple[float, float, float]:
    count, mean = len(differences), float(differences.mean())
    if count == 1:
        return mean, -np.inf, np.inf
    margin = float(stdtrit(count - 1, 0.975) * differences.std(ddof=1) / np.sqrt(count))
    return mean, mean - margin, mean + margin
