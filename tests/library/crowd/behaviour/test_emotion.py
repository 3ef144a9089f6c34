import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import box

from crowdtwin import simulate
from crowdtwin.crowd.models.emotion import STATES, emotion_force
from scenarios.examples import closest, example
from scenarios.overtaking import PLAIN, overtaking
from tests.library.crowd.behaviour.floors import BAFFLES, WEST_HALF, keeps_to_the_floor, room

LONG = {"floor": box(0, 0, 60, 6), "exits": {"east": {"area": box(59, 0, 60, 6)}}}


def speeds(*crowd, at, **settings):
    """Everyone's speed over the second before `at`."""
    site = room(*crowd, models={"emotion": settings}, **LONG)
    tracks = simulate(site, model="emotion", duration=at, fps=1).tracks
    return np.hypot(*(tracks.xy[tracks.t == at] - tracks.xy[tracks.t == at - 1]).T)


@given(st.floats(1, 5) | st.just(2.0))
def test_the_emotion_force_is_the_slope_of_a_field_that_falls_from_one_to_zero(order):
    r = np.linspace(1, 5, 2001)
    force = emotion_force(r, order=order, nearest=1, furthest=5)
    assert np.trapezoid(force, r) == pytest.approx(1, abs=1e-4)
    np.testing.assert_allclose(force / force[0], r ** (order - 3))
    assert not emotion_force(np.array([0, 0.9, 5.1]), order=order, nearest=1, furthest=5).any()


@pytest.mark.parametrize(("state", "speed"), list(zip(STATES, (1, 1.5, 2, 2.5), strict=True)))
def test_each_state_has_its_speed(state, speed):
    assert speeds({"positions": [[1, 3]]}, at=6, level=state) == pytest.approx([speed], rel=0.02)


def test_a_groups_own_speed_wins_over_its_state():
    walker = {"positions": [[1, 3]], "speed": 0.7}
    assert speeds(walker, at=6, level="hysteria") == pytest.approx([0.7], rel=0.02)


def test_overtaking_arcs_narrow_with_anxiety_and_with_the_view():
    wide = np.array([overtaking(state, views=[180] * 4)[1] for state in STATES])
    own = np.array([overtaking(state)[1] for state in STATES])
    assert (np.diff(wide) < -0.1).all()
    assert (own[1:3] < wide[1:3] - 0.1).all()


def test_panic_spreads_only_with_contagion_and_fades_only_with_calming():
    crowd = {"positions": [[3, 2.5]]}, {"name": "witness", "positions": [[3, 3.5]], "speed": 1.0}
    mood = {"level": "calm", "groups": {"witness": "hysteria"}, "strength": 0}
    assert speeds(*crowd, at=6, **mood)[0] == pytest.approx(1, rel=0.03)
    assert speeds(*crowd, at=6, contagion=2, **mood)[0] > 1.9
    assert speeds(crowd[0], at=12, level="hysteria", calming=0.3) == pytest.approx([1], rel=0.02)


def test_calm_people_spread_further_beside_a_door_than_under_plain_social_force():
    def breadth(strength):
        site = example("panic", settings=PLAIN | {"level": "calm", "strength": strength})
        xy = simulate(site, duration=20, fps=1).tracks.between(19.5, 20.5).xy
        return xy[:, 1].std()

    assert breadth(1000) > 1.08 * breadth(0)


@pytest.mark.parametrize("model", ["social-force", "emotion"])
@pytest.mark.parametrize("speed", [2.5, 5])
def test_a_running_jam_is_stable_against_thin_walls(model, speed):
    site = room({"area": WEST_HALF, "count": 80, "speed": speed}, floor=BAFFLES)
    run = simulate(site, model=model, duration=300)
    steps = np.hypot(*np.diff(run.tracks.xy, axis=0).T)[np.diff(run.tracks.ids) == 0]
    assert run.finished
    assert keeps_to_the_floor(site, run.tracks)
    assert steps.max() < 0.14 * speed
    assert closest(run.tracks) > 0.25
