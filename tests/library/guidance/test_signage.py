import pytest

from crowdtwin.crowd.plan import CloseExit, HoldEntrance, OpenExit, Send
from crowdtwin.guidance.signage import Signage, steward_tasks
from crowdtwin.twin.active_plans import Executed
from tests.sites import hall


def shown(plans, t, *, looking="east"):
    site = hall(signs={"middle": {"position": [7, 4], "looking": looking}})
    executed = [Executed(10.0 * i, plan) for i, plan in enumerate(plans)]
    messages = Signage(site).messages(site.signs["middle"], executed, t, 0.0)
    return [(message.symbol, message.words, message.turn) for message in messages]


@pytest.mark.parametrize(("looking", "turn"), [("north", 0), ("east", 270), ("West", 90)])
def test_an_arrow_points_the_way_as_its_reader_sees_it(looking, turn):
    plan = OpenExit("north"), Send("gates", "north")
    assert shown([plan], 5, looking=looking) == [("arrow", "Use North", turn)]


def test_no_arrow_points_at_an_exit_that_has_been_closed_since():
    plans = [(OpenExit("north"), Send("gates", "north")), (CloseExit("north"),)]
    assert shown(plans, 15) == [("closed", "North is closed", 0)]


def test_an_order_ends_on_the_sign_and_for_its_steward_when_its_time_is_up():
    plan = (HoldEntrance("west", 30),)
    assert shown([plan], 20) == [("wait", "Please wait at West", 0)]
    [task] = steward_tasks(hall(), [Executed(0.0, plan)], 20)
    assert (task.post, task.seconds_left) == ("West", 10)
    assert shown([plan], 31) == steward_tasks(hall(), [Executed(0.0, plan)], 31) == []


def test_an_order_that_names_what_the_site_no_longer_has_leaves_the_stewards_phone():
    executed = [Executed(0.0, (HoldEntrance("west", 30), HoldEntrance("renamed", 30)))]
    assert [task.post for task in steward_tasks(hall(), executed, 20)] == ["West"]
