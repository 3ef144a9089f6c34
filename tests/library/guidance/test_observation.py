import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity

from crowdtwin.guidance.maddpg import observation, reward
from crowdtwin.guidance.maddpg.observation import Foreseen
from crowdtwin.guidance.maddpg.obstacles import Obstacles

FLOOR = shapely.box(0, 0, 12, 10) - shapely.box(5, 4, 5.02, 7)
GUIDES = np.array([[3.0, 3.0], [8.0, 6.0], [4.0, 8.0]])
FORWARD = np.array([[1.0, 0.3], [0.2, 1.0], [-1.0, 0.1]])
LEFTISH = np.array([[0.0, 1.0], [1.0, 0.0], [0.0, 1.0]])


def crowd(seed, count):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 10, (count, 2))
    shapes = random.normal(size=(observation.HORIZONS, count, 2, 2))
    return Foreseen(
        xy, xy + random.normal(size=(observation.HORIZONS, count, 2)), shapes @ shapes.mT
    )


def observed(people, *, turn=np.eye(2), shift=np.zeros(2), forecasts=True):  # noqa: B008
    floor = affinity.affine_transform(FLOOR, [*turn.ravel(), *shift])
    xy, mean = people.xy @ turn.T + shift, people.mean @ turn.T + shift
    foreseen = Foreseen(xy, mean, turn @ people.covariance @ turn.T) if forecasts else None
    axes = observation.frames(FORWARD @ turn.T, LEFTISH @ turn.T)
    guides = GUIDES @ turn.T + shift
    return observation.sense(guides, LEFTISH @ turn.T, axes, Obstacles(floor), xy, foreseen)


@given(st.integers(0, 99), st.integers(0, 60))
def test_an_observation_has_one_size_and_ignores_the_order_of_people(seed, count):
    people = crowd(seed, count)
    reverse = Foreseen(people.xy[::-1], people.mean[:, ::-1], people.covariance[:, ::-1])
    assert observed(people).shape == (3, observation.SIZE)
    np.testing.assert_allclose(observed(reverse), observed(people), atol=1e-5)


@given(st.floats(0, 6.28), st.sampled_from([1, -1]), st.floats(-1e6, 1e6))
def test_an_observation_is_the_same_on_a_turned_mirrored_and_moved_floor(angle, mirror, far):
    cos, sin = np.cos(angle), np.sin(angle)
    turn = np.array([[cos, -sin], [sin, cos]]) * [1, mirror]
    moved = observed(crowd(0, 30), turn=turn, shift=np.array([far, 3.0]))
    np.testing.assert_allclose(moved, observed(crowd(0, 30)), atol=1e-4)


def test_people_out_of_sight_are_not_observed():
    nobody = crowd(0, 0)
    far = Foreseen(np.array([[9.1, 3.0]]), np.full((2, 1, 2), 3.0), np.zeros((2, 1, 2, 2)))
    assert (observed(far)[0] == observed(nobody)[0]).all()
    assert (observed(far)[1] != observed(nobody)[1]).any()


def test_only_the_forecast_tells_someone_coming_from_someone_going():
    def heading_for(x, spread=0.0):
        covariance = np.broadcast_to(spread * np.eye(2), (2, 1, 2, 2))
        return Foreseen(np.array([[6.0, 3.0]]), np.full((2, 1, 2), [x, 3.0]), covariance)

    at_the_guide = observation.PRESENT_SIZE
    sure, unsure, going = (
        observed(one)[0, at_the_guide]
        for one in (heading_for(3), heading_for(3, 1), heading_for(9))
    )
    assert sure > 2 * unsure > 0.1
    assert going == pytest.approx(0, abs=1e-4)
    blind = [observed(heading_for(x), forecasts=False) for x in (3, 9)]
    assert (blind[0] == blind[1]).all()


def test_a_guide_does_not_walk_through_a_thin_wall():
    starts, steps = np.array([[4.0, 5.0], [4.0, 3.0]]), np.array([[1.6, 0.0], [1.6, 0.0]])
    ends, stopped = Obstacles(FLOOR).walk(starts, steps)
    np.testing.assert_allclose(ends, [[4.8, 5.0], [5.6, 3.0]])
    assert stopped.tolist() == [True, False]


def test_the_reward_has_the_papers_weights_and_crowding_is_a_penalty():
    earned = reward.walking_reward(
        gained=np.array([0, 0.5, 0, 0, 0]),
        towards=np.array([0, 1.6, 0, 0, 0]),
        neighbours=np.array([0, 0, 6, 40, 0]),
        arrived=np.array([0, 0, 0, 0, 1], bool),
    )
    np.testing.assert_allclose(earned, [-2, 7, -4.5, -7, 23])
    lost = reward.collision_reward(walls=np.array([True, False]), people=np.array([0, 2]))
    np.testing.assert_allclose(lost, [-25, -12])
