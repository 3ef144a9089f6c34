import numpy as np
import pytest
import shapely

from crowdtwin import OpenExit, Simulation, Site
from crowdtwin.drill.policies import make_policy
from crowdtwin.drill.runner import run_drill, stand_in_crowd
from crowdtwin.twin.active_plans import Executed
from crowdtwin.twin.egress import shut_in
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation
from tests.sites import box, hall, hall_keys

# Two rooms, joined by a crack through which nobody gets.
FLOOR = shapely.box(0, 0, 5, 4) | shapely.box(5, 2, 5.4, 2.1) | shapely.box(5.4, 0, 10, 4)
ROOMS = Site(
    floor=FLOOR,
    exits={"west": {"area": shapely.box(0, 1, 0.5, 2)}, "east": {"area": shapely.box(9, 1, 10, 2)}},
)
WEST = [(2, 2), (4.98, 1), (5.1, 3), (2, -0.5)]
EAST = [(8, 2), (5.3, 3)]
OUTSIDE = [(2, -3), (np.nan, np.nan)]


@pytest.mark.parametrize(
    ("open_exits", "count"), [({"west", "east"}, 0), ({"west"}, 2), ({"east"}, 4), (set(), 6)]
)
def test_people_are_shut_in_where_their_own_room_has_no_open_exit(open_exits, count):
    assert shut_in(ROOMS, np.array(WEST + EAST + OUTSIDE), open_exits) == count


def test_nobody_is_shut_in_on_an_empty_floor_or_at_a_site_without_exits():
    assert shut_in(ROOMS, np.empty((0, 2)), set()) == 0
    assert shut_in(Site(floor=FLOOR), np.array(WEST), set()) == 0


def test_a_position_in_a_gap_between_obstacles_is_not_someone_shut_in():
    ring = shapely.box(2, 1, 3, 2) - shapely.box(2.2, 1.2, 2.8, 1.8)
    site = Site(floor=FLOOR - ring, exits=ROOMS.exits)
    assert shut_in(site, np.array([(2.5, 1.5)]), {"west"}) == 0


FEW = [{"area": box(1, 1, 5, 7), "count": 4}]


def all_shut(**keys):
    exits = {name: part | {"open": False} for name, part in hall_keys()["exits"].items()}
    return hall(exits=exits, crowd=FEW, **keys)


def test_a_few_people_who_are_shut_in_have_an_exit_opened_for_them():
    site = all_shut(advice={"keep_closed": ["north"]})
    result = run_drill(site, make_policy("auto", site), stand_in_crowd(site), duration=60)
    assert OpenExit("east") in result.executed[0].plan
    assert (result.exited, result.shut_in) == (4, 0)


def test_a_drill_in_which_nobody_can_leave_is_given_up():
    site = all_shut()
    result = run_drill(site, make_policy("none", site), stand_in_crowd(site))
    assert (result.exited, result.shut_in) == (0, 4)
    assert result.seconds == pytest.approx(300, abs=1)


def test_a_crowd_is_not_taken_to_keep_waiting_just_after_staff_opened_another_exit():
    site = all_shut().model_copy(update={"crowd": hall(rate=3, stop=15).crowd})
    crowd, opened = Simulation(site, fps=2.5), Executed(40.0, (OpenExit("north"),))
    crowd.advance(opened.t)
    crowd.apply(opened.plan)
    crowd.advance(0.8)
    situation = Situation.read(
        site, crowd.tracks, 40.8, executed=[opened], fit=SimulatorFit.of(site)
    )
    assert situation.look_ahead(site, runs=2).exit_counts["north"].min() > 35
