"""How many runs a plan gets. In a large crowd a trial stops as soon as it is decided."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Protocol

from crowdtwin.crowd.plan import Plan
from crowdtwin.guidance.effect import Trial
from crowdtwin.twin.situation import Situation

STEADY_CROWD = 200
"""From this many people on, chance matters less and runs cost more."""

GLIMPSE = 60.0
"""Seconds for which a large crowd's plans are screened. People's time includes what they still
need then, so a better door shows all the same."""


class TryPlans(Protocol):
    """Simulates each plan from the same situation, by default up to the site's horizon."""

    def __call__(
        self, plans: Sequence[Plan], runs: int, /, *, horizon: float | None = None
    ) -> Sequence[Trial]: ...


class TrialBudget(NamedTuple):
    """Each number of runs has seeds of its own, so that luck does not pick a plan twice."""

    screening: int
    proofs: tuple[int, ...]
    """The runs of the next number are added only while a proof is in doubt."""

    is_sparing: bool = False

    @classmethod
    def of(cls, situation: Situation) -> "TrialBudget":
        """By the size of the crowd."""
        if situation.is_large:
            return cls(1, (3, 4), is_sparing=True)
        return cls(1, (6,)) if len(situation.state.ids) >= STEADY_CROWD else cls(2, (8,))

    def for_screening(self, try_plans: TryPlans) -> TryPlans:
        """The trials that only choose plans for the proof."""
        return partial(try_plans, horizon=GLIMPSE) if self.is_sparing else try_plans

    @property
    def checks(self) -> tuple[int, ...]:
        """Runs for a plan that has had its proof. The next are tried only if it seems to fail."""
        return (1, 3, 6) if self.is_sparing else self.proofs


class Proof:
    """The runs of the plans in the proof, to which more can be added."""

    def __init__(self, try_plans: TryPlans) -> None:
        self._try_plans = try_plans
        self._trials: dict[tuple[Plan, int], Trial] = {}
        self.rounds: list[int] = []
        """The number of runs in each."""

    def trials(self, plans: Sequence[Plan]) -> list[Trial]:
        """Of each plan, over all rounds."""
        for runs in self.rounds:
            if new := [plan for plan in plans if (plan, runs) not in self._trials]:
                for plan, trial in zip(new, self._try_plans(new, runs), strict=True):
                    self._trials[plan, runs] = trial
        return [Trial.pooled([self._trials[plan, runs] for runs in self.rounds]) for plan in plans]
