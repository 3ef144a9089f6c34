"""Counts of where people go in ten seconds, where they stand, and where they come and leave."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.demand import BIN
from crowdtwin.site.site import Site
from crowdtwin.twin.site_model.sampler import SAMPLES, Sample
from crowdtwin.twin.site_model.sparse_counts import SparseCounts, looked_up
from crowdtwin.twin.site_model.stored import Arrays, names_of
from crowdtwin.twin.site_model.walk_states import BITS, PORTAL, modes_of, portals, spots_of

HALF_LIFE = 30 * 86_400.0
"""Seconds of watching after which a count weighs half."""

FADE_EVERY = 600.0

UNFORESEEN = 0.01
"""The chance that is granted to any move, so that a surprise is finite."""

_TABLES = "moves", "spots", "trips"
_LOW = (1 << BITS) - 1


class RouteCounts:
    """Of an unfolded site. Entrances and exits are counted by name, and so may be reordered."""

    def __init__(self, site: Site) -> None:
        self.entrances, self.exits = ["", *site.entrances], ["", *site.exits]
        plane = site.unfolding
        self._layout = plane.offsets if plane and plane.has_levels else np.zeros((0, 2))
        self.moves = SparseCounts()
        """From a state or an entrance, to a state or an exit."""
        self.spots, self.trips = SparseCounts(), SparseCounts()
        self.seconds = 0.0
        """For how long people have been counted."""

    def learn(self, sample: Sample) -> None:
        """Count a sample."""
        origins, states = sample.newcomers
        self.moves.add(_pairs(portals(origins), states))
        # Each arrival counts as leaving at once too, which makes the total of an entrance's row.
        counted = np.nan_to_num(sample.arrivals).astype(np.int64)
        came = portals(np.repeat(np.arange(len(counted)), counted * SAMPLES))
        self.moves.add(_pairs(came, portals(np.zeros_like(came))))
        self.moves.add(_pairs(*_observed(sample)))
        self.spots.add(spots_of(sample.walkers.xy, sample.walkers.states))
        self.trips.add(_pairs(*map(portals, sample.trips)))
        self.seconds += BIN
        if self.seconds % FADE_EVERY == 0:
            for table in (self.moves, self.spots, self.trips):
                table.fade(0.5 ** (FADE_EVERY / HALF_LIFE))

    def destinations(self, entrance: str | None, exits: list[str]) -> Floats:
        """How many of those who came by an entrance left by each exit."""
        origin = portals(np.full(len(exits), self.entrances.index(entrance or "")))
        return looked_up(*self.trips.items(), _pairs(origin, portals(np.arange(len(exits)) + 1)))

    def surprises(self, sample: Sample) -> Floats:
        """For each move of a sample, minus the logarithm of the chance that it was given."""
        (before, after), (keys, counts) = _observed(sample), self.moves.items()
        totals = np.append(0, np.cumsum(counts))

        def within(first: Ints, size: int) -> Floats:
            return (
                totals[np.searchsorted(keys, first + size)] - totals[np.searchsorted(keys, first)]
            )

        # Any heading in the right cell will do.
        hits = np.where(
            modes_of(after) == PORTAL,
            within(_pairs(before, after), 1),
            within(_pairs(before, after >> 4 << 4), PORTAL),
        )
        return -np.log(UNFORESEEN + hits / (within(before << BITS, _LOW + 1) + 1))

    def arrays(self) -> dict[str, NDArray[Any]]:
        """For storing. Keys are differences, which pack better."""
        stored = {"entrances": names_of(self.entrances), "exits": names_of(self.exits)}
        numbers = {"layout": self._layout, "seconds": np.array(self.seconds)}
        for name in _TABLES:
            keys, counts = getattr(self, name).items()
            numbers |= {name: np.diff(keys, prepend=0), f"{name} counts": counts.astype(np.float32)}
        return stored | numbers

    def restore(self, stored: Arrays) -> None:
        """Places are in the plane, so they are dropped if the levels have been laid out anew."""
        is_same = np.array_equal(stored["layout"], self._layout)
        self.seconds = float(stored["seconds"]) * is_same
        for name in _TABLES if is_same else ("trips",):
            keys, counts = np.cumsum(stored[name]), stored[f"{name} counts"].astype(float)
            if name != "spots":
                before = _renumbered(keys >> BITS, stored["entrances"].tolist(), self.entrances)
                after = _renumbered(keys & _LOW, stored["exits"].tolist(), self.exits)
                keys, rows = np.unique(_pairs(before, after), return_inverse=True)
                counts = np.bincount(rows, counts, len(keys)).astype(float)
            setattr(self, name, SparseCounts(keys, counts))


def _pairs(before: Ints, after: Ints) -> Ints:
    return (before << BITS) + after


def _observed(sample: Sample) -> tuple[Ints, Ints]:
    (before, after), (last, exits) = sample.moves, sample.departures
    return np.append(before, last), np.append(after, portals(exits))


def _renumbered(keys: Ints, old: list[str], new: list[str]) -> Ints:
    """An entrance or an exit that is gone becomes anywhere else."""
    numbers = np.array([new.index(name) if name in new else 0 for name in old])
    keys, is_portal = keys.copy(), modes_of(keys) == PORTAL
    keys[is_portal] = portals(numbers[keys[is_portal] >> 4])
    return keys
