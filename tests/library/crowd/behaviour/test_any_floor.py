"""What holds for every behaviour model, whatever the site."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import Polygon, box

from crowdtwin import InputError, OpenExit, Send, Simulation, infer_state, outlook, simulate
from crowdtwin.crowd.state import CrowdState
from crowdtwin.drill.policies import shortest
from crowdtwin.drill.runner import run_drill, stand_in_crowd
from tests.library.crowd.behaviour.floors import (
    BAFFLES,
    DOOR,
    MODELS,
    ROOM,
    SITES,
    TWO_DOORS,
    WEST_HALF,
    keeps_to_the_floor,
    room,
    strewn,
)

every_model = pytest.mark.parametrize("model", MODELS)

SPARE_DOOR = TWO_DOORS | {"north": TWO_DOORS["north"] | {"open": False}}


def limit(model):
    return 6000 if model == "zero-visibility" else 200


def assert_all_get_out(site, model):
    run = simulate(site, model=model, duration=limit(model))
    assert run.finished
    assert run.exited == run.people > 0
    assert keeps_to_the_floor(site, run.tracks)


@every_model
@pytest.mark.parametrize("name", SITES)
def test_everyone_gets_out_and_nobody_crosses_a_wall(name, model):
    assert_all_get_out(SITES[name](), model)


@settings(max_examples=4)
@given(st.integers(0, 10_000))
def test_everyone_gets_out_of_a_random_floor(seed):
    site = strewn(seed)
    for model in MODELS:
        assert_all_get_out(site, model)


def test_someone_who_stops_in_a_slit_still_finds_their_exit():
    blocks = (
        Polygon([(9.91, 6.773), (9.629, 6.353), (7.63, 7.69), (7.91, 8.111)]),
        Polygon([(7.19, 9.354), (8.15, 10.067), (9.726, 8.612), (8.928, 7.748)]),
    )
    site = room(
        {"positions": [(11, 9)], "waypoints": [{"position": (8.1, 8.3)}]},
        floor=box(0, 0, 14, 14) - blocks[0] - blocks[1],
        exits={"corner": {"area": box(0, 0, 1, 0.5)}},
    )
    for seed in range(12):
        assert simulate(site, model="situated", duration=60, seed=seed, fps=None).finished


@every_model
def test_a_seed_fixes_the_tracks_however_the_run_is_cut(model):
    site = room(floor=BAFFLES)

    def tracks(seed, *pieces):
        run = Simulation(site, model=model, seed=seed)
        for seconds in pieces:
            run.advance(seconds)
        return run.tracks.xy

    np.testing.assert_array_equal(tracks(1, 12), tracks(1, 0.1, 0.7, 3.3, 7.9))
    assert not np.array_equal(tracks(1, 12), tracks(2, 12))


@every_model
def test_people_keep_to_the_exit_they_were_given(model):
    site = room({"area": WEST_HALF, "count": 6, "exit": "east"}, exits=TWO_DOORS)
    run = simulate(site, model=model, duration=limit(model), fps=None)
    assert run.exit_counts == {"east": 6, "north": 0}


@every_model
def test_a_plan_sends_people_to_another_exit(model):
    run = Simulation(room(exits=TWO_DOORS), model=model, fps=None)
    run.apply((Send(None, "east", via=((5, 1),)),))
    while not run.finished and run.time < limit(model):
        run.advance(5)
    assert run.exit_counts == {"east": 20, "north": 0}


@every_model
def test_a_crowd_that_is_shut_in_comes_to_rest_so_that_the_run_ends(model):
    site = room({"area": WEST_HALF, "count": 3}, exits={"east": {"area": DOOR, "closes_at": 1}})
    run = simulate(site, model=model, fps=None)
    assert run.exited == 0
    assert run.simulated_seconds <= 900


@pytest.mark.parametrize("model", ["social-force", "emotion", "two-layer", "situated"])
def test_people_behind_a_thin_wall_have_no_effect(model):
    walker = {"positions": [[1, 2.7]]}
    others = {"positions": [[x / 2, 3.2] for x in range(4, 16)], "delay": 100}
    keys = {
        "floor": ROOM - box(0, 2.99, 10, 3.01),
        "exits": {"east": {"area": box(9.5, 0, 10, 6)}},
    }
    alone, beside = (
        simulate(room(*crowd, **keys), model=model, duration=5).tracks
        for crowd in ([walker], [walker, others])
    )
    np.testing.assert_allclose(beside.xy[beside.ids == 1], alone.xy, atol=1e-9)


@every_model
def test_an_outlook_shows_that_a_second_door_helps(model):
    crowd = {"area": box(0, 0, 6, 6), "count": 60}
    site = room(crowd, exits=SPARE_DOOR, simulation={"model": model})
    tracks = simulate(site, model="social-force", duration=3).tracks
    state = infer_state(site, tracks, open_exits=["east"])
    horizon = {"zero-visibility": 80, "two-layer": 24}.get(model, 14)
    plan = (OpenExit("north"), Send(None, "north", share=0.5))
    without, helped = (outlook(site, state, plan=p, runs=8, horizon=horizon) for p in ((), plan))
    assert without.model == model
    assert not without.exit_counts["north"].any()
    assert helped.head_count[:, -1].mean() < without.head_count[:, -1].mean() < 60


@every_model
def test_a_live_crowd_denser_than_the_model_packs_still_leaves(model):
    xy = np.mgrid[7:9:0.33, 2:4:0.33].reshape(2, -1).T
    state = CrowdState(
        t=0.0,
        ids=np.arange(len(xy)),
        xy=xy,
        velocity=np.zeros_like(xy),
        free_speed=np.zeros(len(xy)),
        exit_chances=np.ones((len(xy), 1)),
        open_exits=frozenset(["east"]),
    )
    run = Simulation(site := room(), model=model, state=state)
    while not run.finished and run.time < limit(model):
        run.advance(5)
    assert run.finished
    assert keeps_to_the_floor(site, run.tracks)


@pytest.mark.parametrize("model", ["emotion", "two-layer"])
def test_guidance_helps_a_stand_in_crowd(model):
    zones = {"door": {"area": box(7, 1.5, 10, 4.5), "threshold": 1.5}}
    site = room({"area": box(0, 0, 2, 6), "rate": 4, "stop": 25}, exits=SPARE_DOOR, zones=zones)
    unguided, guided = (
        run_drill(site, policy, stand_in_crowd(site, model=model))
        for policy in (lambda moment: (), shortest.make(site))
    )
    assert guided.exited == unguided.exited == guided.people
    assert guided.mean_transit_seconds < 0.8 * unguided.mean_transit_seconds


@pytest.mark.parametrize(
    ("model", "keys", "place"),
    [
        ("social-force", {"radius": 2}, "radius"),
        ("emotion", {"level": "panick"}, "level"),
        ("emotion", {"level": {"min": 0, "max": 3}}, "level"),
        ("emotion", {"nearest": 5}, "furthest"),
        ("emotion", {"groups": {"nobody": "calm"}}, "groups.nobody"),
        ("two-layer", {"critical_density": 6}, "critical_density"),
        ("zero-visibility", {"mode": "IV"}, "mode"),
        ("zero-visibility", {"groups": {"nobody": "I"}}, "groups.nobody"),
        ("situated", {"fields": {"goal": {"range": 1}}}, "fields.goal"),
    ],
)
def test_a_bad_setting_is_refused_by_its_place(model, keys, place):
    with pytest.raises(InputError, match=rf"models\.{model}\.{place}"):
        Simulation(room(models={model: keys}), model=model)
