"""The counter's network as a table, from which both the torch and the ONNX form are made.

It is ResNet-18 up to its third stage with the inside of each block pruned, a coarse branch for
context, and a head that gives the expected number of heads in each cell of 8 × 8 pixels.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from crowdtwin.arrays import Floats

INPUT, OUTPUT = "image", "heads"

STRIDE = 8
"""Pixels along a cell of the output."""

COARSEST = 32
"""Pixels; the input's sides are multiples of this."""

MEAN, DEVIATION = np.array([[123.675, 116.28, 103.53], [58.395, 57.12, 57.375]], np.float32)
"""ImageNet's statistics of red, green and blue, by which the input is normalised."""

Weights = dict[str, tuple[Floats, Floats]]
"""Each layer's kernels and biases."""


@dataclass(frozen=True)
class Layer:
    """A convolution of `source`, plus `skip`, rectified and then resampled."""

    name: str
    source: str
    channels: int
    kernel: int = 3
    stride: int = 1
    skip: str = ""
    rectified: bool = True
    then: Literal["", "pool", "double"] = ""


def _block(name: str, source: str, inner: int, outer: int, stride: int = 1) -> list[Layer]:
    shortcut = Layer(f"{name}.downsample", source, outer, 1, stride, rectified=False)
    return [
        *([shortcut] if stride > 1 else []),
        Layer(f"{name}.conv1", source, inner, 3, stride),
        Layer(name, f"{name}.conv1", outer, skip=shortcut.name if stride > 1 else source),
    ]


EARLY = [
    Layer("stem", INPUT, 64, 7, 2, then="pool"),
    *_block("layer1.0", "stem", 32, 64),
    *_block("layer1.1", "layer1.0", 32, 64),
]
"""Edges and colours. Training leaves them as ImageNet made them, and is a third faster so."""

LATE = [
    *_block("layer2.0", "layer1.1", 64, 128, 2),
    *_block("layer2.1", "layer2.0", 64, 128),
    *_block("layer3.0", "layer2.1", 128, 256, 2),
    *_block("layer3.1", "layer3.0", 128, 256),
]

HEAD = [
    Layer("context.0", "layer3.1", 96, 3, 2),
    Layer("context.1", "context.0", 96, rectified=False, then="double"),
    Layer("coarse.0", "layer3.1", 96, 1, skip="context.1"),
    Layer("coarse.1", "coarse.0", 64, 1, rectified=False, then="double"),
    Layer("fine.0", "layer2.1", 64, 1, skip="coarse.1"),
    Layer("fine.1", "fine.0", 32),
    Layer("logit", "fine.1", 1, 1, rectified=False),
]
"""The softplus of the last layer is the output."""

LAYERS = [*EARLY, *LATE, *HEAD]
