import cv2
import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components

from crowdtwin.site.calibration import fit_points
from crowdtwin.vision.detection.boxes import Detections, covered
from crowdtwin.vision.detection.tiling import detect_in_tiles
from crowdtwin.vision.detection.undercount import KNOT, KNOT_COVER, is_too_dense
from crowdtwin.vision.drawing import preview_jpeg
from crowdtwin.vision.faults import Fault
from crowdtwin.vision.pipeline import CameraPipeline
from crowdtwin.vision.tracking.tracker import Tracker
from tests.library.vision import scenes

TIMES = np.arange(0, 6, 0.4)


def pipeline(model=None, **settings):
    return CameraPipeline(
        scenes.hall(door=scenes.camera(**settings)), "door", scenes.detector(model), print
    )


def watch(pictures, **settings):
    watcher = pipeline(**settings)
    return [watcher.observe(t, pictures(t)).people for t in TIMES]


def position(people, person):
    return people.xy[people.ids.tolist().index(person)]


def test_people_who_cross_keep_their_ids():
    seen = watch(lambda t: scenes.picture([(-3 + t, 12), (3 - t, 12.4)]))
    assert all(sorted(people.ids) == [1, 2] for people in seen)
    assert position(seen[-1], 1) == pytest.approx((2.6, 12), abs=0.15)


def test_people_who_meet_and_turn_back_are_told_apart_by_their_clothes():
    seen = watch(lambda t: scenes.picture([(-0.3 - abs(t - 2.8), 12), (0.3 + abs(t - 2.8), 12)]))
    assert position(seen[-1], 1)[0] == pytest.approx(-3.1, abs=0.15)


def test_someone_behind_a_pillar_comes_out_with_the_same_id():
    seen = watch(lambda t: scenes.picture([None if 2.1 < t < 4.1 else (-3 + t, 12)]))
    assert position(seen[6], 1) == pytest.approx((-0.6, 12), abs=0.15)
    assert seen[6].sigma > seen[5].sigma
    assert not len(seen[9].ids) and seen[-1].ids.tolist() == [1]


def test_someone_whose_legs_are_hidden_is_placed_by_their_head():
    def behind_a_barrier(t):
        image = scenes.picture([(-3 + t, 12)])
        image[round(scenes.project((0, 12), 0.8)[0, 1]) :, 300:] = 100
        return image

    # The bottom of what is left of the box lies 1.8 m farther away.
    assert position(watch(behind_a_barrier)[-1], 1) == pytest.approx((2.6, 12), abs=0.5)


def test_nobody_is_matched_across_a_distance_that_cannot_be_run():
    seen = watch(lambda t: scenes.picture([(-5 if t < 3 else 5, 16)]))
    assert seen[-1].ids.tolist() == [2]


def test_a_runner_keeps_one_id():
    seen = watch(lambda t: scenes.picture([(-7 + 4 * t, 18) if t < 3.5 else None]))
    assert {person for people in seen for person in people.ids} == {1}


def follow(scene):
    """The people at each step, when `scene(t)` gives each box's place and score."""
    tracker, image = Tracker(), scenes.picture([])
    calibration = fit_points(scenes.project(scenes.SPOTS), scenes.SPOTS).calibration
    for t in TIMES:
        places, scores = zip(*scene(t), strict=True)
        found = Detections.from_arrays([scenes.box_of(xy) for xy in places], scores)
        yield tracker.update(t, image, found, calibration)


@pytest.mark.parametrize(
    ("speed", "score", "neighbours", "count"),
    [(0, 0.2, [], 0), (0, 0.45, [], 1), (0.5, 0.2, [], 1), (0, 0.2, [((0.4, 12), 0.9)], 2)],
)
def test_only_what_is_faint_unmoved_and_alone_is_taken_for_a_post(speed, score, neighbours, count):
    *_, last = follow(lambda t: [((speed * t, 12), score if t else 0.5), *neighbours])
    assert len(last.ids) == count


@pytest.mark.parametrize(("gap", "count"), [(0.1, 1), (0.45, 2)])
def test_two_tracks_on_one_spot_count_once(gap, count):
    *_, last = follow(lambda t: [((0, 12), 0.9), ((max(gap, 2 - t / 2), 12), 0.7)])
    assert last.ids.tolist() == [1, 2][:count]


