import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest

from crowdtwin import InputError, UnavailableError
from crowdtwin.vision.detection import detector as loading
from crowdtwin.vision.detection import detr
from crowdtwin.vision.detection.boxes import Detections
from crowdtwin.vision.detection.detector import Detector, load_detector
from crowdtwin.vision.detection.input_reshape import narrowed
from crowdtwin.vision.detection.no_telemetry import import_openvino, import_ultralytics
from crowdtwin.vision.detection.yolo import UltralyticsYolo
from scenarios.waiting import wait_for
from tests.library.vision import scenes, servers


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CROWDTWIN_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("CROWDTWIN_WEIGHTS", raising=False)
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "cache"


def untrained_checkpoint(path):
    """Ultralytics' nano network with random weights, which sees people in some places."""
    import torch

    torch.manual_seed(0)
    model = import_ultralytics().YOLO(loading.NANO.replace(".pt", ".yaml"))
    model.model.names = {number: f"thing {number}" for number in range(80)} | {0: "person"}
    for name, parameter in model.model.named_parameters():
        if "cv3.2.2.bias" in name:
            parameter.data[0] = 1.0
    model.ckpt = {"train_args": {"task": "detect", "imgsz": 640}}
    model.save(path)
    return path


def test_the_nano_model_is_downloaded_and_exported_once_into_the_cache(
    tmp_path, monkeypatch, capfd
):
    checkpoint, notes = untrained_checkpoint(tmp_path / "built.pt"), []
    with servers.web_server(servers.sending(checkpoint.read_bytes())) as address:
        monkeypatch.setattr(loading, "RELEASE", address)
        load_detector(notify=notes.append)
    assert notes == [f"Exporting {loading.NANO} for OpenVINO. This happens once."]
    load_detector(notify=pytest.fail)

    picture = scenes.picture([(0, 10)], (640, 360))
    exported = load_detector(checkpoint, notify=pytest.fail).detect(picture)
    original = UltralyticsYolo(checkpoint)(picture)
    assert exported.scores.max() == pytest.approx(original.scores.max(), abs=0.01)
    sizes = [np.median(found.boxes[:, 2] - found.boxes[:, 0]) for found in (exported, original)]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.1)
    assert {path.name for path in tmp_path.iterdir()} == {"built.pt", "cache", "work"}
    assert not list((tmp_path / "work").iterdir()) and capfd.readouterr().out == ""


def test_our_decoding_finds_the_boxes_that_ultralytics_does(yolo_weights, pets_video, monkeypatch):
    import cv2

    monkeypatch.setenv("CROWDTWIN_WEIGHTS", str(yolo_weights / "yolo11n.xml"))
    picture = cv2.VideoCapture(str(pets_video)).read()[1]
    both = load_detector(notify=pytest.fail).detect(picture), UltralyticsYolo(yolo_weights)(picture)
    ours, theirs = (np.array(sorted(f.boxes[f.scores > 0.5].tolist())) for f in both)
    assert len(ours) == 3 and ours == pytest.approx(theirs, abs=3)


@pytest.mark.parametrize(("rows", "columns"), [(384, 640), (640, 352)])
def test_a_square_export_is_cut_to_the_picture_and_keeps_its_anchors(yolo_weights, rows, columns):
    core = import_openvino().Core()
    model = narrowed(core.read_model(yolo_weights / "yolo11n.xml"), rows, columns)
    output = core.compile_model(model, "CPU")(np.full((1, 3, rows, columns), 0.5, np.float32))[0]
    cells = np.hstack(
        [
            (np.indices((rows // s, columns // s)).reshape(2, -1)[::-1] + 0.5) * s
            for s in (8, 16, 32)
        ]
    )
    centre, size = output[0, :2], output[0, 2:4]
    assert (np.abs(centre - cells) <= size / 2 + 4).all()


def test_a_network_of_another_build_is_not_cut():
    ov = import_openvino()
    picture = ov.opset13.parameter([1, 3, 640, 640], np.float32)
    assert narrowed(ov.Model([ov.opset13.relu(picture)], [picture]), 384, 640) is None


@pytest.mark.parametrize("content", [b"<html>Sign in to this network</html>", b""])
def test_without_any_detector_the_message_says_what_is_missing(cache, monkeypatch, content):
    def unavailable():
        raise UnavailableError("DETR cannot be downloaded.")

    monkeypatch.setattr(detr, "model_files", unavailable)
    with servers.web_server(servers.sending(content)) as address:
        monkeypatch.setattr(loading, "RELEASE", address)
        with pytest.raises(UnavailableError, match=r"no person detector.*yolo.*DETR.*--weights"):
            load_detector(notify=print)
    assert not list(cache.iterdir())


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("missing.pt", None, "no weights here"),
        ("empty.pt", b"", "cannot be loaded"),
        ("notes.txt", b"hello", "cannot be loaded"),
        ("layers.yaml", b"nc: 80", "no trained weights"),
    ],
)
def test_weights_that_do_not_load_are_refused_by_name(tmp_path, name, content, said):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{said}"):
        load_detector(tmp_path / name, notify=print)


def test_a_model_without_people_is_refused(yolo_weights, tmp_path):
    copy = shutil.copytree(yolo_weights, tmp_path / "cats", copy_function=shutil.copyfile)
    metadata = copy / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("0: person", "0: tiger"))
    with pytest.raises(InputError, match="no class for people"):
        load_detector(copy, notify=print)


def test_loading_and_running_yolo_reports_to_no_one(yolo_weights, tmp_path):
    program = f"""
import os, sys
def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "os.fork", "urllib.Request"):
        os._exit(3)
sys.addaudithook(watch)
from crowdtwin.vision.detection.detector import load_detector
load_detector({str(yolo_weights)!r}, notify=print)
assert not {{"torch", "ultralytics"}} & set(sys.modules) and not sys.modules["openvino_telemetry"]
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, check=False)
    assert (run.returncode, run.stdout) == (0, b""), run.stderr


def test_cameras_take_turns_at_the_detector():
    served, free = [], threading.Event()

    def model(camera):
        free.wait(30)
        served.append(camera)
        return Detections.from_arrays([], [])

    model.input_size = 640
    shared = Detector(model, name="turns", rate=2.5)
    cameras = [
        threading.Thread(target=lambda c=camera: [shared.detect(c) for _ in range(3)])
        for camera in range(3)
    ]
    for waiting, thread in enumerate(cameras, 1):
        thread.start()
        wait_for(lambda waiting=waiting: len(shared._queue) == waiting)
    free.set()
    for thread in cameras:
        thread.join()
    assert served[:3] == [0, 1, 2] and sorted(served) == [0, 0, 0, 1, 1, 1, 2, 2, 2]
