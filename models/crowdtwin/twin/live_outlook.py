"""One outlook of the loop: from the recent steps to a warning for each zone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats
from crowdtwin.clock import STEP
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import Executed
from crowdtwin.twin.cadence import FEWEST_RUNS, live_runs
from crowdtwin.twin.ensemble import Outlook, ZoneOutlook
from crowdtwin.twin.long_outlook import LongZone
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import LookAhead, Situation, look_ahead_here, warns
from crowdtwin.twin.track_segments import latest_segment, tracks_of
from crowdtwin.twin.zone_readings import Sight, ZoneMeter
from crowdtwin.vision.view import SiteView

MOST_ROWS, SHORTEST_MEMORY = 2_000_000, 24.0
"""A vast crowd is read from the steps that hold so many positions, or else from these seconds."""

FAR_BELOW, FAR_ABOVE = 0.6, 1.25
"""Shares of its threshold. If all runs peak below the one or above the other, more runs would not
change a zone's warning: even two cover the low and the high half of each unknown."""


def as_published(values: ArrayLike) -> Floats:
    """Values rounded to single precision, as the services' messages hold them.

    Simulations amplify the last digit, so whatever a decision rests on is rounded in every loop.
    """
    return np.asarray(values, np.float32).astype(np.float64)


@dataclass(frozen=True)
class ZoneRisk:
    """What an outlook says of one zone that has data."""

    warning: bool
    load: float
    """The mean peak density as a share of the threshold."""

    is_lower_bound: bool
    warns_later: bool = False
    """Whether it is expected to fill beyond the ensemble's horizon."""

    @classmethod
    def of(
        cls, warning: bool, peaks: ArrayLike, threshold: float, sight: Sight, *, later: bool = False
    ) -> "ZoneRisk":
        """From each run's peak density in people/m²."""
        load = float(as_published(peaks).mean() / as_published(threshold))
        return cls(warning, load, sight is Sight.AT_LEAST, later)


@dataclass(frozen=True, eq=False)
class Assessment:
    """The part of an outlook that advice starts from."""

    situation: Situation
    zones: Mapping[str, ZoneRisk]
    undercounted: BaseGeometry = field(default_factory=shapely.Polygon)

    @property
    def t(self) -> float:
        """The site time of the outlook."""
        return self.situation.state.t

    @property
    def worst_zone(self) -> str | None:
        """The zone that is worst off, or None if none has data."""
        zones = self.zones
        return max(zones, key=lambda name: (zones[name].warning, zones[name].load), default=None)


@dataclass(frozen=True, eq=False)
class LiveOutlook:
    """An outlook with the state that it started from, and how well each zone was seen."""

    outlook: Outlook
    situation: Situation
    sights: Mapping[str, Sight]
    undercounted: BaseGeometry

    long: Mapping[str, LongZone] = field(default_factory=dict)
    """Empty unless a `SiteTwin` made it."""

    @classmethod
    def of(
        cls,
        site: Site,
        now: SiteView,
        situation: Situation,
        look_ahead: LookAhead = look_ahead_here,
        fewest_runs: int = FEWEST_RUNS,
    ) -> "LiveOutlook":
        """The ensemble alone, which is all that a warning needs.

        A large crowd gets the `fewest_runs`, unless they leave a zone's warning in doubt.
        """
        outlook = look_ahead(site, situation, fewest_runs) if situation.is_large else None
        if outlook is None or not all(map(_is_decided, outlook.zones.values())):
            outlook = look_ahead(site, situation, live_runs(len(situation.state.ids)))
        sights = {name: reading.sight for name, reading in ZoneMeter(site).read(now).items()}
        return cls(outlook, situation, sights, now.undercounted)

    @property
    def is_calm(self) -> bool:
        """Whether every zone stays far from its threshold, and no spot gets dense."""
        return (
            all(map(_stays_low, self.outlook.zones.values()))
            and not any(run.person_seconds_above_4 for run in self.outlook.exposures)
            and not any(zone.warns for zone in self.long.values())
        )

    @property
    def assessment(self) -> Assessment:
        """The warnings. A zone without data has none."""
        later = [name for name, zone in self.long.items() if zone.warns]
        zones = {
            name: ZoneRisk.of(
                warns(zone), zone.peaks, zone.threshold, self.sights[name], later=name in later
            )
            for name, zone in self.outlook.zones.items()
            if self.sights[name] is not Sight.NO_DATA
        }
        return Assessment(self.situation, zones, self.undercounted)


def read_situation(
    site: Site,
    steps: Sequence[SiteView],
    *,
    executed: Sequence[Executed],
    fit: SimulatorFit,
    forecast: Forecast | None,
) -> Situation:
    """At the last of `steps`. A forecast that is not all numbers is left out."""
    affordable = max(MOST_ROWS // max(len(steps[-1].ids), 1), round(SHORTEST_MEMORY / STEP))
    recent, forecast = latest_segment(steps[-affordable:]), _usable(forecast)
    return Situation.read(
        site,
        tracks_of(recent),
        steps[-1].t,
        executed=executed,
        fit=fit,
        forecast=forecast,
        steps=recent,
    )


def _stays_low(zone: ZoneOutlook) -> bool:
    return bool(zone.peaks.max() < FAR_BELOW * zone.threshold)


def _is_decided(zone: ZoneOutlook) -> bool:
    is_over = zone.members[:, 0].min() >= zone.threshold
    return _stays_low(zone) or bool(is_over or zone.peaks.min() > FAR_ABOVE * zone.threshold)


def _usable(forecast: Forecast | None) -> Forecast | None:
    if forecast is None or not np.isfinite(forecast.best).all():
        return None
    origin = forecast.best[:, :1]
    return replace(forecast, best=origin + as_published(forecast.best - origin))
