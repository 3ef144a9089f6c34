"""The crowd counter: one model for all cameras, and the choice of scale where nothing gives it."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import cv2
import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.errors import InputError
from crowdtwin.text import read_bytes
from crowdtwin.torch_device import CUDA_ERRORS, cuda_failure
from crowdtwin.vision.counting.backends import OpenVinoDensity, TorchDensity, has_nvidia_driver
from crowdtwin.vision.counting.head_map import HeadMap
from crowdtwin.vision.counting.layers import COARSEST, STRIDE, Weights
from crowdtwin.vision.detection.boxes import Image
from crowdtwin.vision.detection.yolo import PADDING_GREY

SHIPPED = Path(__file__).with_name("counter.onnx")

LARGEST = 1_000_000_000
"""Bytes of a model's file."""

PIXELS = 800 * 608
"""The most pixels of one look, which take under twice the time of YOLO nano on a frame."""

PACKED, PACKED_SHARE = 0.45, 0.35
"""Heads in a cell from which they run together, and the share of a picture's heads that must be
so packed for a closer look."""

CLOSER, MOST_PIXELS = 1.35, 16_000_000
"""The factor of each closer look, and where they end. Enlarging a packed crowd does not help."""


class DensityBackend(Protocol):
    """A network that gives a density map."""

    @property
    def fixed(self) -> tuple[int, int] | None: ...

    def __call__(self, rgb: Image) -> Floats: ...


