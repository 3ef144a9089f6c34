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
OWN_FEATURES = 53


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

    oriented: Tensor
    """False for someone alone who never moved, whose frame is arbitrary; (n, 1, 1)."""


def features(xy: Tensor, seen: Tensor) -> Features:
    """The features of the arrays of `Histories`."""
    # Here the axes are (step, x or y, slot, person): arithmetic is quickest along a long last axis.
    x, y = _filled(xy.clamp(-LONGEST, LONGEST), seen).permute(3, 2, 1, 0).contiguous()
    (cos, sin), oriented = _heading(torch.stack([x[:, :2], y[:, :2]], dim=1))
    path = torch.stack([cos * x + sin * y, cos * y - sin * x], dim=1)
    steps = path.diff(dim=0)
    steps = torch.cat([steps[:1], steps])
    pace = _length(path[-1, :, 0] - path[-4, :, 0]) / 3
    unit = pace + STILL
    velocity = steps / unit
    jerks = steps[1:, :, 0].diff(dim=0)
    visible = seen.permute(2, 1, 0).to(xy.dtype)
    own = [
        velocity[1:, :, 0].flatten(0, 1),
        _squash((velocity[1:-1, :, 0] - velocity[-1, :, 0]) * 6).flatten(0, 1),
        _squash(jerks * 50).flatten(0, 1) / 2,
        torch.log(_length(jerks.transpose(0, 1))[0] + 0.002) / 2 + 2,
        visible[:-1, 0] - 1,
        pace * 2,
        torch.log(pace + 0.01) / 2,
    ]
    return Features(
        displacement=(path / (4 * unit)).permute(3, 2, 0, 1).contiguous(),
        velocity=velocity.permute(3, 2, 0, 1).contiguous(),
        own=torch.cat(own).T,
        edges=_edges(path, visible, unit).permute(2, 1, 0).contiguous(),
        linked=seen[:, 1:, -1:].to(xy.dtype),
        to_floor=(torch.stack([cos, sin, -sin, cos]) * unit).T.reshape(-1, 2, 2),
        oriented=oriented.view(-1, 1, 1),
    )


def _length(vectors: Tensor) -> Tensor:
    """Of vectors along the first axis, which is kept."""
    return (vectors[:1].square() + vectors[1:].square()).sqrt()


def _squash(values: Tensor) -> Tensor:
    """Linear near 0 and logarithmic beyond, so one input tells 1 mm from 1 cm and from 10 cm."""
    return (values.abs() + 1).log().copysign(values)


def _heading(path: Tensor) -> tuple[Tensor, Tensor]:
    """Unit vectors, (2, n), and who has one. Someone who never moved faces their neighbour."""
    heading = path[-1, :, 0] - path[-3, :, 0]
    east = path.new_tensor([[1.0], [0.0]])
    for fallback in (path[-1, :, 0] - path[0, :, 0], path[-1, :, 1], east):
        found = _length(heading) > 1e-4
        heading = torch.where(found, heading, fallback)
    return heading / _length(heading), found


def _edges(path: Tensor, visible: Tensor, unit: Tensor) -> Tensor:
    apart = path[:, :, 1:] - path[:, :, :1]
    offset, distance = apart[-1], _length(apart[-1])
    drift = (apart[-1] - apart[-4]) / 3
    long_drift = (apart[-1] - apart[0]) / 7
    theirs = (path[-1, :, 1:] - path[-3, :, 1:]) / 2
    # Steps until the two are nearest if both keep going.
    until = (-(offset * drift).sum(0) / (_length(drift).square() + 1e-3)).clamp(0, 12)
    parts = [
        offset / (distance + 0.5),
        torch.log(distance + 0.2),
        torch.log(_length(apart[0]) + 0.2),
        *(_squash(change * (4 / unit)) for change in (offset - apart[-2], drift, long_drift)),
        *(torch.log(_length(change) + 0.02) / 2 + 1 for change in (drift, long_drift, theirs)),
        _squash(theirs * (1.5 / unit)),
        until / 6,
        _squash(offset + until * drift),
        visible[:, 1:].mean(0, keepdim=True),
        unit.log().expand_as(distance),
    ]
    return torch.cat(parts)


def _filled(xy: Tensor, seen: Tensor) -> Tensor:
    gapped = (seen[..., -1] & ~seen.all(-1)).nonzero(as_tuple=True)
    pattern = (seen[gapped] * 2 ** torch.arange(OBSERVED_STEPS, device=xy.device)).sum(-1)
    return xy.index_put(gapped, _gap_fillers().to(xy.device)[pattern] @ xy[gapped])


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
