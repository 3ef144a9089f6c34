"""The counts of a site's last half hour."""

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.demand import BIN
from crowdtwin.site.site import Site
from crowdtwin.twin.site_model.sampler import Sample

KEPT = 900
"""Bins."""


class RecentCounts:
    """Zones' counts and entrances' arrivals in each bin, the newest last. NaN is not known."""

    def __init__(self, site: Site) -> None:
        self._entrances = [None, *site.entrances]
        self._zones = np.full((KEPT, len(site.zones)), np.nan)
        self._arrivals = np.full((KEPT, len(self._entrances)), np.nan)
        self._bin: int | None = None

    def add(self, sample: Sample) -> None:
        """Take in the next sample."""
        number = round(sample.t / BIN)
        passed = KEPT if self._bin is None else min(number - self._bin, KEPT)
        for table, row in ((self._zones, sample.zones), (self._arrivals, sample.arrivals)):
            table[: KEPT - passed], table[KEPT - passed :] = table[passed:], np.nan
            table[-1] = row
        self._bin = number

    def arrivals(self, entrance: str | None) -> Floats:
        """How many came by one entrance in each bin."""
        return self._arrivals[:, self._entrances.index(entrance)]

    def zones(self, bins: int) -> Floats:
        """The counts of the last bins, (bins, zones)."""
        return self._zones[-bins:]

    def rate(self, entrance: str | None, memory: float, default: float) -> float:
        """People/s, of whom those weigh 1/e as much who came `memory` seconds ago."""
        return float(_mean(self.arrivals(entrance)[:, None] / BIN, _fading(memory), default)[0])

    def means(self, now: Floats) -> Floats:
        """Each zone's mean count over one minute, over five, and fading over fifteen."""
        ages = BIN * np.arange(KEPT)[::-1]
        return np.array([_mean(self._zones, w, now) for w in (ages < 60, ages < 300, _fading(900))])


def _fading(memory: float) -> Floats:
    return np.exp(-BIN * np.arange(KEPT)[::-1] / memory)


def _mean(table: Floats, weights: np.ndarray, default: Floats | float) -> Floats:
    total = weights @ np.isfinite(table).astype(float)
    return np.where(total > 0.5, weights @ np.nan_to_num(table) / np.maximum(total, 0.5), default)
