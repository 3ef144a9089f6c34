from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from shapely import box

import crowdtwin
from crowdtwin import Simulation, Site, Tracks, infer_state, outlook, simulate
from crowdtwin.crowd.plan import HoldEntrance, OpenExit
from crowdtwin.forecast.forecast import Forecast
from scenarios.buildings import building
from tests.library.crowd.scenes import finish, hall

BUSY = hall({"entrance": "west", "rate": 3.5})
PLAZA = Site(floor=box(0, 0, 30, 20), zones={"all": {"area": box(0, 0, 30, 20)}})
TIMES = np.arange(0, 8.1, 0.4)


@cache
def busy_tracks():
    return simulate(BUSY, duration=130, fps=2.5, seed=9).tracks


def busy_state(t, jitter=0.0):
    return infer_state(
        BUSY, shaken(busy_tracks().between(0, t + 0.01), jitter), open_exits=["east"]
    )


def shaken(tracks, jitter, seed=0):
    return replace(
        tracks, xy=tracks.xy + np.random.default_rng(seed).normal(0, jitter, tracks.xy.shape)
    )


def straight(*walkers, times=TIMES):
    """Tracks of people given by their start and their velocity."""
    return Tracks.concatenate(
        Tracks.from_arrays(
            [person] * len(times), times, start + np.outer(times - times[0], velocity)
        )
        for person, (start, velocity) in enumerate(walkers)
    )


@pytest.mark.parametrize("jitter", [0, 0.1])
def test_exits_and_speeds_are_read_from_where_people_walk(jitter):
    tracks = straight(((3, 5), (1.0, 0)), ((17, 2), (-0.75, 0.45)), ((12, 1), (0, 0)))
    seen = [shaken(tracks, jitter, seed) for seed in range(15)]
    states = [infer_state(hall(), each, open_exits=["east", "north"]) for each in seen]
    chances = np.median([state.exit_chances for state in states], axis=0)
    speeds = np.median([state.free_speed for state in states], axis=0)
    np.testing.assert_allclose(chances, [[1, 0], [0, 1], [0, 0]], atol=0.1)
    np.testing.assert_allclose(speeds, [1.0, 0.87, 0], atol=0.15)
    assert all(state.sources == () for state in states)


@pytest.mark.parametrize("jitter", [0, 0.1])
def test_a_queue_is_known_to_want_out_and_arrivals_are_counted(jitter):
    state = busy_state(100, jitter)
    (source,) = state.sources
    assert state.exit_chances[:, 0].mean() > 0.9
    assert (source.entrance, source.rate) == ("west", pytest.approx(3.5, rel=0.1))


@pytest.mark.parametrize("jitter", [0, 0.1])
def test_a_dense_crowd_that_stands_is_expected_to_stay(jitter):
    site = hall({"area": box(10, 0, 16, 10), "count": 150, "delay": 999})
    tracks = shaken(simulate(site, duration=20, fps=2.5).tracks, jitter)
    result = outlook(site, infer_state(site, tracks, open_exits=["east"]), runs=2, horizon=60)
    assert result.head_count[:, -1].min() > 135


def test_broken_tracks_are_no_arrivals():
    tracks = straight(((3, 3), (1, 0)), ((3, 7), (1, 0)))
    tracks = tracks.select(np.abs(tracks.t - 4) > 0.5)
    broken = Tracks.from_arrays(tracks.ids + 10 * (tracks.t > 4), tracks.t, tracks.xy)
    state = infer_state(hall(), broken, open_exits=["east"])
    assert (state.ids.tolist(), state.sources) == ([10, 11], ())


def test_people_far_off_the_floor_are_left_out_and_those_near_it_are_moved_onto_it():
    tracks = straight(((5, -0.3), (1, 0)), ((5, -8), (1, 0)), ((np.nan, 1), (0, 0)))
    state = infer_state(hall(), tracks, open_exits=["east"])
    assert state.ids.tolist() == [0]
    assert state.xy[0, 1] > 0


@pytest.mark.parametrize("site", [hall(), PLAZA, Site(floor=box(0, 0, 5, 5))])
@pytest.mark.parametrize("tracks", [Tracks.empty(), straight(((2, 2), (1, 0)))])
def test_an_empty_floor_has_an_empty_outlook(site, tracks):
    state = infer_state(site, tracks, open_exits=site.open_exits_at(0), t=30.0)
    result = outlook(site, state, runs=2, horizon=10)
    assert (result.t, result.head_count.max(), np.nanmax(result.maps)) == (30, 0, 0)
    assert all(zone.seconds_to_threshold is None for zone in result.zones.values())


def test_one_sighting_is_enough_for_an_outlook():
    state = infer_state(hall(), Tracks.from_arrays([7], [1.7e9], [(5, 5)]), open_exits=["east"])
    assert outlook(hall(), state, runs=2, horizon=30).exit_counts["east"].tolist() == [1, 1]


@pytest.mark.parametrize("seen_up_to", [30, 15])
def test_a_plaza_without_exits_keeps_its_head_count(seen_up_to):
    crossing = np.arange(0, seen_up_to / 1.2, 0.4)
    tracks = Tracks.concatenate(
        Tracks.from_arrays(
            [person] * len(crossing),
            person * 1.2 + crossing,
            np.add((0.2, 5 + person * 3.7 % 10), np.outer(crossing, (1.2, 0))),
        )
        for person in range(90)
    )
    state = infer_state(PLAZA, tracks.between(0, 90), open_exits=[])
    counts = outlook(PLAZA, state, runs=8, horizon=60).head_count
    assert counts[:, -1].mean() == pytest.approx(counts[0, 0], rel=0.3)