def test_a_runner_who_swerves_is_followed_closely():
    def place(t):
        return 3 * np.cos(1.3 * t), 15 + 3 * np.sin(1.3 * t)

    seen = list(follow(lambda t: [(place(t), 0.9)]))
    assert all(people.ids.tolist() == [1] for people in seen)
    assert max(np.hypot(*(p.xy[0] - place(t))) for t, p in zip(TIMES, seen, strict=True)) < 0.3


def test_uncertainty_grows_with_distance():
    people = watch(lambda t: scenes.picture([(0, 9), (3, 23)]))[-1]
    assert people.sigma[1] > 1.3 * people.sigma[0]


def test_a_still_scene_is_skipped_without_losing_those_who_stand():
    model, noise = scenes.CoatFinder(), np.random.default_rng(0)
    scene = scenes.picture([(0, 9), (3, 23)])
    seen = watch(lambda t: cv2.add(scene, noise.integers(0, 8, scene.shape, np.uint8)), model=model)
    assert all(people.ids.tolist() == [1, 2] for people in seen) and model.calls == 2


def test_change_under_an_ignore_mask_does_not_wake_the_detector():
    def with_a_clock(t):
        image = scenes.picture([(0, 9), (3, 23)])
        return cv2.putText(image, f"{t:.1f}", (560, 30), cv2.FONT_HERSHEY_SIMPLEX, 1, (255,) * 3, 2)

    masked, bare = scenes.CoatFinder(), scenes.CoatFinder()
    watch(with_a_clock, model=masked, ignore=[[(550, 0), (640, 0), (640, 40), (550, 40)]])
    watch(with_a_clock, model=bare)
    assert (masked.calls, bare.calls) == (2, len(TIMES))


@pytest.mark.parametrize(("settings", "warnings"), [({}, 1), ({"size": scenes.SIZE}, 0)])
def test_points_picked_in_a_larger_picture_need_its_size(settings, warnings):
    notes, site = [], scenes.hall(door=scenes.camera(**settings))
    watcher = CameraPipeline(site, "door", scenes.detector(), notes.append)
    for t in TIMES[:2]:
        watcher.observe(t, scenes.picture([], (320, 240)))
    assert sum("outside the picture of 320 × 240" in note for note in notes) == warnings


def test_a_distant_slow_walker_is_not_taken_for_a_still_scene():
    seen = watch(lambda t: scenes.picture([(0.3 * t, 24)]))
    assert position(seen[-1], 1) == pytest.approx((0.3 * TIMES[-1], 24), abs=0.15)


@pytest.mark.parametrize("size", [(640, 480), (1280, 960)])
def test_an_ignored_part_of_the_picture_has_no_people_and_is_not_covered(size):
    watcher = pipeline(ignore=[[(0, 0), (300, 0), (300, 480), (0, 480)]], size=(640, 480))
    people = watcher.observe(0, scenes.picture([(-2, 10), (2, 10)], size)).people
    assert people.xy == pytest.approx(np.array([(2, 10)]), abs=0.1)
    assert shapely.intersects_xy(watcher.coverage, [-2, 2], [10, 10]).tolist() == [False, True]


def test_someone_outside_the_floor_is_left_out():
    seen = pipeline().observe(0, scenes.picture([(0, 10), (0, 30)]))
    assert len(seen.people.ids) == 1 and seen.off_floor == 1


def test_floor_where_people_are_too_small_to_find_is_not_covered_until_tiles_are_set():
    coarse = scenes.CoatFinder()
    coarse.input_size = 180
    far, near = shapely.Point(0, 23), shapely.Point(0, 10)
    whole, tiled = (pipeline(coarse, size=scenes.SIZE, tiles=t).coverage for t in [(1, 1), (2, 2)])
    assert whole.contains(near) and not whole.contains(far) and tiled.contains(far)


def test_a_box_above_the_horizon_is_dropped():
    calibration = fit_points(scenes.project(scenes.SPOTS, pitch=10), scenes.SPOTS).calibration
    found = Detections.from_arrays([(300, 40, 320, 100), (300, 300, 325, 370)], [0.9, 0.9])
    people = Tracker().update(0, scenes.picture([]), found, calibration)
    assert people.boxes[:, 3] == pytest.approx([370], abs=1)


