"""The outlooks that the live loop would have made of a recording."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.backtest.recording import ROUNDING, Recording
from crowdtwin.clock import OBSERVED_SECONDS, STEP
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.site.site import Site
from crowdtwin.twin.demand.calls import Update
from crowdtwin.twin.demand.expectation import Reports
from crowdtwin.twin.live_forecast import live_forecast
from crowdtwin.twin.live_outlook import LiveOutlook
from crowdtwin.twin.long_outlook import TIMES
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.site_twin import SiteTwin
from crowdtwin.twin.situation import warns
from crowdtwin.twin.zone_readings import Sight

AHEAD = (10, 20, 30, 60, 120, 300, 600, 900)
"""The seconds ahead at which outlooks are scored."""

LEARNING_INTERVAL = 20.0
"""Seconds between the outlooks that the twin learns its errors from, as in a large, calm crowd."""


@dataclass(frozen=True, eq=False)
class Foreseen:
    """One outlook, at time `t` of the file."""

    t: float
    bands: Floats
    """Low, median and high in people/m²: (zones, `AHEAD`, 3). NaN where there was no data."""

    warnings: Mapping[str, Sequence[float]]
    """For each zone that warned, the seconds until each jam that it warned of."""

    @classmethod
    def of(cls, t: float, live: LiveOutlook) -> "Foreseen":
        """What is scored of an outlook."""
        rows, warnings = np.searchsorted(TIMES, AHEAD), {}
        bands = np.full((len(live.long), len(AHEAD), 3), np.nan)
        for index, (name, long) in enumerate(live.long.items()):
            if live.sights[name] is Sight.NO_DATA:
                continue
            bands[index] = np.column_stack([long.low, long.median, long.high])[rows]
            near = live.outlook.zones[name]
            soon = [near.seconds_to_threshold or 0.0] * warns(near)
            if due := soon + long.warnings:
                warnings[name] = due
        return cls(t, bands, warnings)


def replay(
    site: Site,
    recording: Recording,
    times: Sequence[float],
    *,
    started: float,
    updates: Sequence[Update],
    progress: Callable[[float], None],
) -> list[Foreseen]:
    """At each of the rising `times`, for an unfolded site with its zones.

    The twin learns at fixed moments of the file's clock, and a copy of it answers in between. So
    an outlook does not depend on which others are asked for.
    """
    twin, fit, forecaster = SiteTwin(site), SimulatorFit.of(site), Forecaster.load()

    def look(by: SiteTwin, t: float) -> Foreseen:
        if not (steps := recording.known_at(t)):
            return Foreseen(t, np.full((len(site.zones), len(AHEAD), 3), np.nan), {})
        forecast = live_forecast(forecaster, site, steps[-1 - round(OBSERVED_SECONDS / STEP) :])
        reports = Reports([update for update in updates if update.t <= steps[-1].t])
        live = by.look(steps, fit=fit, forecast=forecast, reports=reports, started=started)
        progress((t - recording.first) / max(times[-1] - recording.first, 1.0))
        return Foreseen.of(t, live)

    found, number = [], math.floor(recording.first / LEARNING_INTERVAL) + 1
    for t in times:
        latest = None
        while (due := number * LEARNING_INTERVAL) <= t + ROUNDING:
            latest, number = look(twin, due), number + 1
        found.append(latest if latest and latest.t > t - ROUNDING else look(twin.copy(), t))
    return found
