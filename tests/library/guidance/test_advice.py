import numpy as np
import pytest
import shapely

from crowdtwin.crowd.plan import CloseExit, OpenExit, PostGuide, Send
from crowdtwin.drill.policies import make_policy
from crowdtwin.drill.runner import run_drill, stand_in_crowd
from crowdtwin.guidance.adviser import advise
from crowdtwin.guidance.effect import Effect, Trial
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.guidance.staffing import Staffing
from crowdtwin.twin.active_plans import Executed
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation, warns
from tests.sites import box, hall

RELIEF = (OpenExit("north"), Send(None, "north", 0.6))


def drill(site, policy, **options):
    return run_drill(site, make_policy(policy, site), stand_in_crowd(site, seed=3), **options)


@pytest.fixture(scope="module")
def early():
    """The hall after 10 s, before anyone queues."""
    site = hall()
    result = drill(site, "none", duration=10, keep_tracks=True)
    assert result.peak_density < 1
    return site, Situation.read(site, result.tracks, 10.0, executed=(), fit=SimulatorFit.of(site))


def ask(site, situation, *, executed=(), **options):
    def try_plans(plans, runs):
        return [Trial.of(situation.look_ahead(site, plan, runs=runs), site.zones) for plan in plans]

    rules = SafetyRules(site, executed, 10.0)
    return advise(Staffing(site, situation), "gates", rules, try_plans, **options).advice


def exits_used(advice):
    return {action.exit for action in advice.plan if hasattr(action, "exit")} if advice else set()


def test_the_twin_warns_before_the_jam(early):
    site, situation = early
    gates = situation.look_ahead(site, runs=4).zones["gates"]
    assert warns(gates)
    assert gates.seconds_to_threshold > 4


def test_advice_shortens_transit_and_lowers_the_peak():
    site = hall()
    plain, guided = drill(site, "none"), drill(site, "auto")
    assert guided.exited == guided.people == plain.people
    assert guided.mean_transit_seconds < 0.75 * plain.mean_transit_seconds
    assert guided.peak_density < plain.peak_density - 0.5
    assert 1 <= len(guided.executed) <= 2


def test_a_plan_does_nothing_before_its_delay_is_over(early):
    site, situation = early
    never, late, prompt = (
        situation.look_ahead(site, plan, runs=2, delay=delay)
        for plan, delay in (((), 0), (RELIEF, 21), (RELIEF, 0))
    )
    np.testing.assert_array_equal(late.head_count[:, :11], never.head_count[:, :11])
    assert prompt.person_seconds.mean() < late.person_seconds.mean() < never.person_seconds.mean()


def test_a_plan_that_would_come_too_late_is_not_offered():
    crowd = [{"area": box(6, 1, 11, 7), "count": 70}]
    quick, slow = (hall(crowd=crowd, advice={"accept_after": seconds}) for seconds in (4, 36))
    assert drill(quick, "auto").executed
    policy = make_policy("auto", slow)
    run_drill(slow, policy, stand_in_crowd(slow, seed=3))
    assert policy.advice == []


def test_advice_waits_until_the_crowd_has_been_watched_for_a_beat():
    site = hall(crowd=[{"area": box(1, 1, 11, 7), "count": 160}])
    assert drill(site, "auto", duration=14).executed[0].t == pytest.approx(4 + 8)


def test_a_calm_crowd_gets_no_advice():
    assert drill(hall(rate=0.5, stop=20), "auto").executed == ()


def test_those_who_have_not_left_count_towards_transit():
    result = drill(hall(), "none", duration=6)
    assert result.exited == 0
    assert result.mean_transit_seconds == pytest.approx(3, abs=0.4)


def test_an_exit_that_staff_closed_is_not_opened_again(early):
    assert "north" not in exits_used(ask(*early, executed=[Executed(1, (CloseExit("north"),))]))


def test_a_refused_plan_does_not_come_back_with_other_numbers(early):
    assert "north" in exits_used(ask(*early))
    again = ask(*early, refused=[RELIEF])
    assert again is None or not any(isinstance(action, Send) for action in again.plan)


def test_an_operators_plan_is_offered_when_it_is_the_best(early):
    advice = ask(*early, refused=[RELIEF, RELIEF[:1]], proposed=[RELIEF])
    assert advice.plan == RELIEF
    assert advice.effect.saving_low < advice.effect.saving < advice.effect.saving_high


@pytest.mark.parametrize(
    ("keys", "plan", "unseen", "objection"),
    [
        ({}, RELIEF, None, ""),
        ({}, RELIEF[1:], None, "North is closed."),
        ({}, (PostGuide("a", (5, 4), "north"),), None, "North is closed."),
        ({}, (CloseExit("east"), Send(None, "east")), None, "East is closed."),
        ({"advice": {"keep_closed": ["north"]}}, RELIEF, None, "North is closed."),
        ({"north": {"closes_at": 40}}, RELIEF[1:], None, "North is closed."),
        ({}, RELIEF, (4, 6.5, 9.4, 9), "The way to North is not seen."),
        ({}, RELIEF, (9, 0, 13, 8), "There is no data for Gates."),
        ({}, RELIEF, (0, 0, 3, 2), ""),
    ],
)
def test_nobody_is_sent_to_a_closed_exit_or_an_unseen_area(keys, plan, unseen, objection):
    dark = shapely.box(*unseen) if unseen else shapely.Polygon()
    assert SafetyRules(hall(**keys), (), 10.0, dark).objection(plan, "gates") == objection


@pytest.mark.parametrize(
    ("seconds", "peak", "clear"),
    [
        ([80, 82, 79, 81], 3.0, True),
        ([60, 130, 70, 90], 3.0, False),
        ([80, 82, 79, 81], 3.5, False),
        ([100, 100, 100, 100], 2.0, True),
        ([104, 104, 104, 104], 2.0, False),
        ([99, 99, 99, 99], 3.0, False),
    ],
)
def test_only_a_clear_gain_without_a_real_loss_is_offered(seconds, peak, clear):
    nothing = Trial(np.full(4, 100.0), {"a": np.full(4, 3.0)})
    trial = Trial(np.array(seconds, float), {"a": np.full(4, peak)})
    assert Effect.between(nothing, trial).is_clear == clear
