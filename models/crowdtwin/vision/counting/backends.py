"""Running a density model: in OpenVINO, or in torch where there is an NVIDIA GPU."""

import ctypes
from pathlib import Path
from typing import Any

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.errors import InputError
from crowdtwin.vision.counting.layers import DEVIATION, MEAN, Weights
from crowdtwin.vision.detection.boxes import Image
from crowdtwin.vision.detection.no_telemetry import import_openvino
from crowdtwin.vision.detection.openvino_device import compiled


class OpenVinoDensity:
    """Any ONNX model from one normalised RGB picture to a map that adds up to the count."""

    def __init__(self, path: Path) -> None:
        ov = import_openvino()
        core = ov.Core()
        model = core.read_model(path)
        one, three = ov.Dimension(1), ov.Dimension(3)
        shape = list(model.inputs[0].partial_shape) if len(model.inputs) == 1 else []
        if len(shape) != 4 or not (shape[0].compatible(one) and shape[1].compatible(three)):
            raise InputError("it does not take one picture of the shape 1 × 3 × height × width")
        self.fixed = None
        """The width and height of the input, if the model takes no other."""

        if shape[2].is_static and shape[3].is_static:
            self.fixed = shape[3].get_length(), shape[2].get_length()
        model.reshape(ov.PartialShape([one, three, *shape[2:]]))
        steps = ov.preprocess.PrePostProcessor(model)
        steps.input().tensor().set_element_type(ov.Type.u8).set_layout(ov.Layout("NHWC"))
        steps.input().model().set_layout(ov.Layout("NCHW"))
        floats = steps.input().preprocess().convert_element_type(ov.Type.f32)
        floats.mean(MEAN.tolist()).scale(DEVIATION.tolist())
        self._request: Any = compiled(core, steps.build()).create_infer_request()

    def __call__(self, rgb: Image) -> Floats:
        return np.asarray(self._request.infer([rgb[None]], share_inputs=True)[0], np.float32)


class TorchDensity:
    """crowdtwin's own network, on a device of torch's."""

    fixed = None

    def __init__(self, weights: Weights, device: str) -> None:
        from crowdtwin.vision.counting.network import Network

        self._network, self._device = Network(weights).to(device).requires_grad_(False), device

    def __call__(self, rgb: Image) -> Floats:
        from crowdtwin.vision.counting.network import as_input

        heads = self._network(as_input(rgb[None, ..., ::-1], self._device))
        return np.asarray(heads.cpu().numpy(), np.float32)


def has_nvidia_driver() -> bool:
    """Whether CUDA may be there. Asking torch would take seconds, and needs torch."""
    for library in ("libcuda.so.1", "nvcuda.dll"):
        try:
            return bool(ctypes.CDLL(library).cuInit(0) == 0)
        except OSError:
            continue
    return False
