import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import Site
from crowdtwin.vision.multicamera.merge import ViewMerger
from crowdtwin.vision.view import CameraView

COVERAGE = {"west": shapely.box(0, 0, 12, 10), "east": shapely.box(8, 0, 20, 10)}
STANDING = {1: (2, 2), 2: (10, 5), 3: (18, 8)}


def view(camera, t, people, **fields):
    seen = {i: xy for i, xy in people.items() if COVERAGE[camera].intersects(shapely.Point(xy))}
    ids, xy = np.array(list(seen), np.int64), np.array(list(seen.values()), float).reshape(-1, 2)
    return CameraView(camera, t, ids, xy, np.full(len(ids), 0.1), COVERAGE[camera], **fields)


def both(seconds, people=lambda t: STANDING, start=0.0):
    times = start + np.arange(0, seconds, 0.5)
    return [view(camera, t, people(t)) for t in times for camera in COVERAGE]


def merger_of(cameras=COVERAGE):
    sensors = {name: {"source": "push"} for name in cameras}
    return ViewMerger(Site.model_validate({"floor": shapely.box(0, 0, 20, 10), "cameras": sensors}))


def merged(views, cameras=COVERAGE):
    merger = merger_of(cameras)
    return [step for one in views for step in merger.add(one)]


def plain(steps):
    return [(s.t, s.ids.tolist(), s.xy.round(6).tolist(), s.unseen.area) for s in steps]


def ids_in(steps):
    return {person for step in steps for person in step.ids.tolist()}


@pytest.mark.parametrize("start", [0.0, 1.8e9])
def test_each_step_comes_once_with_positions_at_its_time(start):
    steps = merged(both(4, lambda t: {5: (1 + t - start, 3)}, start))
    assert [step.t - start for step in steps] == pytest.approx(np.arange(9) * 0.4, abs=1e-5)
    assert [step.xy[0, 0] for step in steps] == pytest.approx(1 + np.arange(9) * 0.4, abs=1e-5)


def test_someone_in_two_views_counts_once():
    assert all(len(step.ids) == 3 and step.unseen.is_empty for step in merged(both(4)))


def test_equal_ids_in_two_cameras_are_two_people():
    views = [view(c, t, {1: (2 if c == "west" else 18, 5)}) for t in (0, 1) for c in COVERAGE]
    assert merged(views)[-1].ids.tolist() == [1, 2]


@pytest.mark.parametrize("offset", [0.0, 0.5, -0.5])
def test_a_pair_is_handed_over_between_cameras_whose_clocks_differ(offset):
    views = both(12, lambda t: {1: (1 + 1.5 * t, 5), 2: (1 + 1.5 * t, 5.6)})
    views = [replace(v, t=v.t + offset, ids=9 - v.ids) if v.camera == "east" else v for v in views]
    steps = merged(sorted(views, key=lambda one: one.t))
    assert all(step.xy[:, 1] == pytest.approx([5, 5.6]) for step in steps[1:])
    assert ids_in(steps) == {1, 2}


def test_someone_is_handed_over_across_a_blind_strip():
    views = both(12, lambda t: {1: (4 + t, 5)})
    for index, one in enumerate(views):
        if (one.t > 5 and one.camera == "west") or (one.t < 7 and one.camera == "east"):
            views[index] = view(one.camera, one.t, {})
    steps = merged(views)
    assert ids_in(steps) == {1} and any(not len(step.ids) for step in steps)


def test_two_people_taken_for_one_part_again():
    views = [
        view(camera, t, {1: (10, 5 + (t if camera == "east" else 0))})
        for t in np.arange(0, 4, 0.4)
        for camera in COVERAGE
    ]
    steps = merged(views)
    assert len(steps[0].ids) == 1 and steps[-1].ids.tolist() == [1, 2]
    assert steps[-1].xy[0] == pytest.approx((10, 5))


def test_a_camera_with_a_problem_leaves_its_floor_unseen_not_empty():
    views = [replace(v, problem="down") if v.camera == "east" and v.t > 2 else v for v in both(4)]
    last = merged(views)[-1]
    assert last.unseen.area == pytest.approx(80, abs=1) and len(last.ids) == 2


