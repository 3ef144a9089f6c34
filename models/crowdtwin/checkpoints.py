"""Keeping a training's state on disk. Its tensor `run` tells one run from another."""

from collections.abc import Mapping
from pathlib import Path

import torch
from torch import Tensor

from crowdtwin import weights_file
from crowdtwin.atomic import atomic_path
from crowdtwin.errors import InputError
from crowdtwin.text import read_bytes


def save(state: Mapping[str, Tensor], checkpoint: Path) -> None:
    """Write the state, whole or not at all."""
    with atomic_path(checkpoint) as scratch:
        scratch.write_bytes(weights_file.encode("checkpoint", state))


def restore(state: Mapping[str, Tensor], checkpoint: Path, *, data: str) -> None:
    """Copy the stored tensors into `state`. `data` is the word for what the run learns from."""
    content = read_bytes(checkpoint, limit=weights_file.LARGEST)
    stored = weights_file.decode("checkpoint", content, checkpoint)
    if stored.keys() != state.keys() or not torch.equal(stored["run"], state["run"]):
        raise InputError(
            f"this checkpoint is from a run with other {data} or options. Repeat that run's "
            "command to finish it, or delete this file to start anew.",
            file=checkpoint,
        )
    for name, tensor in state.items():
        tensor.copy_(stored[name])
