"""One outlook of the loop: from the recent steps to a warning for each zone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import Executed
from crowdtwin.twin.cadence import live_runs
from crowdtwin.twin.ensemble import Outlook
from crowdtwin.twin.long_outlook import LongZone
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation, warns
from crowdtwin.twin.track_segments import latest_segment, tracks_of
from crowdtwin.twin.zone_readings import Sight, ZoneMeter
from crowdtwin.vision.view import SiteView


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
    def of(cls, site: Site, now: SiteView, situation: Situation) -> "LiveOutlook":
        """The ensemble alone, which is all that a warning needs."""
        outlook = situation.look_ahead(site, runs=live_runs(len(situation.state.ids)))
        sights = {name: reading.sight for name, reading in ZoneMeter(site).read(now).items()}
        return cls(outlook, situation, sights, now.undercounted)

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
    recent, forecast = latest_segment(steps), _usable(forecast)
    return Situation.read(
        site,
        tracks_of(recent),
        steps[-1].t,
        executed=executed,
        fit=fit,
        forecast=forecast,
        steps=recent,
    )


def _usable(forecast: Forecast | None) -> Forecast | None:
    if forecast is None or not np.isfinite(forecast.best).all():
        return None
    origin = forecast.best[:, :1]
    return replace(forecast, best=origin + as_published(forecast.best - origin))
