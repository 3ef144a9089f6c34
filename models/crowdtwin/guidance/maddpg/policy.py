"""A trained evacuation policy, and its file."""

from dataclasses import dataclass
from functools import cache
from os import PathLike
from pathlib import Path

import torch

from crowdtwin import weights_file
from crowdtwin.arrays import Floats
from crowdtwin.atomic import atomic_path
from crowdtwin.errors import InputError
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.guidance.maddpg.networks import Networks
from crowdtwin.guidance.maddpg.team import SIZE
from crowdtwin.text import read_bytes

SHIPPED = Path(__file__).with_name("pi-maddpg.safetensors")
SHIPPED_WITHOUT_FORECASTS = Path(__file__).with_name("maddpg.safetensors")

_KIND = "guidance policy"


@dataclass(frozen=True, eq=False)
class Policy:
    """The actor, with its critic so that training can go on. Several threads may share one."""

    networks: Networks
    uses_forecasts: bool
    """True for PI-MADDPG, false for MADDPG."""

    @classmethod
    def untrained(cls, *, uses_forecasts: bool, seed: int) -> "Policy":
        """Random weights, with which guides all but stand still."""
        return cls(Networks.seeded(SIZE, seed), uses_forecasts)

    @classmethod
    def load(cls, path: str | PathLike[str] | None = None) -> "Policy":
        """The policy in a file; by default the shipped PI-MADDPG."""
        file = Path(SHIPPED if path is None else path)
        return cls._decode(read_bytes(file, limit=weights_file.LARGEST), file)

    @classmethod
    def from_bytes(cls, content: bytes) -> "Policy":
        """The inverse of `to_bytes`."""
        return cls._decode(content, None)

    @classmethod
    def _decode(cls, content: bytes, file: Path | None) -> "Policy":
        stored = weights_file.decode(_KIND, content, file)
        networks = Networks.seeded(SIZE, 0)
        shapes = {name: tensor.shape for name, tensor in cls(networks, True)._tensors().items()}
        fits = shapes == {name: tensor.shape for name, tensor in stored.items()}
        if not fits or not all(tensor.float().isfinite().all() for tensor in stored.values()):
            raise InputError("this guidance policy is damaged. Train it again.", file=file)
        uses_forecasts = bool(stored.pop("uses_forecasts"))
        networks.load_state_dict(stored)
        return cls(networks, uses_forecasts)

    def to_bytes(self) -> bytes:
        """Safetensors, with a format version in the metadata."""
        return weights_file.encode(_KIND, self._tensors())

    def save(self, path: str | PathLike[str]) -> None:
        """Write a file that `load` reads."""
        with atomic_path(path) as scratch:
            scratch.write_bytes(self.to_bytes())

    def act(self, observations: Floats) -> Floats:
        """The guides' actions for the observations of a `Team`."""
        return self.networks.act(observations)

    def forecaster(self, preferred: Forecaster | None = None) -> Forecaster | None:
        """What this policy observes with: none, the `preferred` one, or the shipped one."""
        return (preferred or _shipped_forecaster()) if self.uses_forecasts else None

    def _tensors(self) -> dict[str, torch.Tensor]:
        return self.networks.state_dict() | {"uses_forecasts": torch.tensor(self.uses_forecasts)}


_shipped_forecaster = cache(Forecaster.load)
