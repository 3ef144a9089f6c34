"""Each zone's next fifteen minutes: the ensemble, then the flow model, and what has been learnt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from crowdtwin.arrays import Floats
from crowdtwin.crowd.demand import BIN
from crowdtwin.languages.messages import stored
from crowdtwin.twin.demand.expectation import LONG_HORIZON
from crowdtwin.twin.early_warning import ExpectedJam, expected_jams
from crowdtwin.twin.ensemble import Outlook
from crowdtwin.twin.flow.flow_model import FlowOutlook
from crowdtwin.twin.flow.fronts import PRESSING
from crowdtwin.twin.site_model.correction import (
    Predictors,
    ZoneCorrection,
    band_around,
    simulated_spread,
)
from crowdtwin.twin.site_model.sampler import STRIDE
from crowdtwin.twin.situation import warns

TIMES = STRIDE * np.arange(round(LONG_HORIZON / STRIDE) + 1)
"""The seconds ahead at which the long outlook is given."""

CROWDED = 1.5
"""People/m² from which only the simulation speaks for a zone, unless its threshold is lower."""

FREE_SHARE = 0.6
"""Below this share of that, only what has been learnt does."""

QUEUE = 5.0, 15.0
"""Likewise for the people who queue in a zone, however large it is."""

MAY_STOP = 240.0
"""Seconds beyond the ensemble in which the band's lower edge lets go of arrivals that nobody has
announced, to within 1/e. All runs suppose that they go on, and they may not."""

NOW = stored("the people who are on the floor now")


@dataclass(frozen=True, eq=False, kw_only=True)
class LongZone:
    """One zone's density in people/m² at each of `TIMES`."""

    low: Floats
    median: Floats
    high: Floats
    jams: Sequence[ExpectedJam]
    """Beyond the ensemble's horizon: those that are likely, or else the likeliest if any."""

    rests_on: str
    """What does most to fill it, if either horizon warns."""

    @property
    def warnings(self) -> list[float]:
        """The seconds until each jam that is warned of."""
        return [jam.seconds for jam in self.jams if jam.is_likely]

    @property
    def warns(self) -> bool:
        """Whether there is an early warning."""
        return bool(self.warnings)


@dataclass(frozen=True, eq=False)
class Simulated:
    """Both horizons of one moment as they were simulated. `areas` are the zones' m²."""

    near: Outlook
    far: FlowOutlook
    areas: Floats
    earlier: Sequence[Floats] = ()
    """The `counts` of earlier outlooks, whose spread makes up for having few runs."""

    @property
    def counts(self) -> Floats:
        """In the ensemble, (runs, times, zones)."""
        return np.stack([zone.members for zone in self.near.zones.values()], axis=-1) * self.areas

    @property
    def counts_now(self) -> Floats:
        """Of each zone."""
        return self.areas * [zone.members[:, 0].mean() for zone in self.near.zones.values()]

    def predictors(
        self, chain: Floats, announced: Floats, means: Floats, is_known: Floats
    ) -> Predictors:
        """With the route chain's counts, those among them whose coming is `announced`, the zones'
        recent `means`, and how well each zone is known."""
        (mean, median, spread), zones = self._statistics(TIMES), self.near.zones.values()
        limits = np.minimum([zone.threshold for zone in zones], CROWDED) * self.areas
        # A crowd that is a little late or early is still a crowd.
        fullest = maximum_filter1d(np.maximum(mean, median), 5, axis=0, mode="nearest")[1:]
        trust = np.clip((1 - fullest / limits) / (1 - FREE_SHARE), 0, 1)
        queueing = self.far.queueing.mean(axis=0)[np.rint(TIMES[1:] / BIN).astype(int)]
        trust *= np.interp(queueing, QUEUE, (1, 0)) * is_known
        steady = np.minimum([mean[0], *means], limits)[:, None]
        # The means hold earlier trains, but not when the next will come.
        steady = np.maximum(steady + announced - announced.mean(axis=0), 0)
        return Predictors(
            t=self.near.t,
            values=np.concatenate([[chain, mean[1:]], steady]),
            trust=trust,
            median=median[1:],
            spread=spread[1:],
        )

    def corrected(
        self,
        predictors: Predictors,
        correction: ZoneCorrection,
        warned: Mapping[str, Sequence[float]],
    ) -> tuple[Outlook, dict[str, LongZone]]:
        """The bands of both horizons. Chances and warnings stay those of the simulations.

        `warned` has the site times of the jams that the last outlook warned of early.
        """
        learnt, widening = correction.bands(predictors)

        # A normal band would reach densities that no crowd does.
        densest = np.maximum([zone.peaks.max() for zone in self.near.zones.values()], PRESSING[-1])

        def band(times: Floats) -> Floats:
            _, median, spread = self._statistics(times)
            rows = np.array([np.interp(times, TIMES[1:], unit) for unit in np.eye(len(widening))]).T
            growth = np.minimum(times / STRIDE, 1)[:, None]
            own = band_around(median, spread * (rows @ widening))
            beyond = np.maximum(times - self.near.times[-1], 0)[:, None]
            own[0] *= 1 + self.far.unannounced * np.expm1(-beyond / MAY_STOP)
            own[:, 0] = (
                np.array([[z.low[0], z.median[0], z.high[0]] for z in self.near.zones.values()]).T
                * self.areas
            )
            # Up to the first stride the simulation knows best, and is only bent towards it.
            at_first = band_around(predictors.median[0], predictors.spread[0] * widening[0])
            bent = np.maximum(own + growth * (learnt[:, :1] - at_first[:, None]), 0)
            free = np.sort(np.where(growth < 1, bent, rows @ learnt), axis=0)
            blend = (own + (rows @ predictors.trust) * (free - own)) / self.areas
            return np.asarray(np.minimum(blend, densest))

        near, far = band(self.near.times), band(TIMES)
        zones, long = {}, {}
        for index, (name, zone) in enumerate(self.near.zones.items()):
            low, median, high = near[:, :, index]
            zones[name] = replace(zone, low=low, median=median, high=high)
            long[name] = self._long_zone(index, name, far[:, :, index], warned.get(name, ()))
        return replace(self.near, zones=zones), long

    def _long_zone(self, index: int, name: str, band: Floats, warned: Sequence[float]) -> LongZone:
        near, densities = self.near.zones[name], self.far.counts[..., index] / self.areas[index]
        standing = [t - self.near.t for t in warned]
        jams = expected_jams(densities, near.threshold, self.near.times[-1], standing)
        due = next((jam.seconds for jam in jams if jam.is_likely), None)
        due, rests_on = near.seconds_to_threshold if warns(near) else due, ""
        if due is not None:
            rests_on = cause.reason if (cause := self.far.cause(index, due)) else NOW
        return LongZone(low=band[0], median=band[1], high=band[2], jams=jams, rests_on=rests_on)

    def _statistics(self, times: Floats) -> Floats:
        """Mean, median and spread of the count, (3, times, zones)."""
        near, is_near = self.near.times, times <= self.near.times[-1] + 1e-6
        rows, bins = np.searchsorted(near, times[is_near] - 1e-6), np.rint(times[~is_near] / BIN)
        parts: tuple[tuple[Floats, list[Floats]], ...] = (
            (self.counts[:, rows], [counts[:, rows] for counts in self.earlier]),
            (self.far.counts[:, bins.astype(int)], []),
        )
        return np.concatenate(
            [
                [part.mean(axis=0), np.median(part, axis=0), simulated_spread(part, earlier)]
                for part, earlier in parts
            ],
            axis=1,
        )
