import subprocess
import sys
import tracemalloc

import numba
import numpy as np
import pytest
from shapely import Polygon, box

from crowdtwin import InputError, Parameters, Simulation, Site, simulate
from crowdtwin.crowd import recorder
from crowdtwin.crowd.batch import differences, percentiles, repeat
from scenarios.rimea import site_of
from tests.library.crowd.scenes import finish, hall

STANDING = {"area": box(1, 1, 15, 9), "count": 60}
ARRIVING = {"entrance": "west", "rate": 1.5, "stop": 20}


def assert_same(first, second):
    for column in ("ids", "t", "xy"):
        np.testing.assert_array_equal(getattr(first, column), getattr(second, column))


def test_a_seed_gives_the_same_tracks_and_another_seed_others():
    first, again, other = (simulate(hall(STANDING, ARRIVING), seed=s).tracks for s in (1, 1, 2))
    assert_same(first, again)
    assert not np.array_equal(first.xy[0], other.xy[0])


def test_the_thread_count_does_not_change_the_tracks(monkeypatch):
    crowd = [{"area": box(0, 0, 50, 50), "count": 6100}]
    site = site_of([box(0, 0, 52, 50)], {"e": box(51, 20, 52, 30)}, crowd)
    tracks = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        tracks.append(simulate(site, duration=4, fps=1).tracks)
    assert_same(*tracks)


def test_how_a_run_is_cut_into_calls_does_not_change_it():
    whole, pieces = (Simulation(hall(STANDING, ARRIVING)) for _ in range(2))
    whole.advance(21)
    for _ in range(300):
        pieces.advance(0.07)
    assert pieces.time == whole.time == 21
    assert_same(whole.tracks, pieces.tracks)
    assert (pieces.exited, pieces.exit_counts) == (whole.exited, whole.exit_counts)


@pytest.mark.parametrize("fps", [0.5, 2.5, 16, 25])
def test_tracks_have_the_frame_rate_asked_for_and_the_same_run(fps):
    site = hall({"positions": [(1, 5)], "speed": 1.0})
    run = simulate(site, fps=fps)
    np.testing.assert_allclose(run.tracks.t, np.arange(len(run.tracks)) / fps)
    assert 0 <= run.evacuation_seconds - run.tracks.t[-1] < 1 / fps
    assert run.evacuation_seconds == simulate(site, fps=None).evacuation_seconds


def test_everyone_is_accounted_for_at_every_moment():
    simulation = Simulation(hall(STANDING, ARRIVING))
    while not simulation.finished:
        simulation.advance(0.3)
        assert simulation.entered == simulation.exited + len(simulation.people)
        assert sum(simulation.exit_counts.values()) == simulation.exited
    assert simulation.entered == simulation.tracks.people == 90
    assert simulation.person_seconds == pytest.approx(simulation.departures.transit.sum())


def test_arrivals_come_at_their_rate_between_start_and_stop():
    tracks = simulate(hall({"entrance": "west", "rate": 0.5, "start": 10, "stop": 150})).tracks
    first = tracks.t[np.unique(tracks.ids, return_index=True)[1]]
    np.testing.assert_allclose(first, np.arange(10, 150, 2))


def test_a_count_ends_arrivals_and_a_start_delays_a_placed_group():
    run = simulate(hall({"entrance": "west", "rate": 2, "count": 7}, STANDING | {"start": 30}))
    assert run.finished
    assert run.tracks.between(0, 29.9).people == 7
    assert run.people == 67


def test_arrivals_without_room_wait_outside_and_their_wait_counts():
    simulation = Simulation(hall({"entrance": "west", "rate": 50, "stop": 2}))
    simulation.advance(2)
    assert simulation.waiting > 50
    assert simulation.entered + simulation.waiting == 100
    gone = finish(simulation).departures
    assert (gone.t - gone.transit).max() < 2


@pytest.mark.parametrize("density", [0.2, 3, 6, 7.5])
def test_a_group_is_placed_in_its_area_at_any_density(density):
    area = Polygon([(1, 1), (11, 1), (1, 9)])
    xy = Simulation(hall({"area": area, "count": int(density * area.area)})).people.xy
    apart = np.hypot(*(xy[:, None] - xy).T) + 9 * np.eye(len(xy))
    assert len(xy) == int(density * area.area)
    assert (xy.min(axis=0) >= 1).all()
    assert apart.min() > 0.25


