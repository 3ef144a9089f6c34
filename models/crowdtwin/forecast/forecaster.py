"""The trained network behind a plain interface: tracks in, a forecast out."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from crowdtwin import weights_file
from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.atomic import atomic_path
from crowdtwin.clock import FORECAST_STEPS
from crowdtwin.errors import InputError
from crowdtwin.forecast.features import features
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.forecast.habits import Habits
from crowdtwin.forecast.histories import Histories, observe
from crowdtwin.forecast.network import MODES, Network, departures
from crowdtwin.forecast.online_habits import OnlineHabits
from crowdtwin.forecast.samples import Timeline
from crowdtwin.text import read_bytes
from crowdtwin.tracks.tracks import Tracks

SHIPPED_WEIGHTS = Path(__file__).with_name("pi-stgcn.safetensors")

BATCH = 512
"""People per pass through the network, few enough for a pass to stay in the processor's cache."""

_KIND = "forecaster"


class Answers(NamedTuple):
    """The arrays of a `Forecast`, with positions relative to each person's last one."""

    best: Floats
    covariance: Floats
    modes: Floats
    scores: Floats

    def shift(self, departures: Floats) -> None:
        """Move the best guesses and the modes alike."""
        self.best[:] += departures
        self.modes[:] += departures[:, None]


class _Moment(NamedTuple):
    at: float
    ids: Ints
    xy: Floats
    seen: Bools

    def forecast(self, answers: Answers) -> Forecast:
        best, modes = _placed(answers.best, self.xy), _placed(answers.modes, self.xy)
        return Forecast(self.at, self.ids, best, answers.covariance, modes, answers.scores)


class _LevelsApart:
    """Tracks with their levels side by side, so that nobody has a neighbour on another."""

    def __init__(self, tracks: Tracks) -> None:
        self.tracks, self._west, self._width = tracks, 0.0, 0.0
        if tracks.level_numbers is not None and len(tracks):
            west, east = np.nanmin(tracks.xy[:, 0]) - 500, np.nanmax(tracks.xy[:, 0]) + 500
            self._west, self._width = float(west), float(east - west)
            xy = tracks.xy + np.outer(tracks.level_numbers, (self._width, 0))
            self.tracks = Tracks(tracks.ids, tracks.t, xy)

    def back(self, moment: _Moment) -> _Moment:
        if not self._width:
            return moment
        levels = (moment.xy[:, -1:, :1] - self._west) // self._width
        return moment._replace(xy=moment.xy - levels * (self._width, 0))


