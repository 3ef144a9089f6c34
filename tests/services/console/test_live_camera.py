"""The main job, whole: real video from a real RTSP server, through `run`, to the browser."""

import re
import time
import urllib.request
from itertools import islice

import grpc
import numpy as np
import pytest
import yaml

from crowdtwin_services.wire import pb
from crowdtwin_services.wire.v1.services_pb2_grpc import FusionStub, PerceptionStub
from scenarios import pets, tampering
from tests.library.vision import servers
from tests.services.console.running import running_site
from tests.services.console.screens import assert_in_view, banner, floor

expect = pytest.importorskip("playwright.sync_api").expect

PLAZA = pb.SiteRequest(site="plaza")


class Lens:
    """What the camera is given: the empty plaza, then the video at life's speed, or a cover."""

    def __init__(self):
        frames = islice(pets.frames(), 0, 252)
        pictures = [frame.picture() for frame in frames if frame.number >= 140]
        self._empty = np.median(pictures[::8], axis=0).astype(np.uint8)
        self._to_and_fro = pictures + pictures[::-1]
        self.people_since, self.is_covered = None, False

    def __call__(self):
        if self.is_covered:
            return tampering.with_clock(np.full_like(self._empty, 12), time.time() % 60)
        if self.people_since is None:
            return self._empty
        number = int((time.monotonic() - self.people_since) * pets.FPS)
        return self._to_and_fro[number % len(self._to_and_fro)]


def running(folder, source, weights):
    """The plaza, whose one zone warns of the second person."""
    site = yaml.safe_load(pets.PLAZA.read_text()) | {
        "zones": {"road": {"area": [[-14, -12], [0, -10], [0, 0], [-12, 0]], "threshold": 0.01}},
        "cameras": {"pole": pets.camera(source=source, fps=None, size=(768, 576))},
        "advice": {"horizon": 60, "learn": False},
    }
    return running_site(folder, site, weights)


def faults_in_prometheus(url):
    metrics = urllib.request.urlopen(f"{url}/metrics").read().decode()
    return re.findall(r'crowdtwin_camera_fault{.*reason="(\w+)".*} 1', metrics)


def test_a_live_camera_is_followed_through_a_warning_a_covered_lens_and_its_recovery(
    page, tmp_path, pets_video, yolo_weights
):
    lens, state, alarmed = Lens(), banner(page, "plaza"), re.compile("warning|over")
    with (
        servers.rtsp_camera(lens, size=(768, 576)) as camera,
        running(tmp_path, f"rtsp://127.0.0.1:{camera.port}/hall", yolo_weights) as (url, address),
        grpc.insecure_channel(address) as channel,
    ):
        page.goto(f"{url}/#/live?site=plaza")
        expect(state).to_have_attribute("data-level", "clear", timeout=120_000)
        assert_in_view(state, floor(page, "plaza"))

        lens.people_since = time.monotonic()
        expect(state).to_have_attribute("data-level", alarmed)
        expect(state).to_contain_text("Road")
        expect(page.get_by_role("img", name="Camera preview")).to_be_visible()

        lens.is_covered = True
        expect(state).to_contain_text("No data from camera Pole: the picture shows no scene")
        expect(state).to_have_attribute("data-level", "no-data")
        assert_in_view(state, floor(page, "plaza"))
        [status] = PerceptionStub(channel).ListCameras(PLAZA).cameras
        assert (status.up, status.fault) == (False, "covered")
        assert FusionStub(channel).GetTracks(PLAZA).zones[0].sight == pb.Sight.SIGHT_NO_DATA
        assert faults_in_prometheus(url) == ["covered"]

        lens.is_covered = False
        expect(state).to_have_attribute("data-level", alarmed)
        expect(state).not_to_contain_text("camera Pole")
        assert PerceptionStub(channel).ListCameras(PLAZA).cameras[0].up
    stored = b"".join(file.read_bytes() for file in (tmp_path / "crowdtwin-data").glob("log*"))
    assert b"scenes" in stored and b"JFIF" not in stored
