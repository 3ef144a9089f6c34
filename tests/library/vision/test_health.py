from itertools import islice

import cv2
import numpy as np
import pytest
import shapely

from crowdtwin.vision.detection.boxes import Detections
from crowdtwin.vision.detection.detector import Detector, load_detector
from crowdtwin.vision.faults import Fault
from crowdtwin.vision.pipeline import CameraPipeline
from crowdtwin.vision.video.files import Video
from scenarios import gate_video, pets, tampering

INTERVAL, SMALL = 6 / 7, (384, 288)
BLINDING = {
    title: change for title, change in tampering.BLINDING.items() if title != "wholly out of focus"
}
EMPTY = [change for title, change in tampering.HARMLESS.items() if title.startswith("empty")]
REASONS = {
    "a recorder's card": Fault.CARD,
    "covered, with a clock": Fault.COVERED,
    "dazzled": Fault.DAZZLED,
    "frozen, under a running clock": Fault.FROZEN,
    "knocked by 3 %": Fault.MOVED,
    "zoomed by 10 %": Fault.MOVED,
    "upside down": Fault.OTHER_SCENE,
    "out of focus": Fault.BLURRED,
    "dark": Fault.DARK,
    "fog": Fault.HAZY,
    "overexposed": Fault.GLARE,
    "a third covered": Fault.OBSTRUCTED,
}


class Annotated:
    """Gives the annotators' boxes of a small picture, unless it is told that nobody shows."""

    input_size = 640

    def __init__(self):
        self.truth, self.frame = pets.truth(), None

    def __call__(self, image):
        boxes = self.truth[self.truth[:, 0] == self.frame, 2:6] / 2
        return Detections.from_arrays(boxes, [0.9] * len(boxes))


@pytest.fixture(scope="module")
def plaza(pets_video):
    return [frame.picture() for frame in islice(pets.frames(), 0, 180, 6)]


@pytest.fixture(scope="module")
def small(plaza, data):
    pictures = [cv2.resize(picture, SMALL, interpolation=cv2.INTER_AREA) for picture in plaza]
    return pictures, np.median(pictures[::3], axis=0).astype(np.uint8)


@pytest.fixture(scope="module")
def yolo(yolo_weights):
    return load_detector(yolo_weights, notify=print)


class Camera:
    """Plays the plaza's pictures to a pipeline, under one change after another."""

    def __init__(self, pictures, empty, *, detector=None, scenes=None, notify=print, **settings):
        site = pets.plaza(only=pets.camera(size=(768, 576), **settings))
        self._annotated = Annotated()
        detector = detector or Detector(self._annotated, name="annotated", rate=2.5)
        self.pipeline = CameraPipeline(site, "only", detector, notify, scenes)
        elsewhere = cv2.resize(cv2.rotate(empty, cv2.ROTATE_90_CLOCKWISE), empty.shape[1::-1])
        self._scene = tampering.Scene(empty, elsewhere, np.random.default_rng(0))
        self._pictures = enumerate(pictures)

    def play(self, seconds, change=tampering.HARMLESS["nothing"], until=lambda seen: False):
        seen = []
        for step, (number, picture) in enumerate(islice(self._pictures, int(seconds / INTERVAL))):
            changed = np.ascontiguousarray(change(picture, step * INTERVAL, self._scene))
            shows = change not in BLINDING.values() and change not in EMPTY
            self._annotated.frame = 6 * number if shows else None
            seen.append(self.pipeline.observe(number * INTERVAL, changed))
            if until(seen[-1]):
                break
        return seen


@pytest.mark.parametrize("title", BLINDING)
def test_a_camera_that_cannot_see_is_no_data_within_10_s_and_recovers(small, title):
    camera = Camera(*small)
    assert not any(seen.fault for seen in camera.play(4))
    *_, blind = camera.play(10, BLINDING[title], until=lambda seen: seen.problem)
    assert blind.problem and blind.fault is REASONS.get(title, blind.fault)
    assert camera.play(11, until=lambda seen: not seen.fault)[-1].fault is None


@pytest.mark.parametrize("title", tampering.DEGRADING)
def test_a_poor_picture_is_a_lower_bound_for_its_own_reason(small, title):
    camera = Camera(*small)
    camera.play(4)
    during = camera.play(8, tampering.DEGRADING[title])
    assert all(seen.undercount for seen in during[2:])
    assert during[-1].fault is REASONS.get(title, during[-1].fault)


@pytest.mark.parametrize("title", [t for t in tampering.HARMLESS if "bird" not in t])
def test_a_harmless_change_raises_nothing(small, title):
    camera = Camera(*small)
    seen = camera.play(4) + camera.play(13, tampering.HARMLESS[title])
    assert [one.fault for one in seen] == [None] * len(seen)


