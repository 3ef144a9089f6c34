"""Advice that relieves the zone, endangers nobody, and can be said, carried out and ended."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crowdtwin
from crowdtwin import HoldEntrance, InputError, OpenExit, PostGuide, Send
from crowdtwin.drill.policies import make_policy
from crowdtwin.drill.runner import run_drill, stand_in_crowd
from crowdtwin.guidance.advice_ledger import OfferState
from crowdtwin.guidance.advice_loop import AdviceLoop
from crowdtwin.guidance.adviser import Advice, Findings, advise
from crowdtwin.guidance.effect import Trial
from crowdtwin.guidance.instructions import instruction
from crowdtwin.guidance.review import Review
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.guidance.shares import SPOKEN, speakable
from crowdtwin.guidance.staffing import Staffing
from crowdtwin.measures import Exposure
from crowdtwin.twin.active_plans import active_plan
from tests.library.guidance.test_advice_loop import EFFECT, assessment, at, offer_at
from tests.sites import box, hall

ZONES = {
    "gates": {"area": box(9.5, 2, 12, 6), "threshold": 2.0},
    "side": {"area": box(5, 6, 9, 8), "threshold": 2.0},
}
SITE = hall(zones=ZONES, advice={"accept": "operator"})
HOLD, OTHER = (HoldEntrance("west", 11),), (HoldEntrance("west", 12),)
GUIDE = PostGuide("a", (5, 4), "north")


def trial(runs, seconds=1000, gates=3.0, side=1.0, outside=0):
    peaks = {"gates": np.full(runs, gates), "side": np.full(runs, side)}
    excess = {name: np.maximum(values - 2, 0) / 2 for name, values in peaks.items()}
    return Trial(np.full(runs, float(seconds)), peaks, (), excess, np.full(runs, outside))


def findings(outcomes, **options):
    return advise(
        *(Staffing(SITE, assessment(10).situation), "gates", SafetyRules(SITE, (), 10.0)),
        lambda plans, runs: [trial(runs, **outcomes.get(plan, {})) for plan in plans],
        **options,
    )


@pytest.mark.parametrize(
    ("outcome", "fault"),
    [
        ({"gates": 2.0}, ""),
        ({"gates": 2.0, "side": 1.9, "outside": 40}, ""),
        ({}, "It does not relieve Gates."),
        ({"gates": 2.0, "side": 2.4}, "It would fill Side to 2.4 people/m²."),
        ({"gates": 2.0, "outside": 80}, "It would leave 80 people waiting outside."),
    ],
)
def test_a_quicker_plan_must_relieve_the_zone_and_endanger_nobody(outcome, fault):
    outcomes = {HOLD: {"seconds": 700} | outcome}
    assert bool(findings(outcomes, suggested=[HOLD]).advice) == (not fault)
    assert findings(outcomes, proposed=[HOLD]).proposals[0].fault == fault


def test_an_operators_plan_gets_its_score_beside_the_winners():
    outcomes = {HOLD: {"seconds": 900, "gates": 2.5}, OTHER: {"seconds": 600, "gates": 2.0}}
    advice = findings(outcomes, proposed=[HOLD], suggested=[OTHER]).advice
    assert advice.plan == OTHER
    assert [score.in_words for score in advice.proposals] == [
        "Peak density 3.0 → 2.5 /m²; people get out 10 % sooner. Another plan did better."
    ]


def test_nobody_is_redirected_to_an_exit_that_leads_elsewhere():
    site = hall(north={"open": False, "leads_to": "trains"})
    result = run_drill(site, make_policy("auto", site), stand_in_crowd(site, seed=3), duration=30)
    assert result.peak_density > 2
    assert "north" not in {getattr(a, "exit", "") for done in result.executed for a in done.plan}


@given(st.lists(st.floats(0, 3), min_size=1, max_size=4))
def test_shares_can_be_said_and_ask_nobody_twice(shares):
    said = speakable(dict(zip("abcd", shares, strict=False)))
    assert set(said.values()) <= set(SPOKEN) and sum(said.values()) <= 1 + 1e-9
    assert bool(said) == (max(shares) / max(1, sum(shares)) >= 0.15)


def test_a_guides_post_is_named_by_a_landmark():
    plan = Staffing(SITE, assessment(10).situation).briefed((PostGuide("a", (7, 4.2), "north"),))
    assert instruction(plan) == (
        "Post a guide 3 m south of the middle of Side who sends people to North for 2 min."
    )


def crowded(site):
    situation = assessment(10).situation
    xy = np.random.default_rng(0).uniform((4, 3), (6, 5), (30, 2))
    return Staffing(site, replace(situation, state=replace(situation.state, xy=xy)))


def test_a_guide_is_moved_out_of_a_jam():
    staffing = crowded(SITE)
    assert "inside the jam" in staffing.objection((GUIDE,))
    [moved] = staffing.fitted((GUIDE,))
    assert (
        not staffing.objection((moved,)) and 1 <= np.hypot(*np.subtract(moved.position, (5, 4))) < 4
    )


def test_a_site_has_only_so_many_staff_and_messages_need_none():
    staffing = Staffing(hall(advice={"staff": 1}), assessment(10).situation)
    assert staffing.objection((GUIDE, *HOLD)) == "It needs 2 staff at once, and this site has 1."
    assert not staffing.objection((GUIDE, Send(None, "north")))
    assert len(staffing.fitted((GUIDE, replace(GUIDE, name="b")))) == 1


def test_a_guide_needs_time_to_walk_to_the_post():
    keys = {"floor": box(-100, 0, 13, 9), "advice": {"staff_at": ["east"], "accept_after": 8}}
    staffing = Staffing(hall(**keys), assessment(10).situation)
    near, far = (replace(GUIDE, position=(x, 4)) for x in (-32, -90))
    assert staffing.briefed((near,))[0].after == pytest.approx(45 / 1.5 - 8, abs=1)
    assert "No guide can get" in staffing.objection((far,))


def sent_north(*plans):
    simulation = crowdtwin.Simulation(hall(north={}, rate=1, stop=20), compliance=1)
    for plan in plans:
        simulation.apply(plan)
    simulation.advance(60)
    return simulation.exit_counts["north"]


@pytest.mark.parametrize("order", [GUIDE, Send(None, "north")])
def test_an_order_that_is_ended_reaches_nobody_else(order):
    loop = at(AdviceLoop(hall(north={})), 8)
    loop.record_action("order", (order,), by="Control")
    ended = at(loop, 12).end("end", "order", by="Control")
    assert ended.ends == "order" and ended.instruction.startswith(
        ("Stand down", "Stop redirecting")
    )
    assert active_plan(loop.ledger.executed(1), 13) == ()
    assert (
        sent_north((order,)) > 15 and sent_north((order,), ended.plan) <= 1
    )  # The first is asked at once.
    assert loop.end("end", "order", by="Control") == ended
    with pytest.raises(InputError, match="Nothing of that plan is in force"):
        loop.end("again", "order", by="Control")


def test_a_guide_who_is_on_the_way_reaches_nobody_yet():
    assert 3 < sent_north((replace(GUIDE, after=16),)) < 14


@pytest.mark.parametrize(
    ("going_on", "ended", "is_settled", "ends"),
    [
        pytest.param({"gates": 1}, {"gates": 1.2}, True, True, id="its reason has gone"),
        pytest.param({"gates": 1}, {"gates": 1.2}, False, False, id="too early to tell"),
        pytest.param({"gates": 1}, {"gates": 2.5}, True, False, id="the jam would be back"),
        pytest.param({"gates": 1}, {"gates": 1, "seconds": 1200}, True, False, id="it saves time"),
        pytest.param({"seconds": 1300}, {}, False, True, id="it does harm"),
    ],
)
def test_a_plan_is_reviewed_while_it_is_in_force(going_on, ended, is_settled, ends):
    review = Review("id", "gates", (HoldEntrance("west", 0),), is_settled)
    advice = review.advice(
        SITE, lambda _, runs: [trial(runs, **going_on), trial(runs, **ended)], [8]
    )
    assert (advice is not None and advice.ends == "id") == ends


def test_accepted_advice_is_reviewed_without_a_warning_and_staffs_own_plan_is_not():
    plan = (OpenExit("north"), Send(None, "north"))
    advised, own = at(AdviceLoop(SITE), 8), at(AdviceLoop(SITE), 8)
    offer = advised.offer(advised.consider(1, assessment(8)), Advice(plan, "gates", EFFECT, 4))
    advised.decide(offer.id, accept=True, by="Control")
    own.record_action("own", plan, by="Control")
    assert at(advised, 20).consider(1, assessment(20, warning=False)) is None
    assert at(advised, 72).consider(1, assessment(72, warning=False)).review.id == offer.id
    assert at(own, 72).consider(1, assessment(72, warning=False)) is None


@pytest.mark.parametrize(
    ("seconds", "state"),
    [(800, OfferState.OFFERED), (1010, OfferState.OFFERED), (1100, OfferState.WITHDRAWN)],
)
def test_advice_on_offer_is_tried_on_each_outlook_and_withdrawn_once_it_does_harm(seconds, state):
    loop = AdviceLoop(SITE)
    offer = offer_at(loop, 8)
    assert loop.consider(1, assessment(8)) is None
    search = at(loop, 12).consider(1, assessment(12, warning=False))
    assert search.delay == SITE.advice.accept_after - 4
    outcomes = {(): 1000, offer.advice.plan: seconds}
    found = search.find(lambda plans, runs: [trial(runs, outcomes[plan]) for plan in plans])
    assert loop.conclude(search, found) is None
    [now] = loop.ledger.offers.values()
    assert now.state is state
    assert ("10 % later" in now.reason) == (state is OfferState.WITHDRAWN)


def test_a_check_that_staff_have_overtaken_withdraws_nothing():
    loop = AdviceLoop(SITE)
    offer = offer_at(loop, 8)
    search = at(loop, 12).consider(1, assessment(12))
    loop.decide(offer.id, accept=True, by="Control")
    published = []
    loop = AdviceLoop(SITE, loop.ledger, published.append)
    loop.conclude(search, Findings(None, outdated="It would now do harm."))
    assert published == []


def crush(runs, above_6=10_000, **figures):
    exposure = Exposure(person_seconds_above_4=above_6, person_seconds_above_6=above_6)
    return replace(trial(runs, **figures), exposures=[exposure] * runs)


@pytest.mark.parametrize(("gates", "is_advised"), [(6.2, True), (3.0, False)])
def test_a_zone_deep_in_a_crush_is_relieved_by_what_shrinks_the_crush(gates, is_advised):
    def try_plans(plans, runs):
        return [crush(runs, 8000 if plan == HOLD else 10_000, gates=gates) for plan in plans]

    staffing, rules = Staffing(SITE, assessment(10).situation), SafetyRules(SITE, (), 10.0)
    assert bool(advise(staffing, "gates", rules, try_plans, suggested=[HOLD]).advice) == is_advised


def test_in_a_crush_a_milder_plan_is_tried_when_the_best_prove_to_have_faults():
    bold = [(HoldEntrance("west", seconds),) for seconds in (20, 21, 22)]

    def try_plans(plans, runs):
        outcomes = {
            plan: crush(runs, 100, seconds=500, gates=2.0, outside=80 * (runs > 2)) for plan in bold
        }
        outcomes[HOLD] = crush(runs, 4000, seconds=800, gates=2.5)
        return [outcomes.get(plan, crush(runs)) for plan in plans]

    staffing, rules = Staffing(SITE, assessment(10).situation), SafetyRules(SITE, (), 10.0)
    assert advise(staffing, "gates", rules, try_plans, suggested=[*bold, HOLD]).advice.plan == HOLD