def test_under_a_steep_camera_a_shrinking_box_is_not_taken_for_hidden_legs():
    corners = [(-2, 1), (2, 1), (2, 6), (-2, 6)]
    calibration = fit_points(scenes.project(corners, pitch=65), corners).calibration
    tracker, image = Tracker(), scenes.picture([], (640, 900))
    for step, y in enumerate(np.arange(1, 6, 0.5)):
        body = [(x, y + depth) for x in (0.75, 1.25) for depth in (-0.12, 0.12)]
        outline = np.vstack([scenes.project(body, height, pitch=65) for height in (0, 1.7)])
        found = Detections.from_arrays([*outline.min(axis=0), *outline.max(axis=0)], [0.8])
        people = tracker.update(0.4 * step, image, found, calibration)
        assert people.xy == pytest.approx(np.array([(1, y)]), abs=0.3)


def test_someone_on_the_seam_between_tiles_is_found_once():
    people = [(0, 12), (-1.2, 13), (-4, 20), (2, 8)]
    found = detect_in_tiles(scenes.CoatFinder(), scenes.picture(people), (2, 2))
    boxes = sorted(scenes.box_of(xy).tolist() for xy in people)
    assert np.array(sorted(found.boxes.tolist())) == pytest.approx(np.array(boxes), abs=1)


def test_faint_boxes_are_a_dense_crowd_when_enough_hang_together():
    verdicts = set()
    for seed in range(40):
        corners = np.random.default_rng(seed).uniform(0, 100 + 5 * seed, (60, 2))
        boxes = np.hstack([corners, corners + np.array([25, 70])])
        _, knots = connected_components(covered(boxes, boxes) > KNOT_COVER, directed=False)
        verdicts.add(dense := np.bincount(knots).max() >= KNOT)
        assert is_too_dense(Detections.from_arrays(boxes, [0.01] * 60)) == dense
    assert verdicts == {True, False}


def test_memory_stays_flat_and_ids_are_never_reused():
    tracker, image = Tracker(), scenes.picture([])
    calibration = fit_points(scenes.project(scenes.SPOTS), scenes.SPOTS).calibration
    for visitor in range(1, 201):
        found = Detections.from_arrays([scenes.box_of((0, 12))], [0.9])
        assert tracker.update(1.8e9 + 20 * visitor, image, found, calibration).ids == [visitor]
    assert len(tracker._people) == 1


def test_the_preview_hides_what_people_look_like():
    image = scenes.picture([(0, 8)])
    left, top, right, bottom = scenes.box_of((0, 8)).astype(int)
    inside = np.s_[top + 6 : bottom - 6, left + 6 : right - 6]
    image[inside][::4] = 255
    seen = pipeline().observe(0, image)
    clear, blurred = (
        cv2.imdecode(np.frombuffer(preview_jpeg(seen, blur=blur), np.uint8), 0)[inside]
        for blur in (False, True)
    )
    assert (
        np.diff(blurred.astype(int), axis=0).std() < 0.1 * np.diff(clear.astype(int), axis=0).std()
    )
    assert (seen.image[inside][0] == 255).all()


def test_a_featureless_floor_that_people_have_walked_on_is_no_covered_lens():
    def faults(walker):
        watcher, noise = pipeline(), np.random.default_rng(0)
        for t in np.arange(0, 9, 0.4):
            scene = scenes.picture([(t, 12) if walker and t < 3 else None])
            seen = watcher.observe(t, cv2.add(scene, noise.integers(0, 8, scene.shape, np.uint8)))
        return seen.fault

    assert (faults(walker=True), faults(walker=False)) == (None, Fault.COVERED)


def test_nobody_is_placed_where_the_points_cannot_say():
    spots = [(-0.5, 8), (0.5, 8), (0.5, 9), (-0.5, 9), (0, 8.4), (0.2, 8.7)]
    pairs = zip(scenes.project(spots).tolist(), spots, strict=True)
    watcher = pipeline(points=[{"pixel": pixel, "floor": floor} for pixel, floor in pairs])
    seen = watcher.observe(0, scenes.picture([(0, 8.5), (5, 22)]))
    assert seen.people.xy == pytest.approx(np.array([(0, 8.5)]), abs=0.1) and seen.unplaced == 1
    assert shapely.intersects_xy(watcher.coverage, [(0, 8.5), (5, 22)]).tolist() == [True, False]
