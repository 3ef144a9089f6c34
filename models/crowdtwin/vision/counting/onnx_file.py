"""The counter's file: an ONNX model in 8-bit integers, which also gives its weights back."""

import json
from collections.abc import Mapping
from os import PathLike

import numpy as np
import onnx
from onnx import helper, numpy_helper

from crowdtwin.arrays import Floats
from crowdtwin.errors import InputError
from crowdtwin.vision.counting.layers import INPUT, LAYERS, OUTPUT, Layer, Weights

LABEL, KIND, VERSION = "crowdtwin", "counter", 1

WEIGHT_STEPS = 63
"""Seven bits, since processors without VNNI add pairs of products in 16 bits, which 8 overflow."""

INPUT_RANGE = 2.64
"""The largest value of a normalised pixel."""


def encode(weights: Weights, ranges: Mapping[str, float], means: Mapping[str, Floats]) -> bytes:
    """The model, given the largest value and each channel's mean in the output of every layer.

    The means let each bias make up for what rounding the kernels changes on average.
    """
    graph = _Graph()
    names = {INPUT: graph.quantised(INPUT, INPUT_RANGE / 127, np.int8)}
    for layer in LAYERS:
        output = graph.layer(layer, *weights[layer.name], names, means[layer.source])
        if layer.rectified and layer.name != LAYERS[-1].source:
            output = graph.quantised(output, max(ranges[layer.name], 1e-6) / 255, np.uint8)
        names[layer.name] = graph.resampled(layer, output)
    graph.nodes.append(helper.make_node("Softplus", [names[LAYERS[-1].name]], [OUTPUT]))
    ends = [
        [helper.make_tensor_value_info(INPUT, onnx.TensorProto.FLOAT, [1, 3, "height", "width"])],
        [helper.make_tensor_value_info(OUTPUT, onnx.TensorProto.FLOAT, [1, 1, "rows", "columns"])],
    ]
    model = helper.make_model(
        helper.make_graph(graph.nodes, KIND, ends[0], ends[1], graph.constants),
        opset_imports=[helper.make_opsetid("", 13)],
        ir_version=8,
    )
    helper.set_model_props(model, {LABEL: json.dumps({"kind": KIND, "version": VERSION})})
    return model.SerializeToString()


def is_ours(model: onnx.ModelProto, file: str | PathLike[str]) -> bool:
    """Whether `crowdtwin train count` wrote the model. Raises `InputError` for a later format."""
    label = next((note.value for note in model.metadata_props if note.key == LABEL), "{}")
    try:
        version = int(json.loads(label)["version"])
    except (ValueError, KeyError, TypeError):
        return False
    if version > VERSION:
        raise InputError(
            f"this counter has format version {version}, and this crowdtwin reads up to "
            f"{VERSION}. Upgrade crowdtwin.",
            file=file,
        )
    return True


def weights_of(model: onnx.ModelProto) -> Weights:
    """The weights in a model that `encode` wrote."""
    stored = {tensor.name: numpy_helper.to_array(tensor) for tensor in model.graph.initializer}
    return {
        name: (
            stored[f"{name}.kernel"] * stored[f"{name}.step"][:, None, None, None],
            stored[f"{name}.bias"],
        )
        for name in (layer.name for layer in LAYERS)
    }


class _Graph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def layer(
        self, layer: Layer, kernel: Floats, bias: Floats, names: Mapping[str, str], mean: Floats
    ) -> str:
        step = np.maximum(np.abs(kernel).max(axis=(1, 2, 3)), 1e-9) / WEIGHT_STEPS
        whole = np.rint(kernel / step[:, None, None, None])
        bias = bias + (kernel - whole * step[:, None, None, None]).sum(axis=(2, 3)) @ mean
        kernels = self._node(
            "DequantizeLinear",
            self._constant(whole.astype(np.int8), f"{layer.name}.kernel"),
            self._constant(step.astype(np.float32), f"{layer.name}.step"),
            self._constant(np.zeros(len(step), np.int8)),
            axis=0,
        )
        output = self._node(
            "Conv",
            *(names[layer.source], kernels),
            self._constant(bias.astype(np.float32), f"{layer.name}.bias"),
            strides=[layer.stride] * 2,
            pads=[layer.kernel // 2] * 4,
        )
        output = self._node("Add", output, names[layer.skip]) if layer.skip else output
        return self._node("Relu", output) if layer.rectified else output

    def resampled(self, layer: Layer, source: str) -> str:
        if layer.then == "pool":
            return self._node("MaxPool", source, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
        if layer.then == "double":
            factors = self._constant(np.array([1, 1, 2, 2], np.float32))
            return self._node("Resize", source, "", factors, mode="linear")
        return source

    def quantised(self, source: str, step: float, kind: type) -> str:
        scale = self._constant(np.array(step, np.float32)), self._constant(np.zeros((), kind))
        return self._node("DequantizeLinear", self._node("QuantizeLinear", source, *scale), *scale)

    def _node(self, operator: str, *inputs: str, **attributes: int | str | list[int]) -> str:
        name = f"{operator}{len(self.nodes)}"
        node = helper.make_node(operator, inputs, [name])
        node.attribute.extend(helper.make_attribute(*pair) for pair in attributes.items())
        self.nodes.append(node)
        return name

    def _constant(self, values: np.ndarray, name: str = "") -> str:
        self.constants.append(numpy_helper.from_array(values, name or f"c{len(self.constants)}"))
        return self.constants[-1].name
