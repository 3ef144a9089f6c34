"""The adviser on constructed trials, so that nothing here rests on a crowd model."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import HoldEntrance
from crowdtwin.crowd.state import Source
from crowdtwin.guidance.adviser import NO_ARRIVALS, advise
from crowdtwin.guidance.effect import Effect, Trial
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.guidance.staffing import Staffing
from crowdtwin.measures import Exposure
from tests.library.guidance.test_advice_loop import SITE, assessment

PLANS = [(HoldEntrance("west", seconds),) for seconds in (11, 12, 13, 14, 15)]
NOTHING = (1000, 400, 2000)
"""Person-seconds in all, above 6 and above 4. A list gives the runs' values in turn."""

WEST = Source(position=(0.5, 4), radius=1, rate=1, seen=20, exit_shares=np.array([1.0, 0]))


def trial(figures, runs):
    seconds, above_6, above_4 = (np.resize(figure, runs).astype(float) for figure in figures)
    exposures = [
        Exposure(person_seconds_above_4=four, person_seconds_above_6=six)
        for six, four in zip(above_6, above_4, strict=True)
    ]
    return Trial(seconds, {"gates": np.full(runs, 3.0)}, exposures)


def ask(*outcomes, nothing=NOTHING, without_arrivals=None, proposed=0):
    """Advice among plans with these outcomes. Every other plan changes nothing."""
    plans, situation = PLANS[: len(outcomes)], assessment(10).situation
    table = dict(zip(plans, outcomes, strict=True))
    if without_arrivals:
        situation = replace(situation, state=replace(situation.state, sources=(WEST,)))
        table |= {NO_ARRIVALS + p: o for p, o in zip(plans, without_arrivals, strict=True)}
    return advise(
        *(Staffing(SITE, situation), "gates", SafetyRules(SITE, (), 10.0)),
        lambda tried, runs: [trial(table.get(plan, nothing), runs) for plan in tried],
        suggested=plans[proposed:],
        proposed=plans[:proposed],
    ).advice


def chosen(*outcomes, **options):
    advice = ask(*outcomes, **options)
    return advice and PLANS.index(advice.plan)


@pytest.mark.parametrize("proposed", [0, 2])
@pytest.mark.parametrize(
    ("first", "second", "winner"),
    [
        pytest.param((500, 400, 2000), (900, 100, 2000), 1, id="above 6 before time"),
        pytest.param((500, 400, 2000), (900, 400, 1000), 1, id="above 4 before time"),
        pytest.param((500, 300, 500), (900, 100, 2500), 1, id="above 6 before above 4"),
        pytest.param((900, 100, 1000), (500, 102, 1020), 1, id="time between like exposures"),
        pytest.param((500, 450, 2000), (900, 400, 2000), 1, id="the quickest raises exposure"),
        pytest.param((500, 450, 1000), (500, 400, 2040), None, id="both raise it"),
        pytest.param((1000, 400, 2000), (1200, 200, 2000), 1, id="safer and slower"),
        pytest.param((1000, 390, 1950), (1000, 400, 2000), None, id="a trifling cut"),
    ],
)
def test_plans_are_ranked_by_exposure_and_then_by_time(first, second, winner, proposed):
    assert chosen(first, second, proposed=proposed) == winner


def test_a_small_cut_above_6_does_not_let_one_above_4_buy_a_long_delay():
    assert chosen((1120, 0, 500), nothing=(1000, 20, 2000)) is None
    assert chosen((1120, 0, 500), nothing=(1000, 60, 2000)) == 0


def test_a_cut_that_was_luck_gives_way_to_the_quickest_plan():
    lucky = (1000, [0, 0, 700, 500, 300, 600, 400, 500], 2000)
    assert chosen(lucky) is None
    assert chosen(lucky, (800, 400, 2000)) == 1


def test_a_rise_that_was_bad_luck_does_not_bar_the_quickest_plan():
    unlucky = (500, [600, 600, 200, 300, 400, 500, 300, 350], 2000)
    assert chosen(unlucky, (900, 400, 2000)) == 0


