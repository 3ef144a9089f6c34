"""The trained network behind a plain interface: tracks in, a forecast out."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.atomic import atomic_path
from crowdtwin.clock import FORECAST_STEPS
from crowdtwin.errors import InputError
from crowdtwin.forecast import tensor_file
from crowdtwin.forecast.cases import Timeline
from crowdtwin.forecast.features import features
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.forecast.network import MODES, Network
from crowdtwin.forecast.pasts import MEMORY, SLACK, Pasts, observe
from crowdtwin.text import read_bytes
from crowdtwin.tracks.tracks import Tracks

SHIPPED_WEIGHTS = Path(__file__).with_name("pi-stgcn.safetensors")

BATCH = 512
"""People per pass through the network, few enough for a pass to stay in the processor's cache."""

_KIND = "forecaster"


class _Moment(NamedTuple):
    at: float
    ids: Ints
    xy: Floats
    seen: Bools


class Forecaster:
    """PI-STGCN with its weights. It never changes, so several threads may share one."""

    def __init__(self, network: Network) -> None:
        self._network = network

    @classmethod
    def load(cls, path: str | PathLike[str] | None = None) -> "Forecaster":
        """The weights in a file; by default the shipped ones, trained on ETH/UCY."""
        file = Path(SHIPPED_WEIGHTS if path is None else path)
        return cls._decode(read_bytes(file, limit=tensor_file.LARGEST), file)

    @classmethod
    def from_bytes(cls, content: bytes) -> "Forecaster":
        """The inverse of `to_bytes`."""
        return cls._decode(content, None)

    @classmethod
    def _decode(cls, content: bytes, file: Path | None) -> "Forecaster":
        weights, network = tensor_file.decode(_KIND, content, file), Network()
        shapes = {name: tensor.shape for name, tensor in network.state_dict().items()}
        fits = shapes == {name: tensor.shape for name, tensor in weights.items()}
        if not fits or not all(tensor.isfinite().all() for tensor in weights.values()):
            raise InputError("these forecaster weights are damaged. Train them again.", file=file)
        network.load_state_dict(weights)
        return cls(network)

    def to_bytes(self) -> bytes:
        """The weights as safetensors, with a format version in the metadata."""
        return tensor_file.encode(_KIND, self._network.state_dict())

    def save(self, path: str | PathLike[str]) -> None:
        """Write the weights to a file that `load` reads."""
        with atomic_path(path) as scratch:
            scratch.write_bytes(self.to_bytes())

    def predict(self, tracks: Tracks, *, at: float | None = None) -> Forecast:
        """The next 4.8 s of everyone present at the tracks' last time, or at `at`.

        The tracks may have any rate and gaps. Rows later than `at` are not looked at.
        """
        if at is None:
            at = float(tracks.t.max()) if len(tracks) else 0.0
        return self._forecasts([_Moment(at, *observe(tracks, at))])[0]

    def predict_along(self, tracks: Tracks) -> Iterator[Forecast]:
        """A forecast at each 0.4 s step of the tracks at which someone is present."""
        timeline, waiting, people = Timeline(tracks), [], 0
        for at in timeline.steps().tolist():
            moment = _Moment(at, *observe(timeline.between(at - MEMORY, at + SLACK), at))
            if len(moment.ids):
                waiting.append(moment)
                people += len(moment.ids)
            if people >= BATCH:
                yield from self._forecasts(waiting)
                waiting, people = [], 0
        if waiting:
            yield from self._forecasts(waiting)

    def _forecasts(self, moments: list[_Moment]) -> list[Forecast]:
        pasts = Pasts.concatenate([Pasts.around(moment.xy, moment.seen) for moment in moments])
        ends = np.cumsum([len(moment.ids) for moment in moments])[:-1]
        parts = zip(moments, *(np.split(a, ends) for a in self._from_pasts(pasts)), strict=True)
        return [
            Forecast(at, ids, best + xy[:, -1:], covariance, modes + xy[:, None, -1:], scores)
            for (at, ids, xy, _), best, covariance, modes, scores in parts
        ]

    def _from_pasts(self, pasts: Pasts) -> tuple[Floats, Floats, Floats, Floats]:
        """The arrays of a `Forecast`, with positions relative to each person's last one."""
        shapes = (FORECAST_STEPS, 2), (FORECAST_STEPS, 2, 2), (MODES, FORECAST_STEPS, 2), (MODES,)
        best, covariance, modes, scores = (np.empty((len(pasts), *s), np.float32) for s in shapes)
        for start in range(0, len(pasts), BATCH):
            part = slice(start, start + BATCH)
            best[part], covariance[part], modes[part], scores[part] = self._pass(pasts[part])
        return best, covariance, modes, scores

    @torch.inference_mode()
    def _pass(self, pasts: Pasts) -> tuple[Floats, Floats, Floats, Floats]:
        given = features(torch.from_numpy(pasts.xy), torch.from_numpy(pasts.seen))
        output = self._network(given)
        scores, order = output.logits.softmax(1).sort(dim=1, descending=True)
        modes = output.modes[torch.arange(len(order))[:, None], order]
        widening = self._network.get_buffer("widening")[:, None, None]
        return (
            (output.best @ given.to_floor).numpy(),
            (_covariance(output.spread, given.to_floor) * widening).numpy(),
            (modes.flatten(1, 2) @ given.to_floor).reshape(modes.shape).numpy(),
            scores.numpy(),
        )


def _covariance(spread: Tensor, to_floor: Tensor) -> Tensor:
    """Covariances on the floor from (σx, σy, ρ) in each person's frame."""
    along, across, rho = spread.unbind(-1)
    cos, sin = to_floor[:, 0, :1], to_floor[:, 0, 1:]
    aa, ab, bb = along * along, rho * along * across, across * across
    xx = cos * cos * aa - 2 * cos * sin * ab + sin * sin * bb
    yy = sin * sin * aa + 2 * cos * sin * ab + cos * cos * bb
    xy = cos * sin * (aa - bb) + (cos * cos - sin * sin) * ab
    return torch.stack([xx, xy, xy, yy], dim=-1).unflatten(-1, (2, 2))
