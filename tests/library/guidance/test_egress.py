import numpy as np
import pytest
import shapely

from crowdtwin import Site
from crowdtwin.guidance.egress import shut_in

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
