"""Weights and checkpoints as safetensors, with a kind and a format version in the metadata."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from os import PathLike
from typing import Any

import safetensors.torch
from safetensors import SafetensorError
from torch import Tensor

from crowdtwin.errors import InputError

VERSION = 1

LARGEST = 64_000_000
"""Bytes; weights take 1.5 MB and a checkpoint 4 MB."""


def encode(kind: str, tensors: Mapping[str, Tensor]) -> bytes:
    """The same tensors always give the same bytes."""
    plain = {name: tensor.detach().cpu().contiguous() for name, tensor in tensors.items()}
    # One key, because safetensors writes several in a random order.
    label = json.dumps({"kind": kind, "version": VERSION})
    return safetensors.torch.save(plain, metadata={"crowdtwin": label})


def decode(kind: str, content: bytes, file: str | PathLike[str] | None) -> dict[str, Tensor]:
    """The tensors, if `content` is of this kind and of a version that is understood."""
    other = InputError(
        f"this is not a crowdtwin {kind}, or it is damaged. "
        "Use a file written by `crowdtwin train`.",
        file=file,
    )
    try:
        header = json.loads(content[8 : 8 + int.from_bytes(content[:8], "little")])
        label = json.loads(header["__metadata__"]["crowdtwin"])
        if label["kind"] != kind:
            raise other
        if label["version"] > VERSION:
            raise InputError(
                f"this {kind} has format version {label['version']}, and this crowdtwin reads up "
                f"to {VERSION}. Upgrade crowdtwin.",
                file=file,
            )
        return safetensors.torch.load(content)
    except (ValueError, KeyError, TypeError, RecursionError, SafetensorError) as error:
        raise other from error


def config_label(config: Any) -> str:
    """A training's settings, a dataclass, in the words that checkpoints hash to know their run.

    The text is part of the stored format, and so are the names and order of the fields.
    """
    return f"Recipe({', '.join(f'{key}={value!r}' for key, value in asdict(config).items())})"
