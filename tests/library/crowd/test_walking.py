"""The kinds of fault that users of other simulators have reported."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from shapely import Point, Polygon, affinity, box

from crowdtwin import Simulation, Site, simulate
from crowdtwin.crowd.geometry.terrain import Terrain
from scenarios import corridors
from scenarios.rimea import site_of, stays_on


def all_leave_on_the_floor(site, duration=300, **options):
    run = simulate(site, duration=duration, **options)
    assert run.finished
    assert stays_on(site.floor, run.tracks)
    return run


def test_a_jam_pushes_nobody_into_a_wall_or_pillar():
    room = box(0, 0, 8, 6) - Point(7, 3).buffer(0.4)
    crowd = [{"area": box(2, 0, 8, 6), "count": 200, "speed": 2.5}]
    all_leave_on_the_floor(site_of([room, box(8, 2.6, 9, 3.4)], {"e": box(8.6, 2, 9, 4)}, crowd))


@pytest.mark.parametrize("speed", [1.3, 6.0, 10.0])
def test_a_runner_goes_round_a_wall_of_two_centimetres(speed):
    floor = box(0, 0, 20, 6) - box(10, 0, 10.02, 5)
    crowd = [{"positions": [(1, 1), (9.8, 1)], "speed": speed}]
    all_leave_on_the_floor(site_of([floor], {"e": box(11, 0, 12, 1)}, crowd), fps=50)


def test_people_on_two_sides_of_a_thin_wall_do_not_affect_each_other():
    floor = [box(0, 0, 20, 1.5), box(0, 1.52, 20, 4)]
    exits = {"e": shapely.union(box(19, 0, 20, 1.5), box(0, 1.52, 0.5, 2.2))}
    walkers = {"area": box(0, 0, 6, 1.5), "count": 20}
    alone, beside = (
        simulate(site_of(floor, exits, [walkers, {"area": floor[1], "count": count}])).tracks
        for count in (1, 200)
    )
    np.testing.assert_allclose(beside.xy[beside.ids <= 20], alone.xy[alone.ids <= 20], atol=1e-3)


@pytest.mark.parametrize("count", [2, 5, 40])
def test_people_on_one_spot_are_moved_apart(count):
    crowd = [{"positions": [(5, 5)] * count, "delay": 100}]
    simulation = Simulation(site_of([box(0, 0, 10, 10)], {"e": box(9, 0, 10, 10)}, crowd))
    simulation.advance(8)
    assert pdist(simulation.people.xy).min() > 0.25


def test_people_just_inside_a_wall_are_moved_onto_the_floor():
    floor = box(0, 0, 10, 10) - box(4, 4, 6, 6)
    crowd = [{"positions": [(-0.05, 5), (4.1, 5), (0, 0), (6, 6), (5, 10.3)]}]
    run = all_leave_on_the_floor(site_of([floor], {"e": box(9, 0, 10, 10)}, crowd))
    assert run.exited == 5


@pytest.mark.parametrize("shift", [0, 1e-4, -1e-4])
def test_everyone_gets_round_a_sharp_corner(shift):
    spike = Polygon([(0, 2.9), (8 + shift, 3 + shift), (0, 3.1)])
    crowd = [{"area": box(0, 0, 6, 2.5), "count": 40}]
    all_leave_on_the_floor(site_of([box(0, 0, 10, 6) - spike], {"e": box(0, 4, 1, 6)}, crowd))


@pytest.mark.parametrize(("width", "angle"), [(0.4, 0), (0.45, 30), (0.45, 45), (0.7, 10)])
def test_everyone_gets_through_a_narrow_channel(width, angle):
    rooms = box(0, 0, 5, 5), box(4, 2, 9, 2 + width), box(8, 0, 12, 5), box(11, -1, 13, 6)
    *parts, end = (affinity.rotate(part, angle, origin=(0, 0)) for part in rooms)
    all_leave_on_the_floor(site_of(parts, {"e": end}, [{"area": parts[0], "count": 40}]))


def test_a_crowd_turning_a_corner_uses_the_whole_width():
    crowd = [{"area": box(0, 0, 14, 4), "count": 160}]
    site = site_of([box(0, 0, 20, 4), box(16, 0, 20, 16)], {"e": box(16, 15, 20, 16)}, crowd)
    x, y = all_leave_on_the_floor(site).tracks.xy.T
    across = np.histogram(x[np.abs(y - 4.5) < 0.5], bins=4, range=(16, 20))[0]
    assert across.min() > 0.08 * across.sum()


def test_a_crowd_from_one_side_uses_the_whole_of_a_wide_exit():
    crowd = [{"area": box(0, 0, 10, 10), "count": 300}]
    site = site_of([box(0, 0, 20, 10), box(13, 10, 17, 12)], {"e": box(13, 11.5, 17, 12)}, crowd)
    x, y = all_leave_on_the_floor(site).tracks.xy.T
    across = np.histogram(x[y > 10.5], bins=4, range=(13, 17))[0]
    assert across.min() > 0.1 * across.sum()


@pytest.mark.parametrize(("width", "count"), [(0.6, 1), (0.8, 5), (2.0, 40)])
def test_people_who_meet_head_on_get_past_each_other(width, count):
    exits = {"east": box(19.5, 0, 20, width), "west": box(0, 0, 0.5, width)}
    crowd = [
        {"area": box(1, 0, 9, width), "count": count, "exit": "east"},
        {"area": box(11, 0, 19, width), "count": count, "exit": "west"},
    ]
    all_leave_on_the_floor(site_of([box(0, 0, 20, width)], exits, crowd), duration=150)


def test_two_crowds_get_through_one_door_from_both_sides():
    parts = [box(0, 0, 8, 8), box(8, 3.5, 8.2, 4.5), box(8.2, 0, 16, 8)]
    exits = {"east": box(15.5, 0, 16, 8), "west": box(0, 0, 0.5, 8)}
    crowd = [
        {"area": box(1, 0, 8, 8), "count": 60, "exit": "east"},
        {"area": box(8.2, 0, 15, 8), "count": 60, "exit": "west"},
    ]
    all_leave_on_the_floor(site_of(parts, exits, crowd))


def test_someone_standing_in_a_door_does_not_hold_everyone_for_ever():
    crowd = [{"positions": [(5.1, 2.5)], "delay": 1000}, {"area": box(0, 0, 4, 5), "count": 20}]
    parts = [box(0, 0, 5, 5), box(5, 2.15, 5.2, 2.85), box(5.2, 0, 12, 5)]
    assert simulate(site_of(parts, {"e": box(11, 0, 12, 5)}, crowd), duration=90).exited == 20


def test_a_quick_walker_overtakes_a_slow_one():
    crowd = [{"positions": [(4, 1.5)], "speed": 0.5}, {"positions": [(1, 1.5)], "speed": 1.5}]
    gone = simulate(site_of([box(0, 0, 31, 3)], {"e": box(30, 0, 31, 3)}, crowd)).departures
    assert gone.ids[0] == 2
    assert gone.t[0] < 29 / 1.5 + 4


def test_a_block_of_the_grid_lists_few_walls_however_many_there_are():
    centres = shapely.points(np.mgrid[2:40:4, 2:40:4].reshape(2, -1).T)
    floor = box(0, 0, 40, 40) - shapely.union_all(shapely.buffer(centres, 0.5, quad_segs=64))
    grid = Terrain.of(Site(floor=floor)).grid
    assert len(grid.walls) > 3000
    assert np.diff(grid.sight_starts).max() < 100
    assert np.diff(grid.wall_starts).mean() < 5


@pytest.mark.parametrize(("width", "seeds"), [(0.8, 20), (1.2, 4), (2.0, 2)])
def test_an_exit_drawn_against_a_wall_passes_what_a_door_of_its_width_does(width, seeds):
    room, crowd = box(0, 0, 12, 12), [{"area": box(0, 0, 10, 12), "count": 200}]
    door = [room, box(12, 5, 12.2, 5 + width), box(12.2, 0, 16, 12)]
    sites = [
        site_of(door, {"e": box(15, 0, 16, 12)}, crowd),
        site_of([room], {"e": box(11.5, 5, 12, 5 + width)}, crowd),
        site_of([room], {"e": box(11.9, 5, 12.3, 5 + width)}, crowd),
        site_of([room, box(12, 5, 13, 5 + width)], {"e": box(12.5, 5, 13, 5 + width)}, crowd),
    ]

    def seconds(site):
        runs = [simulate(site, seed=seed, fps=None) for seed in range(seeds)]
        return np.mean([np.ptp(run.departures.t[20:-20]) for run in runs])

    real, *drawn = map(seconds, sites)
    np.testing.assert_allclose(drawn, real, rtol=0.25)


def test_jambs_never_block_a_narrow_corridor():
    site = Site(floor=box(0, 0, 20, 1.2), exits={"side": {"area": box(9, 0, 11, 0.8)}})
    assert Terrain.of(site).walkable.equals(site.floor)


def test_map_coordinates_give_the_same_evacuation_time():
    site = corridors.door_site(1.0, 80)
    far = [
        affinity.translate(shape, 500_000, 5_600_000)
        for shape in (site.floor, site.exits["out"].area, site.crowd[0].area)
    ]
    moved = all_leave_on_the_floor(site_of(far[:1], {"e": far[1]}, [{"area": far[2], "count": 80}]))
    assert moved.evacuation_seconds == pytest.approx(simulate(site).evacuation_seconds, rel=0.1)


def test_a_real_building_empties(data):
    floor = shapely.union_all(shapely.from_wkt((data / "floors/BUW.wkt").read_text()))
    site = site_of([floor], {"out": box(8, 8, 12, 11)}, [{"area": floor, "count": 600}])
    all_leave_on_the_floor(site, duration=600)


obstacles = st.builds(
    lambda x, y, length, depth, angle: affinity.rotate(box(x, y, x + length, y + depth), angle),
    st.floats(4, 9),
    st.floats(-1, 9),
    st.floats(0.02, 3),
    st.floats(0.02, 3),
    st.floats(0, 180),
)


@settings(max_examples=25)
@given(st.lists(obstacles, max_size=8), st.integers(0, 100))
def test_everyone_gets_across_any_floor_that_leaves_a_way(obstacles, seed):
    floor = box(0, 0, 16, 10) - shapely.union_all(obstacles)
    floor = max(shapely.get_parts(floor), key=lambda part: part.area)
    ways = shapely.get_parts(floor.buffer(-0.25))
    if any(way.bounds[0] < 1 and way.bounds[2] > 15 for way in ways):
        crowd = [{"area": box(0, 0, 2, 10), "count": 40}]
        all_leave_on_the_floor(site_of([floor], {"e": box(15, 0, 16, 10)}, crowd), seed=seed)