class CrowdCounter:
    """A density model that any number of threads can share."""

    def __init__(self, backend: DensityBackend, path: Path, weights: Weights | None) -> None:
        self.path, self._backend, self._weights = path, backend, weights
        self._lock = threading.Lock()

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str] | None = None,
        *,
        notify: Callable[[str], None] = lambda message: None,
    ) -> "CrowdCounter":
        """The model in an ONNX file, else that of `CROWDTWIN_COUNTER`, else the shipped one."""
        file = Path(path or os.environ.get("CROWDTWIN_COUNTER") or SHIPPED).expanduser()
        content = read_bytes(file, limit=LARGEST)
        try:
            # Loading ONNX takes most of a second, and OpenVINO needs only the file.
            is_plain = file == SHIPPED and not has_nvidia_driver()
            weights = None if is_plain else _weights_in(content, file)
            counter = cls(_on_cuda(weights, notify) or OpenVinoDensity(file), file, weights)
            counter.heads(np.full((96, 160, 3), 128, np.uint8), 1.0)
        except InputError as error:
            if error.file:
                raise
            raise _no_counter(file, error.problem) from None
        except Exception as error:  # ONNX and OpenVINO have errors of their own for such a file.
            raise _no_counter(file, "it is not an ONNX model, or it is damaged") from error
        return counter

    def weights(self) -> Weights:
        """The weights to train on from."""
        if self._weights is None and self.path == SHIPPED:
            self._weights = _weights_in(SHIPPED.read_bytes(), SHIPPED)
        if self._weights is None:
            raise InputError(
                "only a counter that `crowdtwin train count` wrote can be trained further.",
                file=self.path,
            )
        return self._weights

    def count(self, image: Image) -> HeadMap:
        """The heads in a picture (rows, columns, BGR) of which nothing else is known.

        Where many heads run together, it looks again more closely.
        """
        if not (np.ndim(image) == 3 and image.shape[2] == 3 and image.size) or image.dtype != "u1":
            raise InputError(
                "give a picture as bytes of the shape (rows, columns, 3).", place="image"
            )
        pixels = image.shape[0] * image.shape[1]
        zoom = min(1.0, (PIXELS / pixels) ** 0.5)
        closest = min(1.0, (MOST_PIXELS / pixels) ** 0.5)
        found = self.heads(image, zoom)
        while zoom * CLOSER <= closest + 1e-9 and _is_packed(found):
            zoom *= CLOSER
            found = self.heads(image, zoom)
        return found

    def heads(
        self, image: Image, zoom: float, box: tuple[int, int, int, int] | None = None
    ) -> HeadMap:
        """The heads in a picture, or in a box of it, with the picture scaled by `zoom`."""
        left, top, right, bottom = box = box or (0, 0, image.shape[1], image.shape[0])
        size = input_size(box, zoom)
        method = cv2.INTER_AREA if zoom < 0.6 else cv2.INTER_LINEAR
        scaled = cv2.resize(image[top:bottom, left:right], size, interpolation=method)
        rgb = np.asarray(cv2.cvtColor(scaled, cv2.COLOR_BGR2RGB), np.uint8)
        if not (fixed := self._backend.fixed):
            return HeadMap(self._cells(rgb), box)
        across, down = (-(-whole // tile) for whole, tile in zip(size, fixed, strict=True))
        padded = np.full((down * fixed[1], across * fixed[0], 3), PADDING_GREY, np.uint8)
        padded[: size[1], : size[0]] = rgb
        tiles = [
            [self._cells(t) for t in np.hsplit(row, across)] for row in np.vsplit(padded, down)
        ]
        whole = _resampled(np.block(tiles), padded.shape[1], padded.shape[0])[: size[1], : size[0]]
        return HeadMap(_resampled(whole, size[0] // STRIDE, size[1] // STRIDE), box)

    def _cells(self, rgb: Image) -> Floats:
        try:
            with self._lock:
                output = self._backend(np.ascontiguousarray(rgb))
        except RuntimeError as error:
            reason = f"it fails on a picture of {rgb.shape[1]} × {rgb.shape[0]}"
            raise _no_counter(self.path, reason) from error
        cells = output.reshape(output.shape[-2:]) if _is_one_map(output, rgb) else None
        if cells is None or not np.isfinite(cells).all():
            raise _no_counter(self.path, "it does not give one density map, of the picture's shape")
        return _resampled(cells.clip(0), rgb.shape[1] // STRIDE, rgb.shape[0] // STRIDE)


def input_size(box: tuple[int, int, int, int], zoom: float) -> tuple[int, int]:
    """The width and height at which the network sees a box of a picture."""
    sides = np.subtract(box[2:], box[:2]) * zoom / COARSEST
    width, height = np.maximum(np.rint(sides), 2).astype(int) * COARSEST
    return int(width), int(height)


def _weights_in(content: bytes, file: Path) -> Weights | None:
    """None for a model that is not crowdtwin's own."""
    import onnx

    from crowdtwin.vision.counting import onnx_file

    model = onnx.load_from_string(content)
    return onnx_file.weights_of(model) if onnx_file.is_ours(model, file) else None


def _is_one_map(output: Floats, rgb: Image) -> bool:
    if output.ndim < 2 or output.size != output.shape[-2] * output.shape[-1]:
        return False
    down, across = np.divide(rgb.shape[:2], output.shape[-2:])
    return bool(0.8 < down / across < 1.25 and 0.9 < down < 2 * COARSEST)


def _resampled(cells: Floats, columns: int, rows: int) -> Floats:
    """The map on another grid, with the same sum."""
    if cells.shape == (rows, columns):
        return cells
    spread = cv2.resize(cells, (columns, rows), interpolation=cv2.INTER_AREA)
    return np.asarray(spread * (cells.sum() / max(spread.sum(), 1e-12)), np.float32)


def _is_packed(found: HeadMap) -> bool:
    around = cv2.blur(found.cells, (3, 3))
    return bool(found.cells[around > PACKED].sum() > PACKED_SHARE * max(found.total, 100))


def _on_cuda(weights: Weights | None, notify: Callable[[str], None]) -> DensityBackend | None:
    if weights is None or not has_nvidia_driver():
        return None
    try:
        backend = TorchDensity(weights, "cuda")
        backend(np.zeros((64, 64, 3), np.uint8))
    except (ImportError, *CUDA_ERRORS) as error:
        notify(f"{cuda_failure(error)} Heads are counted in OpenVINO instead.")
        return None
    return backend


def _no_counter(file: Path, reason: str) -> InputError:
    return InputError(
        f"this is no crowd counter: {reason}. Give a file from `crowdtwin train count`, or "
        "another density model in ONNX.",
        file=file,
    )
