"""The counter's first weights: ImageNet's ResNet-18 with half of each block's channels pruned.

Channels are chosen greedily, and the next convolution is refitted by least squares so that it
gives what it gave before (He, Zhang and Sun 2017).
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from crowdtwin.errors import UnavailableError
from crowdtwin.vision.counting.layers import HEAD, INPUT, LAYERS, Layer, Weights
from crowdtwin.vision.counting.network import apply

BACKBONE = "timm/resnet18.a1_in1k"

FIRST_LOGIT = -4.0
"""An untrained cell expects 0.018 heads, about the mean of the training pictures."""

RIDGE = 1e-3


@torch.no_grad()
def pruned_backbone(pictures: Tensor, seed: int) -> Weights:
    """Weights to start training from. `pictures` show what the channels are needed for."""
    resnet, random = _download(), torch.Generator().manual_seed(seed)
    weights = {"stem": _folded(*map(resnet.get_submodule, ("conv1", "bn1")))}
    features = {INPUT: pictures}
    for layer in LAYERS:
        block, _, part = layer.name.rpartition(".")
        source = features[layer.source]
        if layer in HEAD:
            weights[layer.name] = _untrained(layer, source, random)
        elif part == "downsample":
            weights[layer.name] = _folded(*resnet.get_submodule(layer.name).children())
        elif part == "conv1":
            weights[layer.name], weights[block] = _pruned(
                resnet.get_submodule(block), layer, source
            )
        features[layer.name] = apply(layer, *weights[layer.name], features)
    return {name: (kernel.numpy(), bias.numpy()) for name, (kernel, bias) in weights.items()}


def _download() -> nn.Module:
    import timm

    try:
        return timm.create_model(f"hf-hub:{BACKBONE}", pretrained=True).eval()
    except Exception as error:  # The hub's client has errors of its own for each way to fail.
        raise UnavailableError(
            f"{BACKBONE} cannot be downloaded from Hugging Face ({type(error).__name__}). "
            "Without --from-scratch, training needs no download."
        ) from error


def _folded(convolution: nn.Module, norm: nn.Module) -> tuple[Tensor, Tensor]:
    assert isinstance(convolution, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d)
    fused = nn.utils.fuse_conv_bn_eval(convolution, norm)
    assert fused.bias is not None
    return fused.weight.detach(), fused.bias.detach()


def _untrained(layer: Layer, source: Tensor, random: torch.Generator) -> tuple[Tensor, Tensor]:
    """Random kernels, scaled so that the output is centred and has a deviation of a half."""
    kernel = torch.randn(layer.channels, source.shape[1], *[layer.kernel] * 2, generator=random)
    output = functional.conv2d(source, kernel, None, layer.stride, layer.kernel // 2)
    scale = 0.5 / output.std(dim=(0, 2, 3))
    bias = FIRST_LOGIT * (layer == HEAD[-1]) - output.mean(dim=(0, 2, 3)) * scale
    return kernel * scale[:, None, None, None], bias


def _pruned(block: nn.Module, inner: Layer, source: Tensor) -> list[tuple[Tensor, Tensor]]:
    (first, first_bias), (second, second_bias) = (
        _folded(block.get_submodule(f"conv{n}"), block.get_submodule(f"bn{n}")) for n in (1, 2)
    )
    middle = functional.conv2d(source, first, first_bias, inner.stride, 1).relu()
    kept = _most_telling(middle, second, inner.channels)
    size = 9 * len(kept) + 1
    gram, moment = torch.zeros(size, size).double(), torch.zeros(size, len(second)).double()
    for one in middle[:, None]:
        patches = functional.pad(functional.unfold(one[:, kept], 3, padding=1)[0], (0, 0, 0, 1))
        patches[-1] = 1
        gram += patches @ patches.T
        moment += patches @ functional.conv2d(one, second, second_bias, 1, 1)[0].flatten(1).T
    fitted = torch.linalg.solve(gram + (RIDGE * gram.diag() + 1e-6).diag(), moment).float()
    kernel = fitted[:-1].T.reshape(len(second), len(kept), 3, 3)
    # Channels of equal spread share the steps of the quantised tensor evenly.
    spread = middle[:, kept].std(dim=(0, 2, 3)).clamp(min=1e-3)
    return [
        (first[kept] / spread[:, None, None, None], first_bias[kept] / spread),
        (kernel * spread[:, None, None], fitted[-1]),
    ]


def _most_telling(middle: Tensor, second: Tensor, count: int) -> list[int]:
    """The channels that in turn explain most of what the `second` convolution makes of them all."""
    covariance = middle.transpose(0, 1).flatten(1).cov().double()
    influence = torch.einsum("oikl,ojkl->ij", second, second).double()
    kept: list[int] = []
    for _ in range(count):
        gain = ((covariance @ influence) * covariance).sum(dim=1) / (covariance.diag() + 1e-6)
        gain[kept] = -1
        kept.append(int(gain.argmax()))
        column = covariance[kept[-1]]
        covariance = covariance - torch.outer(column, column) / (column[kept[-1]] + 1e-12)
    return kept
