"""How many runs a large crowd's plans get, on constructed trials."""

from dataclasses import replace

import numpy as np
import pytest

from crowdtwin.guidance.adviser import advise
from crowdtwin.guidance.review import Review
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.guidance.staffing import Staffing
from crowdtwin.guidance.trial_budget import TrialBudget
from tests.library.guidance.test_advice_loop import SITE, assessment
from tests.library.guidance.test_exposure_ranking import NOTHING, PLANS, trial


def large_situation():
    situation = assessment(10).situation
    rows = np.arange(500)
    state = replace(
        situation.state,
        ids=rows,
        xy=np.column_stack([1 + rows % 25 * 0.4, 0.5 + rows // 25 * 0.35]),
        velocity=np.zeros((500, 2)),
        free_speed=np.zeros(500),
        exit_chances=np.tile([1.0, 0.0], (500, 1)),
    )
    return replace(situation, state=state)


class Trials:
    """One plan has an `outcome`, and every other changes nothing."""

    def __init__(self, outcome, nothing=NOTHING, peaks=(3.0, 3.0)):
        self._outcomes, self._peaks, self.asked = (nothing, outcome), peaks, []

    def __call__(self, plans, runs, horizon=None):
        self.asked.append((runs, horizon))
        own = [plan == PLANS[0] for plan in plans]
        return [
            replace(trial(self._outcomes[i], runs), peaks={"gates": np.full(runs, self._peaks[i])})
            for i in own
        ]

    def advice(self):
        staffing, rules = Staffing(SITE, large_situation()), SafetyRules(SITE, (), 10.0)
        return advise(staffing, "gates", rules, self, suggested=PLANS[:1]).advice


def test_a_clear_plan_is_screened_on_a_minute_and_proved_in_three_whole_runs():
    trials = Trials((500, 100, 1000))
    assert trials.advice().effect.runs == 3
    assert trials.asked == [(1, 60.0), (3, None)]


def test_a_plan_in_doubt_gets_four_runs_more():
    trials = Trials(([700, 900, 800], 400, 2000))
    assert trials.advice().effect.runs == 7
    assert trials.asked == [(1, 60.0), (3, None), (4, None)]


def test_three_runs_do_not_pass_a_quick_plan_that_seems_to_raise_exposure():
    trials = Trials((500, [410, 600, 700], 2000))
    assert trials.advice() is None
    assert trials.asked[-1] == (4, None)


@pytest.mark.parametrize(
    ("outcome", "peak", "is_advised"),
    [
        pytest.param((600, 385, 1990), 6.7, True, id="ends it much sooner"),
        pytest.param((900, 385, 1990), 6.7, False, id="hardly sooner"),
        pytest.param((600, 404, 1990), 6.5, False, id="does not shrink it"),
        pytest.param((600, 385, 1990), 7.0, False, id="raises its peak"),
    ],
)
def test_a_crush_that_outlasts_the_horizon_gets_a_plan_that_ends_it_sooner(
    outcome, peak, is_advised
):
    def with_excess(plans, runs, horizon=None):
        found = Trials(outcome, peaks=(6.5, peak))(plans, runs)
        return [replace(each, excess={"gates": np.full(runs, 4.0)}) for each in found]

    staffing, rules = Staffing(SITE, large_situation()), SafetyRules(SITE, (), 10.0)
    found = advise(staffing, "gates", rules, with_excess, suggested=PLANS[:1])
    assert bool(found.advice) == is_advised


@pytest.mark.parametrize(
    ("ended", "runs"), [((1200, 500, 2400), [1]), ((500, 100, 1000), [1, 3])], ids=["kept", "ended"]
)
def test_a_review_stops_at_one_run_unless_ending_the_plan_seems_to_help(ended, runs):
    trials, review = Trials(ended), Review("id", "gates", PLANS[0], is_settled=True)
    advice = review.advice(SITE, trials, TrialBudget.of(large_situation()).checks)
    assert [count for count, _ in trials.asked] == runs
    assert bool(advice) == (len(runs) > 1)
