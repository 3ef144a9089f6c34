"""The densities that a recording shows, and what three plain rules would have made of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.clock import STEP
from crowdtwin.site.site import Site
from crowdtwin.twin.zone_readings import ZoneMeter
from crowdtwin.vision.view import SiteView

RULES = {"no_change": STEP, "mean_of_1_min": 60.0, "mean_of_5_min": 300.0}
"""Each expects the mean of so many seconds to go on."""


@dataclass(frozen=True, eq=False)
class Observed:
    """People/m² in each zone at each step, on the file's clock. NaN where there is no data."""

    t: Floats
    densities: Floats

    @classmethod
    def of(cls, site: Site, steps: Sequence[SiteView], offset: float = 0.0) -> "Observed":
        """As the live loop reads them."""
        meter = ZoneMeter(site)
        rows = [[zone.density for zone in meter.read(step).values()] for step in steps]
        return cls(np.round([step.t - offset for step in steps], 3), np.array(rows, float))

    def at(self, times: Floats) -> Floats:
        """At the step nearest to each time, with a last axis of zones."""
        rows = np.rint((times - self.t[0]) / STEP).astype(np.int64)
        is_recorded = (rows >= 0) & (rows < len(self.t))
        return np.where(is_recorded[..., None], self.densities.take(rows, 0, mode="clip"), np.nan)

    def means(self, times: Floats, seconds: float) -> Floats:
        """Over the `seconds` up to each time, or as much of them as is recorded."""
        stops = np.searchsorted(self.t, times + 0.01)
        starts = np.maximum(stops - round(seconds / STEP), 0)
        parts = np.stack([np.nan_to_num(self.densities), np.isfinite(self.densities)])
        running = np.pad(parts.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        sums, counts = running[:, stops] - running[:, starts]
        return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
