"""From tracks at any rate to what the forecaster looks at: 8 steps of each person and neighbour."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.clock import OBSERVED_STEPS, STEP
from crowdtwin.tracks.tracks import Tracks

NEIGHBOURS = 10
"""Edges of the graph per person. A fixed number keeps the cost linear in people."""

REACH = 12.0
"""Metres beyond which nobody is a neighbour."""

SLACK = 0.02
"""Seconds by which rounded timestamps may miss a step."""

MEMORY = OBSERVED_STEPS * STEP + 1.0
"""Seconds of rows that can bear on a forecast; the extra second serves tracks as slow as 1 Hz."""


@dataclass(frozen=True, eq=False)
class Pasts:
    """Each of n people (slot 0) and their nearest neighbours (slots 1 on), oldest step first."""

    xy: Floats
    """Metres from the person's last position, (n, 1 + NEIGHBOURS, 8, 2); 0 where not seen."""

    seen: Bools
    """(n, 1 + NEIGHBOURS, 8). A slot's last step is seen unless the slot is empty."""

    here: Floats
    """The person's last position on the floor, (n, 2)."""

    @classmethod
    def around(cls, xy: Floats, seen: Bools) -> "Pasts":
        """Link people on the floor, (n, 8, 2) and (n, 8), who are all there at the last step."""
        people, here = len(xy), xy[:, -1]
        _, near = KDTree(here).query(here, NEIGHBOURS + 1, distance_upper_bound=REACH)
        # Among people on one spot the tree may name another one first.
        itself = np.arange(people)[:, None]
        near = np.where(near == itself, near[:, :1], near)
        near[:, :1] = itself
        filled = near < people
        near = np.where(filled, near, itself)
        visible = seen[near] & filled[..., None]
        # Subtracting before the cast keeps centimetres when coordinates are in the millions.
        places = xy[..., 0] + 1j * xy[..., 1]
        relative = (places[near] - places[:, -1:, None]).astype(np.complex64) * visible
        return cls(relative[..., None].view(np.float32), visible, here)

    @classmethod
    def concatenate(cls, parts: Sequence["Pasts"]) -> "Pasts":
        columns = zip(*((part.xy, part.seen, part.here) for part in parts), strict=True)
        return cls(*(np.concatenate(column) for column in columns))

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, people: slice | Ints | Bools) -> "Pasts":
        return Pasts(self.xy[people], self.seen[people], self.here[people])


def observe(tracks: Tracks, at: float) -> tuple[Ints, Floats, Bools]:
    """The ids of those present at a time, their last 8 steps, and which of them were seen.

    No row later than `at` is used. Someone is present whose last row is at most half a step old,
    or younger than the usual time between rows.
    """
    recent = tracks.between(at - MEMORY, at + SLACK)
    recent = recent.select(np.isfinite(recent.xy).all(axis=1))
    intervals = np.diff(recent.t)[np.diff(recent.ids) == 0]
    patience = max(STEP / 2, float(np.median(intervals)) - SLACK if len(intervals) else 0.0)
    ids = np.unique(recent.ids[recent.t >= at - patience])
    times = at + STEP * np.arange(1 - OBSERVED_STEPS, 1)
    xy, seen = positions_at(recent, ids, times)
    seen[np.isin(ids, recent.ids[1:][np.diff(recent.ids) == 0], invert=True)] = False
    seen[:, -1] = True
    return ids, xy, seen


def positions_at(tracks: Tracks, ids: Ints, times: Floats) -> tuple[Floats, Bools]:
    """Where these people of the tracks were at these times, and whether a row bears that out.

    Between rows the walk is taken to be straight, and past the last row to go on as it went.
    """
    if not len(ids):
        return np.zeros((0, len(times), 2)), np.zeros((0, len(times)), bool)
    first = np.searchsorted(tracks.ids, ids, "left")[:, None]
    last = np.searchsorted(tracks.ids, ids, "right")[:, None] - 1
    # One sorted key over all people lets one search serve them all.
    start = min(tracks.t.min(), times[0])
    span = max(tracks.t.max(), times[-1]) - start + 1.0
    rank = np.concatenate([[0], np.cumsum(np.diff(tracks.ids) != 0)])
    key = rank * span + (tracks.t - start)
    after = np.searchsorted(key, rank[first] * span + (times - start))
    # Two rows close in time give a poor velocity, so going on looks a whole step back.
    step_back = np.minimum(np.searchsorted(key, key[last] - STEP), last - 1)
    before = np.maximum(np.where(after > last, step_back, after - 1), first)
    after = np.clip(after, first, last)
    t0, t1 = tracks.t[before], tracks.t[after]
    share = np.clip((times - t0) / np.maximum(t1 - t0, 1e-9), 0.0, 2.0)[..., None]
    xy = tracks.xy[before] + share * (tracks.xy[after] - tracks.xy[before])
    near = np.minimum(abs(times - t0), abs(times - t1)) <= STEP / 2 + 1e-6
    return xy, near & (times >= tracks.t[first] - SLACK)
