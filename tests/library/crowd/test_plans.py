import numpy as np
import pytest
from shapely import box

from crowdtwin import InputError, Simulation
from crowdtwin.crowd.plan import ChangeInflow, CloseExit, HoldEntrance, OpenExit, PostGuide, Send
from tests.library.crowd.scenes import finish, hall

IN_THE_MIDDLE = {"area": box(10.2, 0, 15.8, 10), "count": 160, "exit": "east"}
ARRIVING = {"entrance": "west", "rate": 1.0, "stop": 40, "exit": "east"}


def after(*plan, crowd=(IN_THE_MIDDLE,), **options):
    simulation = Simulation(hall(*crowd, north={}), **options)
    simulation.apply(plan)
    return simulation


def bound_north(simulation):
    people = simulation.people
    return set(people.ids[people.exit == 1].tolist())


def test_an_opened_exit_draws_those_who_are_nearer_and_have_no_exit_of_their_own():
    free, bound = {"positions": [(5, 7), (18, 5)]}, {"positions": [(6, 7)], "exit": "east"}
    simulation = Simulation(hall(free, bound))
    simulation.apply((OpenExit("north"),))
    assert simulation.open_exits == {"east", "north"}
    assert bound_north(simulation) == {1}


def test_a_closed_exit_turns_everyone_to_an_open_one():
    assert finish(after(CloseExit("east"))).exit_counts == {"east": 0, "north": 160}


def test_a_held_entrance_keeps_arrivals_outside_and_their_wait_counts():
    held, free = after(HoldEntrance("west", 20), crowd=[ARRIVING]), after(crowd=[ARRIVING])
    held.advance(19.6)
    assert (held.entered, held.waiting) == (1, 19)
    assert finish(held).exited == finish(free).exited
    assert held.person_seconds - free.person_seconds > 190


def test_a_group_belongs_to_the_entrance_that_its_area_overlaps():
    simulation = after(HoldEntrance("west", 20), crowd=[{"area": box(0, 3, 2, 7), "rate": 1.0}])
    simulation.advance(10)
    assert simulation.waiting == 10


def test_a_hold_leaves_each_person_the_same_speed():
    crowd = [{"entrance": "west", "rate": 0.05, "count": 5, "start": 1, "exit": "east"}]
    speeds = []
    for simulation in (after(crowd=crowd), after(HoldEntrance("west", 4), crowd=crowd)):
        tracks = finish(simulation).tracks
        middle = tracks.select(np.abs(tracks.xy[:, 0] - 10) < 4)
        speeds.append([8 / np.ptp(middle.t[middle.ids == person]) for person in range(1, 6)])
    np.testing.assert_allclose(*speeds, rtol=0.04)
    assert np.std(speeds[0]) > 0.08


@pytest.mark.parametrize(("share", "compliance"), [(1, 1), (0.4, 1), (1, 0.5), (0.5, 0.5), (1, 0)])
def test_a_message_moves_its_share_of_those_who_comply_and_asks_only_once(share, compliance):
    simulation = after(Send("middle", "north", share), compliance=compliance)
    moved = len(bound_north(simulation))
    assert moved / 160 == pytest.approx(share * compliance, abs=0.1)
    assert finish(simulation).exit_counts["north"] == moved


def test_a_larger_share_moves_the_same_people_and_more():
    fewer, more = (bound_north(after(Send("middle", "north", share))) for share in (0.3, 0.6))
    assert set() < fewer < more


def test_two_messages_for_one_zone_ask_different_people():
    assert (
        len(bound_north(after(Send("middle", "north", 0.5), Send("middle", "north", 0.5)))) == 160
    )


def test_a_message_reaches_newcomers_until_it_expires():
    simulation = finish(after(Send("middle", "north", seconds=20), crowd=[ARRIVING]))
    assert 10 <= simulation.exit_counts["north"] <= 16


def test_a_zones_new_message_takes_the_place_of_its_old_one():
    simulation = after(Send("middle", "north"), crowd=[ARRIVING])
    simulation.apply((Send("middle", "north", share=0),))
    assert finish(simulation).exit_counts["north"] == 0


@pytest.mark.parametrize(
    "order",
    [
        Send("middle", "north", newcomers_only=True),
        PostGuide("a", (13, 5), "north", reach=6, newcomers_only=True),
    ],
)
def test_an_order_for_newcomers_leaves_out_those_already_there(order):
    there = {"positions": [(13, 5), (14, 6)], "exit": "east"}
    assert finish(after(order, crowd=[there, ARRIVING])).exit_counts == {"east": 2, "north": 40}


def test_people_follow_a_sketch_without_going_back_to_its_start():
    sketch = Send(None, "north", via=((18, 1), (10, 1), (2, 2)))
    tracks = finish(after(sketch, crowd=[{"positions": [(14, 3)]}])).tracks
    assert tracks.xy[:, 0].max() < 14.1
    for point in sketch.via[1:]:
        assert np.hypot(*(tracks.xy - point).T).min() < 1.6


def test_nobody_is_sent_to_a_closed_exit():
    assert not bound_north(
        after(CloseExit("north"), Send(None, "north"), PostGuide("a", (13, 5), "north"))
    )


def test_a_guide_turns_those_within_reach_and_gives_way_to_one_of_the_same_name():
    simulation = after(PostGuide("a", (13, 5), "north", reach=2))
    people = simulation.people
    assert bound_north(simulation) == set(people.ids[np.hypot(*(people.xy - (13, 5)).T) <= 2])
    simulation = after(PostGuide("a", (8, 5), "north"), crowd=[ARRIVING])
    simulation.apply((PostGuide("a", (19, 9.5), "north", reach=0.5),))
    assert finish(simulation).exit_counts["north"] == 0


@pytest.mark.parametrize(("factor", "people"), [(0, 11), (0.5, 25), (2, 70)])
def test_a_changed_inflow_brings_that_many_times_as_many(factor, people):
    simulation = after(crowd=[ARRIVING])
    simulation.advance(10)
    simulation.apply((ChangeInflow("west", factor),))
    assert finish(simulation).exited == people


@pytest.mark.parametrize(
    "action",
    [
        OpenExit("south"),
        HoldEntrance("east", 5),
        HoldEntrance("west", float("nan")),
        Send("nowhere", "north"),
        Send(None, "north", share=1.5),
        Send(None, "north", via=((float("inf"), 1),)),
        PostGuide("a", (90, 5), "north"),
        ChangeInflow(None, -1),
    ],
)
def test_a_plan_with_a_wrong_action_is_refused_whole(action):
    simulation = Simulation(hall())
    with pytest.raises(InputError):
        simulation.apply((OpenExit("north"), action))
    assert simulation.open_exits == {"east"}