class Forecaster:
    """PI-STGCN with its weights. It never changes, so several threads may share one."""

    def __init__(self, network: Network, habits: Habits | None = None) -> None:
        self._network = network
        self._habits = Habits.none() if habits is None else habits

    @classmethod
    def load(cls, path: str | PathLike[str] | None = None) -> "Forecaster":
        """The weights in a file; by default the shipped ones, trained on ETH/UCY."""
        file = Path(SHIPPED_WEIGHTS if path is None else path)
        return cls._decode(read_bytes(file, limit=weights_file.LARGEST), file)

    @classmethod
    def from_bytes(cls, content: bytes) -> "Forecaster":
        """The inverse of `to_bytes`."""
        return cls._decode(content, None)

    @classmethod
    def _decode(cls, content: bytes, file: Path | None) -> "Forecaster":
        stored, network = weights_file.decode(_KIND, content, file), Network()
        notes = stored.get("habits.states", torch.empty(0)).shape[:1]
        shapes = {name: tuple(tensor.shape) for name, tensor in network.state_dict().items()}
        shapes |= {"habits.states": (*notes, 4), "habits.departures": (*notes, FORECAST_STEPS, 2)}
        fits = notes and shapes == {name: tuple(tensor.shape) for name, tensor in stored.items()}
        if not fits or not all(
            t.is_floating_point() and t.isfinite().all() for t in stored.values()
        ):
            raise InputError("these forecaster weights are damaged. Train them again.", file=file)
        network.load_state_dict(stored, strict=False)
        return cls(network, Habits.from_tensors(stored))

    def to_bytes(self) -> bytes:
        """The weights as safetensors, with a format version in the metadata."""
        return weights_file.encode(_KIND, self._network.state_dict() | self._habits.tensors())

    def save(self, path: str | PathLike[str]) -> None:
        """Write the weights to a file that `load` reads."""
        with atomic_path(path) as scratch:
            scratch.write_bytes(self.to_bytes())

    def predict(
        self, tracks: Tracks, *, at: float | None = None, only: ArrayLike | None = None
    ) -> Forecast:
        """The next 4.8 s of everyone present at the tracks' last time, or at `at`.

        The tracks may have any rate and gaps. Rows later than `at` are not looked at. With
        levels, each person is forecast on the level where they are, among those who are there.
        With the ids of `only` some, the others count as neighbours and get no forecast.
        """
        if at is None:
            at = float(tracks.t.max()) if len(tracks) else 0.0
        levels = _LevelsApart(tracks)
        moment = _Moment(at, *observe(levels.tracks, at))
        histories = Histories.around(moment.xy, moment.seen)
        if only is not None:
            rows = np.isin(moment.ids, only)
            moment = _Moment(at, moment.ids[rows], moment.xy[rows], moment.seen[rows])
            histories = histories[rows]
        return levels.back(moment).forecast(self.predict_histories(histories))

    def predict_along(self, tracks: Tracks, *, habits: bool = True) -> Iterator[Forecast]:
        """A forecast at each 0.4 s step of the tracks at which someone is present.

        With `habits`, each also draws on where earlier people of these tracks went from the same
        place. Without, each is what `predict` gives. None looks at a later row.
        """
        levels = _LevelsApart(tracks)
        timeline = Timeline(levels.tracks)
        watcher = OnlineHabits(timeline, self._habits)
        for moments in _batches(timeline):
            histories = Histories.concatenate(
                [Histories.around(moment.xy, moment.seen) for moment in moments]
            )
            whole, stop = (
                self._network_answers(histories) if habits else self.predict_histories(histories),
                0,
            )
            for moment in moments:
                start, stop = stop, stop + len(moment.ids)
                own = Answers(*(array[start:stop] for array in whole))
                if habits:
                    own.shift(watcher.expected(moment.at, moment.ids, moment.xy[:, -1], own.best))
                yield levels.back(moment).forecast(own)

    def predict_histories(self, histories: Histories) -> Answers:
        """The forecasts of histories that are already cut out."""
        answers = self._network_answers(histories)
        if len(self._habits):
            answers.shift(self._habits.expected(histories.here, answers.best))
        return answers

    def _network_answers(self, histories: Histories) -> Answers:
        shapes = (FORECAST_STEPS, 2), (FORECAST_STEPS, 2, 2), (MODES, FORECAST_STEPS, 2), (MODES,)
        best, covariance, modes, scores = (
            np.empty((len(histories), *s), np.float32) for s in shapes
        )
        for start in range(0, len(histories), BATCH):
            part = slice(start, start + BATCH)
            best[part], covariance[part], modes[part], scores[part] = self._pass(histories[part])
        return Answers(best, covariance, modes, scores)

    @torch.inference_mode()
    def _pass(self, histories: Histories) -> tuple[Floats, Floats, Floats, Floats]:
        given = features(torch.from_numpy(histories.xy), torch.from_numpy(histories.seen))
        output = self._network(given)
        scores, order = output.logits.softmax(1).sort(dim=1, descending=True)
        branches = output.branches[torch.arange(len(order))[:, None], order]
        best = output.best @ given.to_floor
        modes = departures((branches.flatten(1, 2) @ given.to_floor).view_as(branches))
        modes += best[:, None]
        # With no heading to go by, any move would depend on how the floor's axes happen to lie.
        best *= given.oriented
        widening = self._network.get_buffer("widening")
        covariance = _covariance(output.spread, given.to_floor, widening)
        return best.numpy(), covariance.numpy(), modes.numpy(), scores.numpy()


def _batches(timeline: Timeline) -> Iterator[list[_Moment]]:
    """The moments at which someone is present, in groups that fill a pass through the network."""
    waiting, people = [], 0
    for at in timeline.steps().tolist():
        moment = _Moment(at, *timeline.observe(at))
        if len(moment.ids):
            waiting.append(moment)
            people += len(moment.ids)
        if people >= BATCH:
            yield waiting
            waiting, people = [], 0
    if waiting:
        yield waiting


def _placed(paths: Floats, past: Floats) -> Floats:
    """Relative paths put at each person's last position, in double precision."""
    # As complex numbers, since NumPy broadcasts slowly over a last axis of two.
    here = (past[:, -1, 0] + 1j * past[:, -1, 1]).reshape(-1, *[1] * (paths.ndim - 1))
    return (paths.view(np.complex64) + here).view(np.float64)


def _covariance(spread: Tensor, to_floor: Tensor, widening: Tensor) -> Tensor:
    """Covariances on the floor from (σx, σy, ρ) in each person's frame."""
    along, across, rho = spread
    cos, sin = to_floor[:, 0, :1], to_floor[:, 0, 1:]
    aa, ab, bb = (widening * v for v in (along * along, rho * along * across, across * across))
    xx = cos * cos * aa - 2 * cos * sin * ab + sin * sin * bb
    yy = sin * sin * aa + 2 * cos * sin * ab + cos * cos * bb
    xy = cos * sin * (aa - bb) + (cos * cos - sin * sin) * ab
    return torch.stack([xx, xy, xy, yy], dim=-1).unflatten(-1, (2, 2))