def test_a_jam_is_foreseen_and_its_course_lies_in_the_band():
    result = outlook(BUSY, busy_state(20), horizon=100)
    door, tracks = result.zones["door"], busy_tracks()
    x, y = tracks.xy.T
    at_door = tracks.t[(x > 16) & (np.abs(y - 5) < 2)]
    truth = np.array([np.isclose(at_door, 20 + t).sum() / 16 for t in result.times])
    assert truth[0] == pytest.approx(door.median[0], abs=0.07)
    assert np.mean((door.low <= truth) & (truth <= door.high)) > 0.85
    assert door.chance > 0.7
    assert door.seconds_to_threshold == pytest.approx(result.times[np.argmax(truth >= 3)], abs=15)
    people = np.nansum(result.maps * result.grid.areas, axis=(1, 2))
    expected = np.interp(result.map_times, result.times, result.head_count.mean(axis=0))
    np.testing.assert_allclose(people, expected, rtol=0.1)


def test_plans_are_compared_run_by_run_and_holding_people_outside_is_not_free():
    state = replace(busy_state(40), switching=1.0)
    nothing, opened, held = (
        outlook(BUSY, state, plan=plan, runs=6, horizon=60)
        for plan in ((), (OpenExit("north"),), (HoldEntrance("west", 60),))
    )
    assert nothing.people.tolist() == opened.people.tolist() == held.people.tolist()
    assert (opened.person_seconds < 0.7 * nothing.person_seconds).all()
    assert (held.zones["door"].peaks <= nothing.zones["door"].peaks + 0.3).all()
    assert (held.person_seconds > nothing.person_seconds).all()


def test_runs_differ_in_how_many_turn_to_an_exit_that_opens():
    result = outlook(BUSY, busy_state(20), plan=(OpenExit("north"),), runs=8, horizon=40)
    assert result.exit_counts["north"].min() < 30 < 80 < result.exit_counts["north"].max()


def test_the_estimate_for_those_still_inside_is_near_the_time_they_take():
    simulation = Simulation(hall({"area": box(5, 0, 19, 10), "count": 250}), fps=None)
    simulation.advance(40)
    expected = simulation.person_seconds + simulation.person_seconds_to_go(trapped=0)
    assert expected == pytest.approx(finish(simulation).person_seconds, rel=0.08)


def test_outlooks_from_several_threads_equal_one_made_alone():
    state = busy_state(30)

    def run(_):
        return outlook(BUSY, state, runs=3, horizon=20).person_seconds

    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_array_equal(list(pool.map(run, range(3))), [run(0)] * 3)


def test_people_follow_their_forecast_first_and_then_their_exit():
    tracks = straight(((3, 5), (1, 0)), ((3, 2), (1, 0)))
    best = (11, 5) + np.outer(0.4 * np.arange(1, 13), (0, 0.8))[None]
    forecast = Forecast(
        8.0, np.array([0]), best, np.zeros((1, 12, 2, 2)), best[None], np.ones((1, 1))
    )
    state = infer_state(hall(), tracks, open_exits=["east"], forecast=forecast)
    simulation = Simulation(hall(), state=state)
    simulation.advance(4.8)
    steered, free = simulation.people.xy
    assert simulation.time == pytest.approx(12.8)
    assert np.hypot(*(steered - best[0, -1])) < 0.3
    assert free[0] > 15
    assert finish(simulation).exit_counts["east"] == 2


def test_someone_held_up_in_a_doorway_is_not_taken_for_standing_there():
    floor = box(0, 0, 12, 8) | box(12, 3.6, 13, 4.4)
    site = Site(floor=floor, exits={"east": {"area": box(12.5, 3.6, 13, 4.4)}})
    queue = [(11.9, 4.0), (11.7, 3.3), (11.7, 4.7), (11.3, 3.7), (11.3, 4.3), (11.2, 3.0)]
    queue += [(10.7, 3.7), (10.7, 4.4)]
    tracks = straight(*(((x - 0.8, y), (0.1, 0)) for x, y in queue))
    assert infer_state(site, tracks, open_exits=["east"]).exit_chances[0, 0] > 0.9


def test_a_followers_pace_is_not_taken_for_their_free_speed():
    tracks = straight(((4, 5), (0.6, 0)), ((3, 5), (0.6, 0)), ((4, 4.2), (0.6, 0)))
    state = infer_state(hall(), tracks, open_exits=["east"])
    np.testing.assert_allclose(state.free_speed, [0.6, 0, 0.6], atol=0.05)


def test_those_who_have_passed_a_near_exit_by_speak_for_those_behind_them():
    site = building(1098)  # 123 people in one room make for the far exit, past the near one.
    tracks = crowdtwin.simulate(site, duration=8, seed=1).tracks
    state = crowdtwin.infer_state(site, tracks, open_exits=site.exits, calibrate=False)
    assert state.exit_chances[:, list(site.exits).index("east")].sum() > 95


def test_until_people_have_left_the_runs_doubt_which_way_a_whole_crowd_goes():
    assert busy_state(4).untried == 1 and busy_state(60).untried < 0.5
    site = Site(
        floor=box(0, 0, 30, 10),
        exits={"west": {"area": box(0, 0, 1, 10)}, "east": {"area": box(29, 0, 30, 10)}},
    )
    people = [((10 + x, 1 + y), (0, 0)) for x in range(10) for y in range(8)]
    state = infer_state(site, straight(*people), open_exits=site.exits)
    state = replace(state, exit_chances=np.full((80, 2), 0.5))
    sure, unsure = (
        outlook(site, replace(state, untried=untried), horizon=30).exit_counts["west"].std()
        for untried in (0, 1)
    )
    assert unsure > 1.3 * sure
