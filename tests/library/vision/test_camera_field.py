"""From pixels to density and velocity on the floor. These are drawn crowds."""

import cv2
import numpy as np
import pytest
import shapely

from crowdtwin.drill.cameras.mounting import TILTS, with_cameras
from crowdtwin.drill.cameras.studio import Studio
from crowdtwin.drill.cameras.watcher import DrawnCameras
from crowdtwin.vision.detection.detector import load_detector
from crowdtwin.vision.drawing import preview_jpeg
from crowdtwin.vision.field.handover import HOLD, Handover
from crowdtwin.vision.field.head_plane import HeadPlane
from crowdtwin.vision.field.pacing import IDLE, Pacing
from crowdtwin.vision.pipeline import CameraPipeline
from crowdtwin.vision.rendering.pinhole import aimed
from scenarios import drawn_crowds
from scenarios.recorded_crowds import recording

NOWHERE = shapely.Polygon()


@pytest.fixture(scope="module")
def detector(yolo_weights):
    return load_detector(yolo_weights, notify=pytest.fail)


def assert_alike(truth, seen):
    assert seen.is_whole.all()
    assert seen.density.mean() == pytest.approx(truth.density.mean(), rel=0.15)
    assert np.hypot(*(seen.velocity - truth.velocity).mean(axis=0)) < 0.15


@pytest.mark.parametrize("view", TILTS)
@pytest.mark.parametrize("density", [1, 4])
def test_density_and_velocity_are_read_at_any_tilt(detector, view, density):
    crowd = drawn_crowds.stream(density, 5, seed=3)
    assert_alike(*drawn_crowds.compared(drawn_crowds.square(view), "middle", detector, crowd))


def test_two_cameras_on_a_recorded_crowd_count_it_once(data, detector):
    site, steps = recording("3 m door")
    site = with_cameras(site, ["oblique", "overhead"])
    assert_alike(*drawn_crowds.compared(site, "measured", detector, steps[60:66]))


def test_a_growing_crowd_changes_hands_without_a_jump(detector):
    ids, xy = next(drawn_crowds.stream(1.5, 1, seed=1))
    order = np.argsort(np.hypot(*(xy - [6, 3]).T))
    moments = [(ids[order[: 1 + 2 * n]], xy[order[: 1 + 2 * n]]) for n in range(14)]
    steps = list(drawn_crowds.watched(drawn_crowds.square("oblique"), detector, moments))[1:]
    assert not len(steps[0][1].field) and len(steps[-1][1].field)
    assert max(abs(seen.count - truth.count) for truth, seen in steps) <= 7
    assert not steps[-1][1].field.covers(np.array([(12.0, 9.0)]))[0]


def test_only_the_far_crowd_of_a_low_camera_is_a_lower_bound(detector):
    view, spots = aimed((6.5, -9, 4), (6.5, 3), (960, 540), 900), [(1, 1), (12, 1), (12, 9), (1, 9)]
    pairs = zip(
        view.calibration.to_pixels([*spots, (6, 5)]).tolist(), [*spots, (6, 5)], strict=True
    )
    points = [{"pixel": pixel, "floor": spot} for pixel, spot in pairs]
    site = drawn_crowds.square(
        "low", cameras={"low": {"source": "a.mp4", "size": (960, 540), "points": points}}
    )
    cameras = DrawnCameras(site, detector, seed=0, notify=pytest.fail)
    for step, (ids, xy) in enumerate(drawn_crowds.stream(2, 2, seed=1)):
        seen = cameras(0.4 * step, ids, xy)
    assert shapely.contains_xy(seen.undercounted, [(6.2, 2.2), (6.2, 7.7)]).tolist() == [
        False,
        True,
    ]


def test_the_preview_blurs_people_whom_only_the_counter_finds(detector):
    site = drawn_crowds.square("overhead")
    ids, xy = next(drawn_crowds.stream(1, 1, seed=2))
    picture = Studio(site, 0).pictures(ids, xy)["overhead"]
    pipeline = CameraPipeline(site, "overhead", detector, pytest.fail)
    seen = pipeline.observe(0, picture)
    clear, blurred = (
        cv2.imdecode(np.frombuffer(jpeg, np.uint8), 0).astype(np.float32)
        for jpeg in (
            preview_jpeg(seen, blur=False),
            preview_jpeg(seen, blur=True, also_blurred=pipeline.counted_people(picture)),
        )
    )
    column, row = (pipeline.viewpoint.to_pixels(xy, 1.4) * len(clear) / len(picture)).astype(int).T
    changed = cv2.blur(np.abs(clear - blurred), (15, 15))[row, column] > 3
    assert len(seen.people.ids) < 0.3 * len(ids) and changed.mean() > 0.95


def plane(eye):
    floor = shapely.box(0, 0, 24, 12)
    return HeadPlane(aimed(eye, (12, 6), (1280, 720), 700), (1280, 720), floor, floor, NOWHERE, 1)


def test_the_counter_takes_what_the_tracks_miss_and_gives_it_back():
    side = plane((12, -14, 10))
    handover, walkers = Handover(side), [(18.0, 3), (19, 3), (20, 9)]
    knot = [(5 + x / 2, 6 + y / 2) for x in range(3) for y in range(3)]
    everyone = side.tally(np.array(knot + walkers))

    def taken(t, tracked):
        handover.update(t, everyone, side.tally(np.array(tracked)))
        return [
            bool((side.tally(np.array(part)) * handover.taken).any()) for part in (knot, walkers)
        ]

    shifted = (np.array(knot + walkers) + 0.3).tolist()
    assert taken(0, shifted) == [False, False]
    assert taken(1, knot[:3] + walkers[:2]) == [True, False]
    assert taken(2, shifted) == [True, False]
    assert taken(1.5 + HOLD, shifted) == [False, False]


def test_from_above_even_one_missed_person_is_taken():
    above = plane((12, 6, 16))
    handover, one = Handover(above), above.tally(np.array([(12.0, 6)]))
    handover.update(0, one, one * 0)
    assert (one * handover.taken).sum() == 1


def test_hints_that_come_to_nothing_cost_no_more_than_a_calm_scene():
    pacing, looks = Pacing(), []
    for t in np.arange(0, 200, 0.4):
        if pacing.is_due(t, hint=True):
            pacing.looked(t, hint=True, found=False)
            looks.append(t)
    assert looks[1] < 3 and np.diff(looks)[3:].min() >= IDLE - 1e-6