def test_people_take_the_exit_that_is_nearest_on_foot():
    floor = box(0, 0, 20, 10) - box(4, 0, 4.1, 9)
    exits = {"behind the wall": box(3, 0, 4, 1), "down the hall": box(12, 0, 13, 1)}
    run = simulate(site_of([floor], exits, [{"positions": [(5, 0.5)]}]))
    assert run.exit_counts == {"behind the wall": 0, "down the hall": 1}


def test_walking_distances_are_within_three_per_cent_of_the_shortest_way():
    floor = box(0, 0, 20, 10) - box(10, 0, 10.1, 8)
    simulation = Simulation(site_of([floor], {"e": box(19, 0, 20, 10), "w": box(0, 0, 1, 10)}, []))
    expected = [[np.hypot(5, 6) + 9, 4], [4, np.hypot(4.9, 7) + 9.1]]
    np.testing.assert_allclose(simulation.exit_distances([(5, 2), (15, 1)]), expected, rtol=0.03)


def test_exits_open_and_close_at_their_times():
    site = hall(STANDING, east={"closes_at": 10}, north={"opens_at": 30})
    assert [site.open_exits_at(t) for t in (0, 10, 30)] == [{"east"}, set(), {"north"}]
    gone = simulate(site).departures
    assert gone.t[gone.exit == 0].max() <= 10
    assert gone.t[gone.exit == 1].min() > 30
    assert len(gone.ids) == 60


def test_someone_passes_their_waypoints_in_order_and_waits_there():
    stops = [{"area": box(14, 8, 16, 10), "wait": 20}, {"position": (3, 1)}]
    tracks = simulate(hall({"positions": [(10, 5)], "speed": 1.0, "waypoints": stops})).tracks
    x, y = tracks.xy.T
    waiting = tracks.t[(x > 13.9) & (y > 7.9)]
    assert np.ptp(waiting) == pytest.approx(20, abs=1.5)
    assert tracks.t[np.hypot(x - 3, y - 1) < 1.1].min() > waiting.max()


def test_a_slow_area_slows_people_by_its_factor():
    walker = {"positions": [(1, 5)], "speed": 1.0}
    stairs = {"stairs": {"area": box(5, 0, 10, 10), "factor": 0.5}}
    level, slowed = (
        simulate(hall(walker, slow_areas=slow)).evacuation_seconds for slow in ({}, stairs)
    )
    assert slowed - level == pytest.approx(5, abs=0.5)


@pytest.mark.parametrize(
    ("speed", "mean", "sd"),
    [(None, 1.42, 0.19), ({"mean": 1.0, "sd": 0.1}, 1.0, 0.095), ({"min": 1, "max": 2}, 1.5, 0.29)],
)
def test_free_speeds_follow_their_distribution(speed, mean, sd):
    crowd = [{"positions": [(1, 1.5 + 2.5 * lane) for lane in range(300)], "speed": speed}]
    site = site_of([box(0, 0, 14, 752)], {"e": box(13, 0, 14, 752)}, crowd)
    simulations = [Simulation(site, seed=seed) for seed in range(5)]
    for simulation in simulations:
        simulation.advance(4)
    speeds = np.concatenate([simulation.people.velocity[:, 0] for simulation in simulations])
    assert (speeds.mean(), speeds.std()) == pytest.approx((mean, sd), abs=0.04)


def test_rerouting_shares_a_queue_between_exits_and_is_quicker():
    crowd = {"area": box(13, 0, 19, 10), "count": 150}
    fixed, free = (
        simulate(hall(crowd, north={}, simulation={"reroute": on})) for on in (False, True)
    )
    assert fixed.exit_counts["north"] < 5 < 40 < free.exit_counts["north"]
    assert free.evacuation_seconds < 0.75 * fixed.evacuation_seconds


