"""Coarse runs beside runs in fine steps."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from crowdtwin import OpenExit, Parameters, Send, Simulation
from crowdtwin.measures.exposure_meter import ExposureMeter
from crowdtwin.twin.door_zones import with_door_zones
from scenarios.buildings import building
from scenarios.large_crowds import calm_concourse, crowded_station, jammed_hall
from tests.library.crowd.scenes import finish, hall


def course(site, seconds, **options):
    """Who has left, the person-seconds above 4 /m², and the first zone's mean density."""
    site = with_door_zones(site.unfolded())
    run, meter, densities = Simulation(site, fps=None, **options), ExposureMeter.of(site), []
    for _ in range(seconds // 2):
        run.advance(2)
        meter.add_people(2, run.motion())
        densities.append(run.zone_densities()[0])
    return run.exited, meter.exposure().floor.person_seconds_above_4, np.mean(densities)


@pytest.mark.parametrize(
    ("site", "options"),
    [
        pytest.param(jammed_hall(700), {}, id="a jam"),
        pytest.param(jammed_hall(700), {"parameters": Parameters(door_flow=1.4)}, id="a quick one"),
        pytest.param(building(5007, scale=2), {}, id="doors in thin walls"),
        pytest.param(calm_concourse(1000), {}, id="free flow"),
        pytest.param(crowded_station(), {}, id="stairs and gates"),
    ],
)
def test_a_coarse_crowd_leaves_as_fast_and_gets_as_dense(site, options):
    fine, coarse = (
        np.mean([course(site, 90, coarse=coarse, seed=seed, **options) for seed in (1, 2)], axis=0)
        for coarse in (False, True)
    )
    assert coarse[0] == pytest.approx(fine[0], rel=0.12)
    assert coarse[1] == pytest.approx(fine[1], rel=0.12, abs=3000)
    assert coarse[2] == pytest.approx(fine[2], rel=0.15)


def test_a_jam_that_is_sent_elsewhere_clears_a_few_seconds_later_and_never_sooner():
    def seconds_to_clear(coarse):
        run = Simulation(with_door_zones(jammed_hall(700)), fps=None, coarse=coarse)
        run.advance(20)
        run.apply((OpenExit("north"), Send(None, "north")))
        while run.zone_densities()[0] > 2 and run.time < 60:
            run.advance(0.4)
        return run.time

    assert 0 <= seconds_to_clear(True) - seconds_to_clear(False) < 7


def test_most_of_a_settled_jam_stands_still_between_two_looks():
    run = Simulation(jammed_hall(2000), fps=None, coarse=True)
    run.advance(80.8)
    before = run.people
    run.advance(0.4)
    after = run.people
    _, earlier, later = np.intersect1d(before.ids, after.ids, return_indices=True)
    assert (before.xy[earlier] == after.xy[later]).all(axis=1).mean() > 0.3


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_in_long_strides_nobody_passes_a_wall_or_gets_lost(seed):
    site = building(seed)
    run = Simulation(site, seed=seed, fps=2.5, coarse=True)
    run.advance(40)
    tracks = run.tracks
    steps = np.flatnonzero(np.diff(tracks.ids) == 0)
    assert shapely.contains_xy(site.floor, *tracks.xy.T).all()
    assert np.hypot(*(tracks.xy[steps + 1] - tracks.xy[steps]).T).max() < 1.3
    assert len(set(run.people.ids)) == run.inside == run.entered - run.exited


def test_a_crowd_that_has_dozed_off_at_a_shut_exit_leaves_when_it_opens():
    site = hall({"area": shapely.box(2, 1, 18, 9), "count": 200}, east={"opens_at": 40})
    run = Simulation(site, fps=None, coarse=True)
    run.advance(39)
    assert run.exited == 0
    assert finish(run).exited == 200


def test_nobody_strides_over_a_thin_exit_in_the_middle_of_a_floor():
    site = hall(
        {"area": shapely.box(1, 4, 6, 6), "count": 12}, east={"area": shapely.box(10, 3, 10.3, 7)}
    )
    run = finish(Simulation(site, coarse=True))
    assert run.tracks.xy[:, 0].max() < 10.9