def test_crushes_of_very_different_sizes_are_clearly_cut_or_clearly_caused():
    crushes = (1000, [0, 0, 50, 800, 3000, 6000, 12000, 16000], 2000)
    calm = (1000, [0, 0, 0, 0, 0, 100, 300, 700], 2000)
    assert Effect.between(trial(crushes, 8), trial(calm, 8)).above_6.sign() == -1
    assert Effect.between(trial(calm, 8), trial(crushes, 8)).above_6.sign() == 1


def test_a_crush_where_there_was_none_is_never_the_price_of_time():
    assert chosen((500, 20, 100), nothing=(1000, 0, 300)) is None


def test_a_safer_plan_may_cost_time_if_arrivals_stop_but_not_exposure_too():
    assert chosen((1000, 100, 1000), without_arrivals=[(1200, 400, 2000)]) == 0
    assert chosen((1000, 100, 1000), without_arrivals=[(1200, 800, 2000)]) is None


def test_a_plan_that_proves_only_quicker_must_be_harmless_if_arrivals_stop():
    lucky = (800, [0, 0, 700, 500, 300, 600, 400, 500], 2000)
    assert chosen(lucky, without_arrivals=[NOTHING]) == 0
    assert chosen(lucky, without_arrivals=[(1200, 400, 2000)]) is None


@pytest.mark.parametrize(
    ("seconds", "ending"),
    [
        (800, "; people get out 20 % sooner."),
        (1000, ". Safer, though it saves no time."),
        (1100, ". Safer, but people get out 10 % later."),
    ],
)
def test_advice_says_what_it_does_to_exposure_and_to_time(seconds, ending):
    assert ask((seconds, 100, 2000)).benefit == (
        "Person-seconds above 6 /m²: 400 → 100; above 4 /m²: 2,000 → 2,000 (no clear change). "
        f"Peak density 3.0 → 3.0 /m²{ending}"
    )


def test_without_exposure_advice_does_not_mention_it():
    advice = ask((800, 0, 0), nothing=(1000, 0, 0))
    assert advice.benefit == "Peak density 3.0 → 3.0 /m²; people get out 20 % sooner."


def test_trials_of_a_release_without_exposure_are_judged_by_time():
    old = replace(trial((800, 0, 0), 4), exposures=())
    effect = Effect.between(trial(NOTHING, 4), old)
    assert effect.is_clear and effect.exposure_sign() == 0


@pytest.mark.parametrize(
    ("outcomes", "winner"),
    [
        pytest.param([(1100, 400, 1000)], None, id="a cut above 4 alone may cost no time"),
        pytest.param([(1500, 200, 2000)], 0, id="a cut above 6 may"),
        pytest.param([(1500, 300, 2000)], None, id="but not at any price"),
        pytest.param([(500, 200, 2000), (990, 200, 1700)], 0, id="nor against a quicker plan"),
    ],
)
def test_less_exposure_is_worth_only_so_much_delay(outcomes, winner):
    assert chosen(*outcomes) == winner


TIMES = st.integers(6, 10).map(lambda hundreds: 100 * hundreds)
OUTCOMES = st.tuples(
    TIMES, st.sampled_from([0, 200, 400, 800]), st.sampled_from([1000, 2000, 4000])
)


@given(st.lists(OUTCOMES, min_size=1, max_size=5))
def test_without_noise_the_least_exposed_and_then_quickest_plan_is_offered(outcomes):
    def order(outcome):
        return *outcome[1:], outcome[0]

    best, winner = min([NOTHING, *outcomes], key=order), chosen(*outcomes)
    assert (NOTHING if winner is None else outcomes[winner]) == best


@given(st.lists(TIMES, min_size=1, max_size=5), st.sampled_from([(0, 0), (400, 2000)]))
def test_where_exposure_is_the_same_the_quickest_plan_is_offered(times, exposure):
    winner = chosen(*((time, *exposure) for time in times), nothing=(1000, *exposure))
    assert winner == (int(np.argmin(times)) if min(times) < 1000 else None)