def test_people_can_be_added_and_sent_to_an_exit():
    simulation = Simulation(hall(north={}))
    ids = simulation.add_people([(17, 5), (17, 3)], speed=[1.0, 1.5])
    simulation.add_people((17, 7), exit="north")
    simulation.send(ids[:1], "north")
    assert simulation.people.exit.tolist() == [1, 0, 1]
    assert finish(simulation).exit_counts == {"east": 1, "north": 2}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda run: run.add_people([(50, 5)]), "outside the floor"),
        (lambda run: run.add_people([(1, np.nan)]), "finite"),
        (lambda run: run.add_people([(1, 2, 3)]), "two finite numbers"),
        (lambda run: run.add_people([(1, 2)], speed=-1), "above 0"),
        (lambda run: run.set_exit("nort", open=True), "Did you mean 'north'"),
        (lambda run: run.advance(-1), "out of range"),
        (lambda run: Simulation(run.site, model="headwy"), "Did you mean 'headway'"),
        (lambda run: Simulation(run.site, parameters="bold"), "default, cautious"),
        (lambda run: Simulation(run.site, fps=None).tracks, "records no tracks"),
    ],
)
def test_a_wrong_argument_is_refused_with_its_remedy(call, words):
    with pytest.raises(InputError, match=words):
        call(Simulation(hall()))


def test_a_crowd_that_cannot_leave_is_given_up_but_one_that_waits_is_not():
    trapped = simulate(hall(STANDING, east={"open": False}), fps=None)
    assert (trapped.finished, trapped.evacuation_seconds) == (False, None)
    assert trapped.simulated_seconds < 700
    assert simulate(hall({"positions": [(5, 5)], "delay": 890}), fps=None).finished


def test_memory_stays_flat_without_tracks(monkeypatch):
    monkeypatch.setattr(recorder, "RECENT_MOMENTS", 50)
    simulation = Simulation(hall({"entrance": "west", "rate": 1.5}), fps=None)
    tracemalloc.start()
    sizes = []
    for _ in range(2):
        simulation.advance(300)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert simulation.exited > 800
    assert sizes[1] - sizes[0] < 20_000


def test_parameters_survive_a_round_trip_and_refuse_a_newer_version():
    fitted = Parameters.named("cautious").adjusted(speed=0.9, door_flow=1.1)
    assert Parameters.from_dict(fitted.to_dict()) == fitted
    with pytest.raises(InputError, match="Upgrade"):
        Parameters.from_dict(fitted.to_dict() | {"version": 2})
    with pytest.raises(InputError, match="door_flow"):
        Parameters(door_flow=float("nan"))


def test_repeated_runs_are_the_single_runs_of_their_seeds():
    runs = repeat(hall(STANDING), runs=5, seed=3)
    assert runs[2].evacuation_seconds == simulate(hall(STANDING), seed=5).evacuation_seconds
    assert percentiles(runs)["evacuation_seconds"]["p50"] == np.median(
        [run.evacuation_seconds for run in runs]
    )


def test_paired_seeds_show_a_change_far_smaller_than_the_spread_between_runs():
    walker = {"area": box(1, 1, 9, 9), "count": 1}
    first, second = (repeat(hall(walker | {"delay": delay}), runs=6) for delay in (0, 0.2))
    change = differences(first, second)["evacuation_seconds"]
    assert np.std([run.evacuation_seconds for run in first]) > 1
    assert 0.1 < change.low <= change.high < 0.3
    assert not differences(first, first)["evacuation_seconds"].is_clear


def test_a_kernel_is_compiled_anew_when_a_function_it_calls_is_edited(tmp_path):
    callee = "from crowdtwin.jit import inline\n@inline\ndef value():\n    return {}\n"
    (tmp_path / "caller.py").write_text(
        "from crowdtwin.jit import kernel\nfrom callee import value\n"
        "@kernel\ndef ask():\n    return value()\nprint(ask(), len(ask.stats.cache_hits))\n"
    )
    answers = []
    for number in (1, 1, 22):
        (tmp_path / "callee.py").write_text(callee.format(number))
        answers.append(subprocess.check_output([sys.executable, "caller.py"], cwd=tmp_path).split())
    assert answers == [[b"1", b"0"], [b"1", b"1"], [b"22", b"0"]]


def test_a_site_with_nobody_is_finished_at_once():
    run = simulate(Site(floor=box(0, 0, 5, 5)))
    assert (run.finished, run.people, len(run.tracks)) == (True, 0, 0)
