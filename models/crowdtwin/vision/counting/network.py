"""The counter's network in torch: for training, and for counting on an NVIDIA or Apple GPU."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from crowdtwin.vision.counting import winograd
from crowdtwin.vision.counting.layers import DEVIATION, INPUT, LAYERS, MEAN, Layer, Weights

FEWEST_FOR_WINOGRAD = 64 * 128
"""Input times output channels, below which its transforms cost more than it saves."""


class Network(nn.Module):
    """From normalised pictures to the expected heads in each cell."""

    def __init__(self, weights: Weights) -> None:
        super().__init__()
        kernels, biases = zip(*(weights[layer.name] for layer in LAYERS), strict=True)
        self.kernels = nn.ParameterList(torch.tensor(k, dtype=torch.float32) for k in kernels)
        self.biases = nn.ParameterList(torch.tensor(b, dtype=torch.float32) for b in biases)

    def weights(self) -> Weights:
        """A copy of the weights, as arrays."""
        return {
            layer.name: (kernel.detach().cpu().numpy().copy(), bias.detach().cpu().numpy().copy())
            for layer, kernel, bias in zip(LAYERS, self.kernels, self.biases, strict=True)
        }

    def features(self, pictures: Tensor) -> dict[str, Tensor]:
        """The input and the output of every layer."""
        features = {INPUT: pictures}
        for layer, kernel, bias in zip(LAYERS, self.kernels, self.biases, strict=True):
            features[layer.name] = apply(layer, kernel, bias, features)
        return features

    def forward(self, pictures: Tensor) -> Tensor:
        return heads(self.features(pictures))


def heads(features: dict[str, Tensor]) -> Tensor:
    """The network's output, from its `features`."""
    return functional.softplus(features[LAYERS[-1].name])


def apply(layer: Layer, kernel: Tensor, bias: Tensor, features: dict[str, Tensor]) -> Tensor:
    """The output of one layer, in its input's type. The last layer's is always float32."""
    source = features[layer.source].float() if layer is LAYERS[-1] else features[layer.source]
    kernel, bias = kernel.to(source.dtype), bias.to(source.dtype)
    is_tiled = not (source.shape[2] % winograd.TILE or source.shape[3] % winograd.TILE)
    is_wide = kernel.shape[0] * kernel.shape[1] >= FEWEST_FOR_WINOGRAD
    # In bfloat16, Winograd's transforms would lose too many digits.
    is_exact = source.is_cpu and source.dtype == torch.float32
    if is_exact and (layer.kernel, layer.stride) == (3, 1) and is_tiled and is_wide:
        output = winograd.convolve(source, kernel) + bias[:, None, None]
    else:
        output = functional.conv2d(source, kernel, bias, layer.stride, layer.kernel // 2)
    if layer.skip:
        output += features[layer.skip]
    if layer.then == "pool":
        output = functional.max_pool2d(output, 3, 2, 1)
    if layer.rectified:
        output = output.relu_()
    if layer.then == "double":
        output = functional.interpolate(output, scale_factor=2, mode="bilinear")
    return output


def as_input(pictures: np.ndarray, device: torch.device | str = "cpu") -> Tensor:
    """Frames of shape (n, rows, columns, 3) as the network takes them."""
    normalised = (pictures[..., ::-1] - MEAN) / DEVIATION
    return torch.from_numpy(normalised).to(device).permute(0, 3, 1, 2)
