"""Finding people in a picture, with one model for all cameras."""

import os
import threading
import zipfile
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Protocol

import numpy as np

from crowdtwin.atomic import atomic_path
from crowdtwin.cache import cache_folder, fetch
from crowdtwin.errors import CrowdtwinError, InputError, UnavailableError, first_line
from crowdtwin.torch_device import cuda_failure
from crowdtwin.vision.counting.counter import CrowdCounter
from crowdtwin.vision.detection.boxes import Detections, Image
from crowdtwin.vision.detection.detr import REPOSITORY, Detr
from crowdtwin.vision.detection.onnx_export import exported
from crowdtwin.vision.detection.yolo import OpenVinoYolo, UltralyticsYolo

NANO = "yolo26n.pt"
RELEASE = "https://github.com/ultralytics/assets/releases/download/v8.4.0"

YOLO_RATE = 2.5
"""Frames a second that a live camera is looked at with YOLO: one for each step of the twin."""

DETR_RATE = 1.75
"""The same with DETR, which takes about ten times as long over a frame."""


class DetectorBackend(Protocol):
    """A network that finds people."""

    input_size: int
    """Pixels along the longer side of the picture that the network sees."""

    def __call__(self, image: Image) -> Detections: ...


class Detector:
    """A model that any number of threads can share. They are served in the order they asked.

    Its `counter` takes over where a crowd is too dense for it.
    """

    def __init__(
        self, model: DetectorBackend, *, name: str, rate: float, counter: CrowdCounter | None = None
    ) -> None:
        self.counter = counter
        self.name = name
        self.rate = rate
        self.input_size = model.input_size
        self._model = model
        self._queue: deque[object] = deque()
        self._moved = threading.Condition()

    def detect(self, image: Image) -> Detections:
        """The people in `image`."""
        with self._turn():
            return self._model(image)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        # A plain lock lets a busy camera take it again and again while another waits.
        ticket = object()
        try:
            with self._moved:
                self._queue.append(ticket)
                self._moved.wait_for(lambda: self._queue[0] is ticket)
            yield
        finally:
            with self._moved:
                self._queue.remove(ticket)
                self._moved.notify_all()


def load_detector(
    weights: str | os.PathLike[str] | None = None,
    *,
    counter: str | os.PathLike[str] | None = None,
    notify: Callable[[str], None],
) -> Detector:
    """The detector for `weights`, else `CROWDTWIN_WEIGHTS`, else Ultralytics' nano model or DETR.

    Raises `InputError` for weights that do not load, and `UnavailableError` when none were given
    and neither default can be downloaded. For `counter`, see `CrowdCounter.load`.
    """
    heads = CrowdCounter.load(counter, notify=notify)
    if chosen := weights or os.environ.get("CROWDTWIN_WEIGHTS"):
        return _load_yolo(_locate(Path(chosen).expanduser()), heads, notify)
    try:
        return _load_yolo(_official_weights(NANO), heads, notify)
    except UnavailableError as no_yolo:
        notify(f"Ultralytics' {NANO} cannot be downloaded; using the slower {REPOSITORY} instead.")
        try:
            return Detector(Detr(notify), name=REPOSITORY, rate=DETR_RATE, counter=heads)
        except UnavailableError as no_detr:
            raise UnavailableError(
                f"There is no person detector. {no_yolo} {no_detr} "
                "Pass --weights, or set CROWDTWIN_WEIGHTS, to a YOLO model on this machine."
            ) from no_detr


def is_at_hand(weights: str | os.PathLike[str] | None = None) -> bool:
    """Whether `load_detector` has nothing to download."""
    chosen = weights or os.environ.get("CROWDTWIN_WEIGHTS") or cache_folder() / NANO
    return Path(chosen).expanduser().exists()


def _locate(path: Path) -> Path:
    if path.suffix in (".yaml", ".yml"):
        # Ultralytics would build this network with random weights, and find nobody.
        raise InputError("this file holds no trained weights. Give the .pt file.", file=path)
    if path.exists():
        return path.parent if path.suffix == ".xml" else path
    if str(path) == path.name and path.match("yolo*.pt"):
        return _official_weights(path.name)
    raise InputError(
        "there are no weights here. Give --weights or CROWDTWIN_WEIGHTS the path of a YOLO model, "
        f"or an official name such as {NANO}.",
        file=path,
    )


def _official_weights(name: str) -> Path:
    # Ultralytics' downloader writes into the working folder, prints, and retries for minutes.
    target = cache_folder() / name
    if target.is_file():
        return target
    url = f"{RELEASE}/{name}"
    with atomic_path(target) as scratch:
        fetch(url, scratch)
        if not zipfile.is_zipfile(scratch):
            raise UnavailableError(f"{url} did not deliver a whole checkpoint.")
    return target


def _load_yolo(path: Path, counter: CrowdCounter, notify: Callable[[str], None]) -> Detector:
    try:
        model = _yolo_backend(path, notify)
    except InputError as error:
        raise InputError(error.problem, file=path) from None
    except CrowdtwinError:
        raise
    except Exception as error:  # Each runtime has errors of its own for a file it cannot read.
        raise InputError(
            f"these weights cannot be loaded ({first_line(error)}). Give a detection model "
            "that Ultralytics loads, such as a .pt or .onnx file or an OpenVINO folder.",
            file=path,
        ) from error
    return Detector(model, name=path.name, rate=YOLO_RATE, counter=counter)


def _yolo_backend(path: Path, notify: Callable[[str], None]) -> DetectorBackend:
    """The weights on CUDA if they need torch and it works, and else without it."""
    if OpenVinoYolo.can_run(path) or not _has_cuda():
        return _without_cuda(path, notify)
    try:
        return _tried(UltralyticsYolo(path))
    except CrowdtwinError:
        raise
    except Exception as error:  # Not all of CUDA's errors name it. Bad weights fail again below.
        failure = cuda_failure(error)
    if path.suffix == ".engine":
        raise UnavailableError(f"{failure} {path.name} runs on nothing else. Give the .pt file.")
    model = _without_cuda(path, notify, device="cpu")
    runtime = "in OpenVINO" if isinstance(model, OpenVinoYolo) else "on the CPU"
    notify(f"{failure} People are detected {runtime} instead.")
    return model


def _without_cuda(
    path: Path, notify: Callable[[str], None], device: str | None = None
) -> DetectorBackend:
    runnable = path
    if path.suffix == ".pt" and zipfile.is_zipfile(path):
        runnable = exported(path, notify) or path
        if runnable == path:
            notify(f"{path.name} cannot be exported for OpenVINO; trying it in torch.")
    if not OpenVinoYolo.can_run(runnable):
        return _tried(UltralyticsYolo(path, device))
    model = OpenVinoYolo(runnable)
    if model.gives_final_boxes:
        notify(
            f"{path.name} reports only its best boxes, so a crowd that is too dense to count is "
            "flagged less surely. Give the .pt file, or an export without nms or end2end."
        )
    return _tried(model)


def _tried(model: DetectorBackend) -> DetectorBackend:
    model(np.zeros((480, 640, 3), np.uint8))
    return model


def _has_cuda() -> bool:
    if version("torch").endswith("+cpu"):
        return False
    import torch

    return torch.cuda.is_available()
