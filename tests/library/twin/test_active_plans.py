from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin.crowd.plan import CloseExit, HoldEntrance, OpenExit, PostGuide, Send
from crowdtwin.guidance.instructions import instruction
from crowdtwin.guidance.pacing import Pacing
from crowdtwin.twin.active_plans import (
    Executed,
    active_plan,
    followed_by,
    open_exits,
    still_matters,
)
from crowdtwin.twin.cadence import Cadence
from tests.sites import hall


def test_the_latest_change_decides_whether_an_exit_is_open():
    executed = [Executed(10, (OpenExit("north"),)), Executed(20, (CloseExit("east"),))]
    at = [open_exits(hall(), executed, t) for t in (5, 15, 25)]
    assert at == [{"east"}, {"east", "north"}, {"north"}]


def test_a_drill_follows_its_timetable_between_executions():
    site = hall(north={"opens_at": 30})
    executed = [Executed(40, (CloseExit("north"),))]
    assert ["north" in open_exits(site, executed, t) for t in (29, 31, 41)] == [False, True, False]


def test_a_live_site_follows_its_timetable_from_when_watching_began():
    began = 1.8e9
    live = hall(north={"opens_at": 30, "closes_at": 90}).model_copy(update={"crowd": ()})
    site = live.started_at(began)
    executed = [
        Executed(began + 10, (CloseExit("north"),)),
        Executed(began + 90, (OpenExit("north"),)),
    ]
    is_open = ["north" in open_exits(site, executed, began + t) for t in (29, 30, 90)]
    assert is_open == [False, True, True]
    assert "north" not in open_exits(site, [], began + 90)


def test_an_order_goes_on_for_newcomers_for_the_time_it_has_left():
    executed = [Executed(10, (OpenExit("north"), Send("gates", "north", 0.4, seconds=60)))]
    assert active_plan(executed, 30) == (
        Send("gates", "north", 0.4, seconds=40, newcomers_only=True),
    )
    assert active_plan(executed, 70) == ()
    assert still_matters(executed, 0, 1000), "the exit is still open"


def test_a_sign_shows_only_its_newest_message():
    first, second = Send("gates", "north", 0.4), Send("gates", "east", 0.2)
    executed = [Executed(0, (first,)), Executed(10, (second,))]
    assert [send.exit for send in active_plan(executed, 20)] == ["east"]
    assert not still_matters(executed, 0, 20)
    hold = HoldEntrance("west", 5)
    assert followed_by((first, hold), (second,)) == (hold, second)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ((), ""),
        ((Send("gates", "north", 0.4),), "Send about a third from Gates to North for 2 min."),
        (
            (OpenExit("a"), OpenExit("b"), Send(None, "a", 0.25, 90), Send(None, "b", 0.3, 90)),
            "Open A and B. Send about a quarter of everyone to A and about a third to B for 90 s.",
        ),
        (
            (CloseExit("a"), Send("hall", "b", via=((1, 2),))),
            "Close A. Send everyone from Hall to B by the sketched route for 2 min.",
        ),
        ((HoldEntrance("west", 30),), "Hold West for 30 s."),
        (
            (PostGuide("1", (3.2, 4.0), "north", seconds=60),),
            "Post a guide at (3, 4) who sends people to North for 1 min.",
        ),
    ],
)
def test_a_plan_reads_as_an_instruction(plan, words):
    assert instruction(plan) == words


def test_advice_keeps_quiet_after_a_decision_and_remembers_a_refusal():
    pacing, plan = Pacing(), (OpenExit("north"),)
    pacing.decided(100, plan, accepted=False)
    assert [pacing.may_try(t) for t in (139, 140)] == [False, True]
    assert [pacing.refused(t) for t in (279, 281)] == [[plan], []]


@given(st.integers(0, 20_000))
def test_outlooks_come_at_least_every_16_seconds_and_at_most_every_4(people):
    cadence = Cadence()
    due = [step for step in range(300) if cadence.is_due(step * 0.4, people)]
    assert due[0] == 0
    assert {10 <= later - earlier <= 40 for earlier, later in pairwise(due)} == {True}


@pytest.mark.parametrize(("people", "steps"), [(50, 10), (400, 10)])
def test_while_advice_awaits_a_decision_outlooks_come_every_4_seconds_up_to_400(people, steps):
    cadence = Cadence()
    due = [step for step in range(300) if cadence.is_due(step * 0.4, people, is_urgent=True)]
    assert set(np.diff(due[1:])) == {steps}


def test_above_400_they_come_every_10_seconds_after_the_first_two_even_while_advice_waits():
    cadence = Cadence()
    due = [step for step in range(300) if cadence.is_due(step * 0.4, 401, is_urgent=True)]
    assert due == [0, 10, *range(25, 300, 25)]
