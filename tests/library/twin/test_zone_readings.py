import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity

from crowdtwin import OpenExit, Site
from crowdtwin.drill.policies import make_policy
from crowdtwin.drill.runner import run_drill, stand_in_crowd
from crowdtwin.learning.outcome import Band, compare
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin.twin.zone_readings import Sight, ZoneMeter, ZoneReading
from crowdtwin.vision.view import SiteView
from tests.sites import box, hall

NOWHERE = shapely.Polygon()


@pytest.mark.parametrize(
    ("unseen", "undercounted", "reading"),
    [
        (NOWHERE, NOWHERE, ZoneReading(Sight.SEEN, 2, 0.2)),
        (shapely.box(0, 0, 10, 8), NOWHERE, ZoneReading(Sight.AT_LEAST, 2, 0.2)),
        (NOWHERE, shapely.box(0, 0, 13, 8), ZoneReading(Sight.AT_LEAST, 2, 0.2)),
        (shapely.box(0, 0, 11, 8), NOWHERE, ZoneReading(Sight.NO_DATA, None, None)),
    ],
)
def test_a_zone_that_is_not_seen_is_not_empty(unseen, undercounted, reading):
    xy = np.array([[11.5, 3], [11.5, 4], [2, 2]])
    view = SiteView(0.0, np.arange(3), xy, unseen, undercounted)
    assert ZoneMeter(hall()).read(view)["gates"] == reading


def test_a_door_is_watched_unless_a_close_zone_already_is():
    assert list(hall().zones) == ["gates", "north door"]
    vast = hall(zones={"all": {"area": box(0, 0, 12, 8)}})
    assert list(vast.zones) == ["all", "east door", "north door"]


def approaches(floor, **exits):
    site = Site(floor=floor, exits={name: {"area": area} for name, area in exits.items()})
    return {name: z.area for name, z in with_door_zones(site).zones.items() if "approach" in name}


@pytest.mark.parametrize("angle", [0, 33, 90])
@pytest.mark.parametrize("width", [0.8, 1.5, 2.6])
def test_the_mouth_of_a_passage_to_an_exit_is_watched(width, angle):
    def placed(shape):
        return affinity.translate(affinity.rotate(shape, angle, (0, 0)), 5e5, 6e6)

    floor = shapely.box(0, 0, 12, 12) | shapely.box(11, 5, 20, 5 + width)
    way_out = shapely.box(19.5, 5, 20, 5 + width)
    [(name, area)] = approaches(placed(floor), back=placed(way_out)).items()
    assert name == "back approach"
    assert area.contains(placed(shapely.box(10, 4, 11.9, 6 + width)))
    assert area.area < 25


@pytest.mark.parametrize("wall", [0.02, 0.3])
def test_a_door_between_rooms_is_watched_on_the_side_where_people_queue(wall):
    floor = shapely.box(0, 0, 24, 20) - shapely.box(12, 0, 12 + wall, 9)
    floor -= shapely.box(12, 10, 12 + wall, 20)
    [area] = approaches(floor, out=shapely.box(23.5, 9, 24, 11)).values()
    assert area.contains(shapely.box(10, 8, 11.9, 11))
    assert area.bounds[2] < 12.5
    assert area.area < 20


def test_corners_pillars_and_dead_ends_are_no_narrowings():
    floor = (shapely.box(0, 0, 20, 12) | shapely.box(5, 11, 6, 20)) - shapely.box(9, 1, 11, 3)
    exits = {"side": shapely.box(19.5, 0, 20, 12), "corner": shapely.box(0, 0, 0.5, 0.8)}
    assert approaches(floor, **exits) == {}


def test_a_jam_far_from_its_exit_gets_advice():
    site = Site(
        floor=shapely.box(0, 0, 14, 12) | shapely.box(13, 5, 22, 6),
        exits={
            "front door": {"area": box(21.5, 5, 22, 6)},
            "fire": {"area": box(0, 5, 0.5, 7), "open": False},
        },
        crowd=[{"area": box(4, 1, 13, 11), "count": 150}],
    )
    assert list(with_door_zones(site).zones) == ["front door", "fire door", "front door approach"]
    result = run_drill(site, make_policy("auto", site), stand_in_crowd(site), duration=14)
    assert OpenExit("fire") in result.executed[0].plan


@pytest.mark.parametrize(
    ("room", "length", "threshold"), [(12, 8, 3), (12, 0.6, 2), (5, 8, 2)], ids=str
)
def test_a_passage_may_hold_more_than_a_door_if_its_mouth_is_watched(room, length, threshold):
    floor = shapely.box(-room, 0, 0, room) | shapely.box(-1, 2, length, 4)
    site = Site(floor=floor, exits={"out": {"area": box(length - 0.5, 2, length, 4)}})
    zones = with_door_zones(site).zones
    assert zones["out door"].threshold == threshold
    assert min(zone.threshold for zone in zones.values()) == 2


def test_a_site_without_doors_or_zones_is_one_zone():
    assert list(with_door_zones(Site(floor=box(0, 0, 5, 5))).zones) == ["floor"]


def test_an_outcome_leaves_out_what_was_not_seen():
    band = Band(low=[1, 1, 1, 1, 1], median=[1, 2, 2, 2, 2], high=[1, 3, 3, 3, 3])
    observed = {0.0: {"a": 1.0}, 2.0: {"a": 2.5}, 4.0: {}, 6.0: {"a": 3.5}, 8.0: {"a": 9.0}}
    outcome = compare([0, 2, 4, 6, 8], {"a": band}, observed, seconds=6)
    assert (outcome.error, outcome.within_band, outcome.is_whole) == (1.0, 0.5, False)


def test_an_outcome_of_nothing_seen_has_no_error():
    assert compare([], {}, {}, seconds=60).error is None


@given(st.integers(0, 10_000))
def test_every_added_zone_is_a_sound_piece_of_any_floor(seed):
    random = np.random.default_rng(seed)
    walls = shapely.linestrings(random.uniform(0, 22, (6, 2, 2)))
    blocked = shapely.union_all(shapely.buffer(walls, random.uniform(0.01, 0.6, 6), quad_segs=2))
    floor = max(shapely.get_parts(shapely.box(0, 0, 22, 22) - blocked), key=lambda part: part.area)
    way_out = shapely.maximum_inscribed_circle(floor).interpolate(0).buffer(0.4)
    site = Site(floor=floor, exits={"out": {"area": way_out}})
    for zone in with_door_zones(site).zones.values():
        assert zone.area.is_valid
        assert 1 < (zone.area & floor).area < 70


def test_adding_door_zones_twice_adds_no_more_even_at_the_limit():
    rooms = [shapely.box(10 * n, 0, 10 * n + 9, 9) for n in range(20)]
    floor = shapely.union_all([*rooms, shapely.box(0, 4, 204, 5)])
    once = with_door_zones(Site(floor=floor, exits={"out": {"area": box(203.5, 4, 204, 5)}}))
    assert len(once.zones) == 1 + 16 and with_door_zones(once).zones == once.zones
