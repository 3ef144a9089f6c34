import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import box

from crowdtwin import simulate
from crowdtwin.crowd.models.two_layer.detours import CLEARANCE, DetourGraph
from crowdtwin.crowd.models.two_layer.local import speed_share
from scenarios.counterflow import FPS, corridor, lane_order
from scenarios.random_floors import length, random_floor, random_trips, shortest_lengths
from tests.library.crowd.behaviour.floors import ROOM, room


def share(density):
    return speed_share(density, 0.8, 2.8, 5.0)


def test_speed_falls_with_density_without_a_jump_and_reaches_zero():
    shares = np.array([share(density) for density in np.linspace(0.1, 4.9, 481)])
    assert (share(0.8), share(1.8), share(5.0), share(7.0)) == pytest.approx((1, 2 / 3, 0, 0))
    assert -0.01 < np.diff(shares).min() <= np.diff(shares).max() <= 0


@settings(max_examples=6)
@given(st.integers(0, 10_000))
def test_routes_are_the_shortest_for_a_body_among_concave_obstacles(seed):
    floor = random_floor(8, seed)
    detours, trips = DetourGraph(floor), random_trips(floor, 5, seed)
    routes = [detours.route(*trip) for trip in trips]
    shortest = shortest_lengths(floor.buffer(-CLEARANCE, quad_segs=4), trips)
    assert all(floor.covers(shapely.LineString(route)) for route in routes)
    np.testing.assert_allclose([length(route) for route in routes], shortest, rtol=0.02)


def test_a_route_past_blocks_in_a_row_does_not_turn_at_each():
    blocks = shapely.union_all([box(x, 2, x + 1, 4) for x in (2, 4.5, 7)])
    route = DetourGraph(ROOM - blocks).route((1, 2.5), (9, 2.5))
    assert route[:, 1].min() == pytest.approx(2 - CLEARANCE, abs=0.01)
    assert not ((route[:, 0] > 2.5) & (route[:, 0] < 7.5)).any()


def test_there_is_no_route_through_a_wall():
    assert DetourGraph(ROOM - box(5, 0, 5.02, 6)).route((1, 1), (9, 1)).shape == (0, 2)


@pytest.mark.parametrize(("wall_angle", "drift"), [(45, 0), (0, 1.2)])
def test_someone_near_a_wall_walks_parallel_to_it(wall_angle, drift):
    site = room({"positions": [[0.5, 1]]}, models={"two-layer": {"wall_angle": wall_angle}})
    tracks = simulate(site, model="two-layer").tracks
    assert np.interp(6, *tracks.xy.T) - 1 == pytest.approx(drift, abs=0.2)


def test_the_lane_rule_sorts_oncoming_streams():
    def order(keys):
        runs = [simulate(corridor(keys), seed=seed, duration=40, fps=FPS) for seed in range(20)]
        return np.mean([lane_order(run.tracks) for run in runs])

    assert order({}) > order({"collision_time": 0}) + 0.02


@pytest.mark.parametrize("far", [True, False])
def test_people_in_a_jam_replan_if_far_from_their_goal_and_else_wait(far):
    site = room(
        {"area": box(2, 1, 8, 7), "count": 140},
        floor=box(0, 0, 20, 14) - box(8, 0, 8.2, 3.6) - box(8, 4.4, 8.2, 11),
        exits={"east": {"area": box(19.5, 3, 20, 5)}},
        models={"two-layer": {"wait_within": 5 if far else 50}},
    )
    runs = (simulate(site, model="two-layer", seed=s, duration=40, fps=2.5) for s in range(6))
    round_about = np.mean([len(set(run.tracks.ids[run.tracks.xy[:, 1] > 11])) for run in runs])
    # The few who are pushed far along the wall find that the way round has become the shortest.
    assert round_about > 10 if far else round_about < 6
