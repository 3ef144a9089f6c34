"""The network's input, in each person's own frame: origin at their feet, x along their heading.

That frame is why a forecast does not depend on the floor's origin or rotation.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from crowdtwin.clock import OBSERVED_STEPS

STILL = 0.25
"""Metres per step added to a person's pace to give their unit of length, so that it is never 0."""

LONGEST = 200.0
"""Metres at which a wild jump of a tracker is cut off, to keep the arithmetic finite."""

EDGE_FEATURES = 20
OWN_FEATURES = 59


class Features(NamedTuple):
    """For n people with k neighbours. Lengths are in the person's unit unless stated."""

    displacement: Tensor
    """Position at each step, (n, 1 + k, 8, 2)."""

    velocity: Tensor
    """Movement over each step, (n, 1 + k, 8, 2)."""

    own: Tensor
    """The person's pace, gaps and jitter, (n, OWN_FEATURES)."""

    edges: Tensor
    """How each neighbour stands and moves relative to the person, (n, k, EDGE_FEATURES)."""

    linked: Tensor
    """1 for a neighbour and 0 for an empty slot, (n, k, 1)."""

    to_floor: Tensor
    """A row vector in the person's frame, times this, is in metres on the floor; (n, 2, 2)."""


def features(xy: Tensor, seen: Tensor) -> Features:
    """The features of the arrays of `Pasts`."""
    people, slots = seen.shape[:2]
    pattern = (seen * 2 ** torch.arange(OBSERVED_STEPS, device=xy.device)).sum(-1)
    xy = _gap_fillers().to(xy.device)[pattern] @ xy.clamp(-LONGEST, LONGEST)
    rotation = _rotation(xy)
    xy = (xy.reshape(people, -1, 2) @ rotation.mT).reshape(people, slots, -1, 2)
    steps = xy.diff(dim=2)
    steps = torch.cat([steps[:, :, :1], steps], dim=2)
    pace = _length(xy[:, 0, -1] - xy[:, 0, -4]) / 3
    unit = (pace + STILL)[..., None]
    velocity = steps / unit[..., None]
    # The logarithmic tail of asinh lets one input tell 1 mm of jitter from 1 cm and from 10 cm.
    jerks = steps[:, 0].diff(dim=1)
    roughness = torch.log(_length(jerks) + 0.002).flatten(1) / 2 + 2
    own = [
        velocity[:, 0].flatten(1),
        ((velocity[:, 0, :-1] - velocity[:, 0, -1:]) * 4).asinh().flatten(1),
        (jerks * 30).asinh().flatten(1) / 2,
    ]
    own += [
        roughness[:, 1:],
        seen[:, 0, :-1].to(xy.dtype) - 1,
        pace * 2,
        torch.log(pace + 0.01) / 2,
    ]
    return Features(
        displacement=xy / (4 * unit[..., None]),
        velocity=velocity,
        own=torch.cat(own, dim=1),
        edges=_edges(xy, seen, unit),
        linked=seen[:, 1:, -1:].to(xy.dtype),
        to_floor=rotation * unit,
    )


def _length(vectors: Tensor) -> Tensor:
    return torch.hypot(vectors[..., :1], vectors[..., 1:])


def _rotation(xy: Tensor) -> Tensor:
    """Rows are the heading and its left. Someone who never moved faces their nearest neighbour."""
    heading = xy[:, 0, -1] - xy[:, 0, -3]
    for fallback in (xy[:, 0, -1] - xy[:, 0, 0], xy[:, 1, -1], xy.new_tensor([1.0, 0.0])):
        heading = torch.where(_length(heading) > 1e-4, heading, fallback)
    x, y = (heading / _length(heading)).unbind(-1)
    return torch.stack([x, y, -y, x], dim=-1).reshape(-1, 2, 2)


def _edges(xy: Tensor, seen: Tensor, unit: Tensor) -> Tensor:
    apart = xy[:, 1:] - xy[:, :1]
    offset, distance = apart[:, :, -1], _length(apart[:, :, -1])
    closing = apart[:, :, -1] - apart[:, :, -2]
    drift = (apart[:, :, -1] - apart[:, :, -4]) / 3
    long_drift = (apart[:, :, -1] - apart[:, :, 0]) / 7
    theirs = (xy[:, 1:, -1] - xy[:, 1:, -3]) / 2
    # Steps until the two are nearest if both keep going, and where the neighbour then is.
    until = -(offset * drift).sum(-1, keepdim=True) / (_length(drift) ** 2 + 1e-3)
    until = until.clamp(0, 12)
    parts = [
        offset / (distance + 0.5),
        torch.log(distance + 0.2),
        (closing * 3 / unit).asinh(),
        (drift * 3 / unit).asinh(),
        (long_drift * 3 / unit).asinh(),
        (theirs / unit).asinh(),
        torch.log(_length(drift) + 0.02) / 2 + 1,
        torch.log(_length(long_drift) + 0.02) / 2 + 1,
        torch.log(_length(theirs) + 0.02) / 2 + 1,
        until / 6,
        (offset + until * drift).asinh(),
        torch.log(_length(apart[:, :, 0]) + 0.2),
        seen[:, 1:].to(xy.dtype).mean(-1, keepdim=True),
        unit.log().expand_as(distance),
    ]
    return torch.cat(parts, dim=-1)


@cache
def _gap_fillers() -> Tensor:
    """For each of the 256 patterns of seen steps, the 8 × 8 matrix that fills in the others.

    Gaps are bridged straight. Steps before the first seen one continue the mean velocity backwards.
    """
    steps = np.arange(OBSERVED_STEPS)
    fillers = np.zeros((2**OBSERVED_STEPS, OBSERVED_STEPS, OBSERVED_STEPS), np.float32)
    for pattern, filler in enumerate(fillers[1:], start=1):
        seen = steps[(pattern >> steps) & 1 == 1]
        for step in seen:
            filler[:, step] = np.interp(steps, seen, seen == step)
        back = np.maximum(seen[0] - steps, 0) / max(seen[-1] - seen[0], 1)
        filler[:, seen[0]] += back
        filler[:, seen[-1]] -= back
    return torch.from_numpy(fillers)