def test_a_camera_that_falls_silent_is_not_waited_for_and_is_taken_back():
    steps = merged(v for v in both(20) if v.camera == "west" or not 2 < v.t < 14)
    assert np.diff([step.t for step in steps]) == pytest.approx(0.4)
    assert all(step.unseen.area > 79 for step in steps if 2.3 < step.t < 13.7)
    assert steps[-1].unseen.is_empty and len(steps[-1].ids) == 3


def test_a_camera_that_never_speaks_holds_nothing_up():
    steps = merged(v for v in both(6) if v.camera == "west")
    assert len(steps) == 14 and steps[0].unseen.area > 79


def test_a_slower_camera_is_waited_for():
    delayed = sorted(both(10), key=lambda one: one.t + 2 * (one.camera == "east"))
    assert plain(merged(delayed)) == plain(merged(both(10)))


@given(st.lists(st.tuples(st.integers(0, 19), st.integers(0, 19)), max_size=30))
def test_views_that_come_again_change_nothing(repeats):
    views = both(5, lambda t: {1: (6 + t, 5)})
    again = [[one] for one in views]
    for first, later in map(sorted, repeats):
        again[later].append(views[first])
    assert plain(merged(one for group in again for one in group)) == plain(merged(views))


@pytest.mark.parametrize("wrong", [3600.0, -3600.0, 1.8e9])
def test_a_camera_whose_clock_goes_wild_disturbs_no_other(wrong):
    views = [replace(v, t=v.t + wrong) if v.camera == "east" and v.t > 2 else v for v in both(12)]
    steps = merged(views)
    assert [step.t for step in steps] == pytest.approx(np.arange(29) * 0.4)
    assert len(steps[-1].ids) == 2 and steps[-1].unseen.area > 79


@pytest.mark.parametrize("wrong", [1e12, 1e300, np.nan, np.inf])
@pytest.mark.parametrize("place", [0, 4])
def test_one_wild_timestamp_is_ignored(wrong, place):
    views = [view("west", t, STANDING) for t in np.arange(0, 5, 0.5)]
    wild = [*views[:place], view("west", wrong, STANDING), *views[place:]]
    assert plain(merged(wild, ["west"])) == plain(merged(views, ["west"]))


def test_a_short_gap_is_no_data_and_a_long_one_is_skipped():
    steps = merged(both(2) + both(2, start=10) + both(2, start=86_400))
    assert all(s.unseen.area == 200 and not len(s.ids) for s in steps if 2 < s.t < 9.7)
    assert len(steps) == 29 + 4 and steps[-1].t == pytest.approx(86_401.2)
    assert len(steps[-1].ids) == 3


def test_people_keep_their_ids_when_a_camera_numbers_them_afresh():
    before, after = {7: (2, 2), 8: (6, 8)}, {8: (2, 2), 1: (6, 8)}
    steps = merged(
        (view("west", t, before if t < 2 else after) for t in np.arange(0, 4, 0.4)), ["west"]
    )
    assert all(plain([step])[0][1:3] == ([1, 2], [[2, 2], [6, 8]]) for step in steps)


def test_one_person_leaving_as_another_enters_are_two():
    people = [{1: (5, 5), 2 if t < 2 else 3: (0.2, 2)} for t in np.arange(0, 4, 0.4)]
    steps = merged((view("west", i * 0.4, now) for i, now in enumerate(people)), ["west"])
    assert ids_in(steps) == {1, 2, 3}


def test_an_undercount_marks_the_cameras_floor():
    views = [replace(one, undercount=one.camera == "east") for one in both(2)]
    assert merged(views)[-1].undercounted.equals(COVERAGE["east"])


def test_rows_that_a_sensor_garbled_are_dropped():
    xy = np.array([(1, 1), (2, 2), (np.nan, 3), (1e300, 0)])
    garbled = CameraView("west", 0, np.array([4, 4, 5, 6]), xy, np.zeros(4), COVERAGE["west"])
    assert merged([garbled, replace(garbled, t=0.4)], ["west"])[-1].xy.tolist() == [[1, 1]]


def test_memory_stays_flat():
    merger, sizes = merger_of(), []
    for start in (0, 100, 200):
        for one in both(100, lambda t: {int(t // 10): (2 * (t % 10), 5)}, start):
            merger.add(one)
        sizes.append(len(pickle.dumps(merger)))
    assert sizes[2] < 1.05 * sizes[0]
