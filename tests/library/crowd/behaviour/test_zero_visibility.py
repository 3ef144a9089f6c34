import numpy as np
import pytest
from shapely import Point, box

from crowdtwin import Send, Simulation, simulate
from scenarios.examples import example
from tests.library.crowd.behaviour.floors import ROOM, WEST_HALF, room

DARK = "zero-visibility"


def pair(seed, **settings):
    """The two paths in the experiment's room, while both are there, at one position a second."""
    tracks = simulate(example("darkness", settings=settings), seed=seed, fps=1).tracks
    one, other = (tracks.xy[tracks.ids == person] for person in (1, 2))
    both = min(len(one), len(other))
    return one[:both], other[:both]


def apart(one, other):
    return np.hypot(*(one - other).T)


@pytest.mark.parametrize("seed", range(4))
def test_in_mode_i_partners_meet_first_and_then_stay_side_by_side(seed):
    gaps = apart(*pair(seed, mode="I"))
    met = np.argmax(gaps < 1.05)
    assert 0 < met < 30
    assert gaps[met:].max() < 1.6
    assert np.median(gaps[met:]) < 1


@pytest.mark.parametrize("seed", range(4))
def test_in_mode_ii_the_finder_waits_at_the_door_for_their_partner(seed):
    one, other = pair(seed, mode="II")
    through = np.argmax(np.minimum(one[:, 1], other[:, 1]) < 1.6)
    assert apart(one, other)[through:].max() < 1.6


def test_in_mode_iii_partners_meet_sooner_the_further_they_hear():
    def meeting(hearing):
        paths = [pair(seed, mode="III", hearing=hearing) for seed in range(130)]
        return np.mean([np.argmax(apart(*both) < 0.8) for both in paths])

    assert meeting(8) < 0.7 * meeting(0.5)


def test_hearing_errors_send_some_on_a_longer_way_to_their_partner():
    def meetings(errs):
        site = example("darkness", settings={"mode": "I", "hearing_error": errs})
        runs = [simulate(site, seed=seed, duration=20, fps=2.5).tracks for seed in range(60)]
        return np.array([(apart(*t.xy.reshape(2, -1, 2)) < 1.05).argmax() for t in runs])

    # About one pair in five is late.
    assert (meetings(True) > meetings(False).max() + 1).sum() >= 2


@pytest.mark.parametrize(("clockwise", "mode", "speed"), [(1, "I", 0.30), (0, "II", 0.35)])
def test_a_wall_is_followed_in_the_chosen_sense_at_the_modes_speed(clockwise, mode, speed):
    settings = {"clockwise": clockwise, "mode": mode}
    site = room({"positions": [[5.25, 5.75]]}, models={DARK: settings})
    xy = simulate(site, model=DARK, duration=10).tracks.xy
    assert xy[-1] == pytest.approx([5.25 + (10 if clockwise else -10) * speed, 5.75], abs=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_nobody_circles_a_pillar_for_ever(seed):
    site = room({"positions": [[3.75, 3.25]]}, floor=ROOM - Point(5, 3).buffer(1))
    assert simulate(site, model=DARK, seed=seed, duration=600, fps=None).finished


def test_many_pairs_leave_together():
    site = room({"positions": [[x, y] for x in range(1, 9) for y in (1.2, 4.8)]})
    run = simulate(site, model=DARK, duration=3000)
    left = np.array([run.tracks.t[run.tracks.ids == person].max() for person in range(1, 17)])
    assert run.finished
    assert np.median(np.abs(left[::2] - left[1::2])) < 10 < np.ptp(left) / 4


def test_an_exit_in_the_site_file_must_be_groped_for_but_one_in_a_plan_is_called_out():
    site = room({"area": WEST_HALF, "count": 4, "exit": "east"}, models={DARK: {"mode": "alone"}})

    def left_inside(plan):
        runs = [Simulation(site, model=DARK, seed=seed, fps=None) for seed in range(5)]
        for run in runs:
            run.apply(plan)
            run.advance(60)
        return sum(run.inside for run in runs)

    assert left_inside((Send(None, "east"),)) == 0
    assert left_inside(()) > 3


def test_a_familiar_area_is_crossed_straight_to_the_exit():
    settings = {"familiar": box(0, 0, 10, 6).wkt, "mode": "I"}
    site = room({"positions": [[1.25, 3.25]]}, models={DARK: settings})
    assert simulate(site, model=DARK).evacuation_seconds == pytest.approx(8.25 / 0.4, abs=1.5)
