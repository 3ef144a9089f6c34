"""The advice state machine alone: no simulator, bus or thread."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import box

from crowdtwin import HoldEntrance, InputError, OpenExit
from crowdtwin.crowd.state import CrowdState
from crowdtwin.guidance.advice_ledger import AdviceLedger, Execution, Offer, OfferState
from crowdtwin.guidance.advice_loop import AdviceLoop, SiteStatus
from crowdtwin.guidance.adviser import Advice
from crowdtwin.guidance.effect import Effect
from crowdtwin.twin.live_outlook import Assessment, ZoneRisk
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation
from tests.sites import hall

SITE = hall(advice={"accept": "operator"})
EFFECT = Effect(3.0, 1.5, 1.0, 0.2, 0.1, 0.3, runs=8)
HOLD = Advice((HoldEntrance("west", 30),), "gates", EFFECT, candidates=4)


def assessment(t, *, warning=True, open_exits=("east",), watched=30.0):
    state = CrowdState(
        t=t,
        ids=np.array([1]),
        xy=np.array([[6.0, 4.0]]),
        velocity=np.zeros((1, 2)),
        free_speed=np.zeros(1),
        exit_chances=np.array([[1.0, 0.0]]),
        open_exits=frozenset(open_exits),
        watched=watched,
    )
    zones = {"gates": ZoneRisk(warning, load=1.0, is_lower_bound=False)}
    return Assessment(Situation(state, (), SimulatorFit.of(SITE)), zones)


def at(loop, t, **status):
    loop.step(SiteStatus(**{"run": 1, "t": t} | status))
    return loop


def offer_at(loop, t, advice=HOLD):
    search = at(loop, t).consider(1, assessment(t))
    return search and loop.offer(search, advice)


def state_of(loop, offer):
    return loop.ledger.offers[offer.id].state


@pytest.mark.parametrize(
    ("outlook", "searches"),
    [
        ({}, True),
        ({"warning": False}, False),
        ({"warning": False, "open_exits": ()}, True),
        ({"watched": 1.0}, False),
    ],
)
def test_a_warning_or_someone_shut_in_starts_a_search(outlook, searches):
    assert bool(at(AdviceLoop(SITE), 8).consider(1, assessment(8, **outlook))) == searches


def test_an_old_outlook_or_one_of_another_run_starts_none():
    loop = at(AdviceLoop(SITE), 30)
    assert not loop.consider(1, assessment(8)) and not loop.consider(2, assessment(30))


@pytest.mark.parametrize(
    ("status", "state"),
    [
        ({"t": 47.6}, OfferState.OFFERED),
        ({"t": 48}, OfferState.EXPIRED),
        ({"t": 9, "ended": True}, OfferState.EXPIRED),
        ({"t": 0, "run": 2}, OfferState.EXPIRED),
        ({"t": 9, "unseen": box(8, 0, 13, 9)}, OfferState.WITHDRAWN),
    ],
)
def test_an_offer_stands_until_it_expires_or_its_grounds_go(status, state):
    loop = AdviceLoop(SITE)
    offer = offer_at(loop, 8)
    assert state_of(at(loop, **status), offer) is state


def test_an_offer_is_withdrawn_when_the_timetable_is_about_to_close_its_exit():
    site = hall(north={"closes_at": 80}, advice={"accept": "operator"})
    loop = AdviceLoop(site)
    offer = offer_at(loop, 8, Advice((OpenExit("north"),), "gates", EFFECT, candidates=4))
    assert state_of(at(loop, 19.6), offer) is OfferState.OFFERED
    assert state_of(at(loop, 20), offer) is OfferState.WITHDRAWN


def test_in_a_drill_an_offer_accepts_itself_after_the_time_that_staff_need():
    loop = AdviceLoop(hall())
    offer = offer_at(loop, 8)
    assert state_of(at(loop, 15.6), offer) is OfferState.OFFERED
    assert [done.t for done in at(loop, 16).ledger.executed(1)] == [16]


def test_a_decision_may_be_repeated_but_not_reversed():
    loop = AdviceLoop(SITE)
    offer = offer_at(loop, 8)
    done = loop.decide(offer.id, accept=False, by="Control")
    assert loop.decide(offer.id, accept=False, by="Gate") == done
    with pytest.raises(InputError, match="already rejected by Control"):
        loop.decide(offer.id, accept=True, by="Gate")
    assert at(loop, 48).consider(1, assessment(48)).refused == [HOLD.plan]


def test_a_search_that_staff_have_overtaken_is_not_offered():
    loop = at(AdviceLoop(SITE), 8)
    search = loop.consider(1, assessment(8))
    at(loop, 9).record_action("own", (OpenExit("north"),), by="Control")
    assert loop.offer(search, HOLD) is None


def test_what_could_not_be_published_is_not_remembered():
    def broken(record):
        raise OSError

    loop = AdviceLoop(SITE, publish=broken)
    with pytest.raises(OSError):
        offer_at(loop, 8)
    assert not loop.ledger.offers


EVENTS = st.lists(st.sampled_from(["warn", "warn", "wait", "accept", "reject", "act", "restart"]))


@given(EVENTS.map(lambda events: events * 4))
def test_whatever_happens_one_offer_stands_and_each_ends_once(events):
    log, t = [], 0.0
    loop = AdviceLoop(SITE, publish=log.append)
    for event in events:
        t += 12
        if event == "restart":
            loop = AdviceLoop(SITE, AdviceLedger(log), log.append)
        at(loop, t)
        if event == "warn":
            offer_at(loop, t)
        elif event == "act":
            loop.record_action(f"at {t}", (OpenExit("north"),), by="Control")
        elif event in ("accept", "reject"):
            for offer in loop.ledger.open_offers:
                loop.decide(offer.id, accept=event == "accept", by="Control")
        assert len(loop.ledger.open_offers) <= 1
    at(loop, t, ended=True)

    offers = [record for record in log if isinstance(record, Offer)]
    opened = [offer for offer in offers if offer.state is OfferState.OFFERED]
    closed = [offer.id for offer in offers if offer.state is not OfferState.OFFERED]
    assert [offer.id for offer in opened] == closed
    for done in (record for record in log if isinstance(record, Execution)):
        quiet = 60 if done.accepted else 40
        assert not [offer for offer in opened if done.t < offer.t < done.t + quiet]


def test_advice_for_a_part_that_the_site_file_has_lost_is_withdrawn():
    loop = AdviceLoop(SITE)
    offer = offer_at(loop, 10.0)
    changed = at(AdviceLoop(SITE.model_copy(update={"entrances": {}}), loop.ledger), 10.4)
    assert state_of(changed, offer) is OfferState.WITHDRAWN


def test_an_outlook_of_other_exits_starts_no_search():
    changed = SITE.model_copy(update={"exits": {"east": SITE.exits["east"]}})
    assert at(AdviceLoop(changed), 10.0).consider(1, assessment(10.0)) is None
