"""The real detectors on the real video."""

import copy
import math
import socket
import threading
import zlib
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
import pytest

from crowdtwin import CrowdCounter, Site
from crowdtwin.vision.detection import detector as loading
from crowdtwin.vision.detection.detector import Detector, load_detector
from crowdtwin.vision.feeds.factory import open_feed
from scenarios import overlapping_views, pets
from scenarios.pets_tracking import endless, ours, watch
from tests.library.vision import servers


class Remembering:
    """Runs a detector once on each picture, however many tests show it."""

    def __init__(self, detector):
        self.input_size, self._detect, self._found = detector.input_size, detector.detect, {}

    def __call__(self, image):
        key = zlib.crc32(np.ascontiguousarray(image))
        if key not in self._found:
            self._found[key] = self._detect(image)
        return self._found[key]


class Blind:
    fixed = None

    def __call__(self, rgb):
        return np.zeros((len(rgb) // 8, rgb.shape[1] // 8), np.float32)


@pytest.fixture(scope="module")
def yolo(yolo_weights, pets_video):
    detector = load_detector(yolo_weights, notify=pytest.fail)
    return Detector(
        Remembering(detector), name=detector.name, rate=detector.rate, counter=detector.counter
    )


def scores(rows):
    return pets.score(np.vstack(list(rows.values())), list(rows))


def test_tracking_every_frame_beats_stock_ultralytics(yolo):
    found = scores(ours(yolo, pets.frames(), pets.FPS))
    assert found["mota"] >= 0.88 and found["idf1"] >= 0.85 and found["num_switches"] <= 12
    assert found["error"] <= 0.25


def test_tracking_at_the_live_rate_beats_stock_at_every_frame(yolo):
    found = scores(ours(yolo, pets.frames(), yolo.rate, endless(pets.camera())))
    assert found["mota"] >= 0.84 and found["idf1"] >= 0.78 and found["error"] <= 0.25


def test_two_overlapping_crops_count_like_the_uncut_view(yolo):
    def count(crops):
        views = overlapping_views.camera_views(yolo, crops, islice(pets.frames(), 150, 360))
        return overlapping_views.mean_count(overlapping_views.merged(crops, views, offset=0.3))

    assert count(overlapping_views.CROPS) == pytest.approx(count(overlapping_views.UNCUT), rel=0.05)


def test_a_dense_crowd_that_the_counter_does_not_see_is_flagged_as_undercounted(yolo):
    crowds, yolo = pets.PastedCrowds(), copy.copy(yolo)
    yolo.counter = CrowdCounter(Blind(), Path("blind.onnx"), None)
    for density, side in [(2, 4), (4, 4), (1, 8), (4, 8)]:
        assert watch(yolo, crowds.picture(density, side=side, seed=7)[0]).undercount
    assert not watch(yolo, crowds.picture(0.25, side=4, seed=7)[0]).undercount


@pytest.mark.parametrize("density", [0.5, 2])
def test_a_crowd_of_real_people_is_counted_where_it_cannot_be_tracked(yolo, density):
    picture, people = pets.PastedCrowds().picture(density, side=8, seed=7)
    seen = watch(yolo, picture)
    field, tracked = seen.counted.field, seen.people.xy
    assert len(tracked) < 0.6 * people
    assert field.total + np.sum(~field.covers(tracked)) == pytest.approx(people, rel=0.3)
    assert field.area.area < 2.5 * 8**2


def test_the_demo_site_is_wholly_in_view_and_never_flagged(yolo):
    site = Site.load(pets.PLAZA)
    feed = open_feed(site, "junction", detector=lambda: yolo, notify=pytest.fail, speed=math.inf)
    views = list(islice(feed.views(threading.Event()), 100))
    assert views[0].coverage.area == pytest.approx(site.floor.area, rel=0.01)
    assert not any(view.undercount or view.problem or len(view.field) for view in views)


def test_tiles_find_small_people_in_a_large_picture(yolo):
    frame = next(islice(pets.frames(), 300, None)).picture()
    large = cv2.copyMakeBorder(frame, 900, 684, 1500, 1572, cv2.BORDER_REPLICATE)
    moved = {"move": lambda column, row: (column + 1500, row + 900)}
    assert len(watch(yolo, large, **moved).people.ids) < 3
    assert len(watch(yolo, large, tiles=(4, 3), **moved).people.ids) == 6


def test_detr_stands_in_when_yolo_cannot_be_downloaded(pets_video, tmp_path, monkeypatch, capfd):
    from crowdtwin.vision.detection import detr

    try:
        detr.model_files()
    except loading.UnavailableError as error:
        pytest.skip(str(error))
    monkeypatch.delenv("CROWDTWIN_WEIGHTS", raising=False)
    frames, notes = list(islice(pets.frames(), 12)), []
    monkeypatch.setenv("CROWDTWIN_CACHE", str(tmp_path))
    look_up = socket.getaddrinfo

    def only_loopback(host, *rest, **named):
        assert host == "127.0.0.1"
        return look_up(host, *rest, **named)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    with servers.web_server(servers.sending(b"", 404)) as address:
        monkeypatch.setattr(loading, "RELEASE", address)
        detector = load_detector(notify=notes.append)
    assert len(notes) == 1 and "facebook/detr-resnet-50" in notes[0] and "\n" not in notes[0]
    rows = ours(detector, frames, detector.rate)
    assert [sorted(table[:, 1]) for table in rows.values()] == [[1, 2, 3]] * 3
    assert capfd.readouterr().out == ""
