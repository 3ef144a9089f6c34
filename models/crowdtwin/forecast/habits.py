"""What people do at particular places of one site, such as turning towards its door.

The network sees no map and no absolute position, so it cannot learn that. So notes are kept of how
earlier walkers departed from the network's guess, and a later walker at about the same place and
velocity is expected to depart likewise: kernel regression, shrunk towards nothing.
"""

from collections.abc import Mapping

import numpy as np
import torch
from scipy.spatial import KDTree
from torch import Tensor

from crowdtwin.arrays import Floats
from crowdtwin.clock import FORECAST_STEPS, STEP
from crowdtwin.forecast.samples import Samples

BANDWIDTH = np.array([1.5, 1.5, 0.4, 0.4])
"""The kernel's standard deviations: metres of place, and m/s of velocity."""

NEAREST = 24
SHRINKAGE = 0.7
"""The weight of "no departure", in walkers; one odd walker does not make a habit."""

ODD = 1.5
"""Metres of final departure at which a walker counts half."""

ALIGNMENT = 0.3
"""The share of the difference in velocity by which a walker falls in with those before them."""

WALKING = (0.2, 0.6)
"""m/s over which habits come into force. Someone who stands does not follow those who set off."""

MOST_NOTES = 6000


class Habits:
    """Notes of a state (x, y, vx, vy) and the departure, (12, 2), that followed; newest first."""

    def __init__(self, states: Floats, departures: Floats) -> None:
        self._states = np.ascontiguousarray(states[:MOST_NOTES], np.float64)
        self._departures = np.ascontiguousarray(departures[:MOST_NOTES], np.float32)
        self._trust = 1 / (1 + np.linalg.norm(self._departures[:, -1], axis=1) / ODD)
        self._tree = KDTree(self._states / BANDWIDTH)

    @classmethod
    def none(cls) -> "Habits":
        return cls(np.zeros((0, 4)), np.zeros((0, FORECAST_STEPS, 2)))

    @classmethod
    def from_tensors(cls, tensors: Mapping[str, Tensor]) -> "Habits":
        return cls(
            *(tensors[f"habits.{name}"].double().numpy() for name in ("states", "departures"))
        )

    def __len__(self) -> int:
        return len(self._states)

    def tensors(self) -> dict[str, Tensor]:
        return {
            "habits.states": torch.from_numpy(self._states),
            "habits.departures": torch.from_numpy(self._departures),
        }

    def with_notes(self, here: Floats, guesses: Floats, departures: Floats) -> "Habits":
        """These habits, and before them how people at these places departed from the guesses."""
        return Habits(
            np.concatenate([_states(here, guesses), self._states]),
            np.concatenate([departures, self._departures]),
        )

    def with_samples(self, samples: Samples, guesses: Floats) -> "Habits":
        """These habits, and notes of some of the samples."""
        # One note per person and square metre, or a dawdler would outvote everyone else.
        visits = np.column_stack([samples.ids, np.floor(samples.histories.here)])
        chosen = np.unique(visits, axis=0, return_index=True)[1]
        chosen = np.random.default_rng(0).permutation(chosen)
        here, guesses = samples.histories.here[chosen], guesses[chosen]
        # The same tracks given twice must not count twice.
        apart, _ = KDTree(_states(here, guesses) / BANDWIDTH).query(self._states / BANDWIDTH)
        others = Habits(self._states[apart > 0.3], self._departures[apart > 0.3])
        return others.with_notes(here, guesses, samples.future[chosen] - guesses)

    def expected(self, here: Floats, guesses: Floats) -> Floats:
        """The departure to expect from these guesses, (n, 12, 2), of people at these places."""
        if not len(self) or not len(here):
            return np.zeros_like(guesses)
        states = _states(here, guesses)
        apart, notes = self._tree.query(states / BANDWIDTH, NEAREST, distance_upper_bound=3.0)
        notes = np.minimum(notes, len(self._states) - 1)
        weights = np.exp(-(apart**2) / 2) * self._trust[notes]
        force = np.interp(np.linalg.norm(states[:, 2:], axis=1), WALKING, (0, 1))
        weights *= (force / (weights.sum(axis=1) + SHRINKAGE))[:, None]
        noted = self._departures.reshape(len(self._states), -1)[notes]
        departure = (weights[:, None].astype(np.float32) @ noted).reshape(guesses.shape)
        faster = weights[:, None] @ (self._states[notes, 2:] - states[:, None, 2:])
        seconds = STEP * np.arange(1, FORECAST_STEPS + 1)[:, None]
        return departure + (ALIGNMENT * seconds * faster).astype(np.float32)


def _states(here: Floats, guesses: Floats) -> Floats:
    """The velocity is that of the guess's first three steps, free of a tracker's jitter."""
    return np.column_stack([here, guesses[:, 2] / (3 * STEP)])