def test_the_floor_behind_a_partly_covered_lens_is_not_covered(small):
    camera = Camera(*small)
    camera.play(4)
    camera.play(4, tampering.DEGRADING["a third covered"])
    left, right = camera.pipeline.calibration.to_floor([(100, 170), (330, 170)])
    assert shapely.intersects_xy(camera.pipeline.coverage, [left, right]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("title", "fault"), [("empty and still", None), ("frozen, empty", "frozen")]
)
def test_a_still_scene_is_told_from_a_frozen_one_through_h264(small, tmp_path, title, fault):
    change, camera = (tampering.HARMLESS | BLINDING)[title], Camera(*small)
    scene = tampering.Scene(small[1], None, np.random.default_rng(0))
    pictures = (change(None, 0, scene) for _ in range(50))
    path = pets.write_video(tmp_path / "still.mp4", pictures, fps=5, crf=26, keyframes=2)
    for frame in islice(Video(path, fps=None, notify=print).frames(), 0, None, 2):
        seen = camera.pipeline.observe(frame.t, frame.picture(), frame.keyframe)
    assert (seen.fault and seen.fault.value) == fault


def test_a_knock_is_still_known_after_a_restart_until_the_camera_is_calibrated_anew(small):
    scenes, knocked = {}, BLINDING["knocked by 3 %"]
    Camera(*small, scenes=scenes).play(6)
    assert Camera(*small, scenes=scenes).play(5, knocked)[-1].fault is Fault.MOVED
    assert not any(seen.fault for seen in Camera(*small, scenes=scenes).play(5))
    anew = Camera(*small, scenes=scenes, calibrated="today").play(5, knocked)
    assert not any(seen.fault for seen in anew)


def test_the_stored_scene_is_no_picture(small):
    def stored(change):
        Camera(*small, scenes=(scenes := {})).play(6, change)
        return np.frombuffer(scenes["only"], np.int8)

    plain, negative = stored(lambda p, t, s: p), stored(lambda p, t, s: 255 - p)
    assert len(plain) < 7000
    # A picture and its negative are stored alike, so no brightness can be read from it.
    assert np.corrcoef(plain[:6000], negative[:6000])[0, 1] > 0.99


def test_a_damaged_stored_scene_is_named_and_learnt_anew(small):
    Camera(*small, scenes=(scenes := {})).play(6)
    scenes["only"], notes = scenes["only"][:100], []
    Camera(*small, scenes=scenes, notify=notes.append).play(6)
    assert "stored scene cannot be read" in notes[0] and len(scenes["only"]) > 6000


def test_infrared_is_not_taken_for_a_crowd(plaza, yolo):
    def infrared(picture, t, scene):
        grey = cv2.GaussianBlur(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), (0, 0), 1)
        return tampering.noisy(0.6 * cv2.merge([grey] * 3) + 13, scene, 8)

    camera = Camera(plaza[14:], plaza[0], detector=yolo)
    seen = camera.play(3) + camera.play(9, infrared)
    assert not any(one.fault for one in seen) and len(seen[-1].people.ids) >= 5


def test_a_real_crowd_that_hides_the_floor_is_counted_and_never_no_data(data, yolo):
    video = Video(data / "dense/juelich-entrance/run-150.mp4", fps=None, notify=print)
    filling = [frame.picture() for frame in islice(video.frames(), 0, None, 5)][::-1]
    site = pets.whole_picture(video.size, video.size[0] / 95)
    pipeline = CameraPipeline(site, "only", yolo, print)
    seen = [pipeline.observe(1.0 * t, picture) for t, picture in enumerate(filling)]
    assert not any(one.problem for one in seen)
    assert all(one.fault in (None, Fault.CUT_OFF) for one in seen[-15:])
    caps = [len(spots) for spots in gate_video.caps()[::5][::-1]]
    assert [one.counted.field.total for one in seen[-15:]] == pytest.approx(caps[-15:], rel=0.25)


@pytest.mark.parametrize("side", [1, -1], ids=["beside the crowd", "over the crowd"])
@pytest.mark.parametrize("title", ["a third covered", "a third behind a banner"])
def test_a_cover_is_not_learnt_as_the_scene_of_a_counted_crowd(data, yolo, title, side):
    files = sorted((data / "dense/mall/val").glob("*.jpg"))[:22]
    pictures = [cv2.imread(str(file))[:, ::side].copy() for file in files]
    scene = tampering.Scene(pictures[0], None, np.random.default_rng(0))
    pictures[8:] = [tampering.DEGRADING[title](picture, 0, scene) for picture in pictures[8:]]
    pipeline = CameraPipeline(pets.whole_picture((640, 480), 14), "only", yolo, print)
    seen = [pipeline.observe(1.0 * t, picture) for t, picture in enumerate(pictures)]
    assert len(seen[7].counted.field) and not seen[7].fault
    assert all(one.fault and not one.problem for one in seen[8:])
