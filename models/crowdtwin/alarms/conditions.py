"""What a step, an outlook and the services' heartbeats say about each condition."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import partial

import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.alarms.ledger import Alarm, Finding, Key, Spot
from crowdtwin.site.alarms import Condition
from crowdtwin.site.site import Site
from crowdtwin.twin.crowd_hazards import HazardKind
from crowdtwin.twin.density_map import DENSE, DensityMap
from crowdtwin.twin.site_monitor import StepReading
from crowdtwin.twin.zone_readings import NEGLIGIBLE_SHARE, Sight, ZoneReading
from crowdtwin.vision.view import SiteView

LINGERING_CHANCE = 0.25
"""The deadband of an outlook: a warning is gone once the chance is below this."""

NEARBY = 1.0
"""Metres around the spot of an alarm that must be in view for it to clear."""


class Evidence(Enum):
    """Only `GONE` clears an alarm: what cannot be seen is not over."""

    PRESENT = "present"
    IN_DEADBAND = "in the deadband"
    GONE = "gone"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Observation:
    """One key at one time. The `finding` is asked for only if an alarm is raised."""

    key: Key
    evidence: Evidence
    finding: Callable[[], Finding] = Finding


@dataclass(frozen=True)
class Prospect:
    """What one horizon of an outlook expects of a zone."""

    warns: bool
    chance: float
    t: float
    """The site time at which the threshold would be reached."""

    rests_on: str = ""


Prospects = Mapping[Key, Prospect]


class CrowdConditions:
    """For an unfolded site."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._areas = {name: zone.area & site.floor for name, zone in site.zones.items()}

    def observe(
        self,
        view: SiteView,
        reading: StepReading,
        prospects: Prospects,
        open_for: Callable[[Key], Alarm | None],
    ) -> Iterator[Observation]:
        """Every key of the site, each before those that it supersedes."""
        site, blind = self._site, {name for name, fault in view.faults.items() if fault.blinds}
        is_dark = bool(blind) and len(blind) == len(site.cameras)

        def unless_hidden(key: Key, evidence: Evidence) -> Evidence:
            alarm = open_for(key)
            spot = alarm.finding.spot if alarm and evidence is Evidence.GONE else None
            is_hidden = spot and (is_dark or self._is_hidden(spot, view, bool(blind)))
            return Evidence.UNKNOWN if is_hidden else evidence

        nobody = Evidence.UNKNOWN if is_dark else Evidence.GONE
        yield Observation(
            Key(Condition.NO_OPEN_EXIT),
            Evidence.PRESENT if reading.shut_in else nobody,
            partial(Finding, reading.shut_in),
        )
        hazards = {hazard.kind: (hazard.x, hazard.y) for hazard in reading.hazards}
        for kind in HazardKind:
            key, xy = Key(Condition.PRESSURE, kind.value), hazards.get(kind)
            evidence = unless_hidden(key, _either(xy is not None))
            yield Observation(key, evidence, partial(self._hazard, reading.pressure, xy or (0, 0)))
        key, limit = Key(Condition.CRITICAL_DENSITY), site.alarms.critical_density
        evidence = unless_hidden(key, self._against(reading.peak_density, limit))
        yield Observation(key, evidence, partial(self._dense, view, reading.peak_density, limit))
        key, density = Key(Condition.OVER_THRESHOLD), reading.dense_spot or 0.0
        evidence = unless_hidden(key, _either(density > 0))
        yield Observation(key, evidence, partial(self._dense, view, density, DENSE))
        for name, zone in site.zones.items():
            now = reading.zones.get(name, ZoneReading(Sight.NO_DATA, None, None))
            evidence = self._against(now.density or 0.0, zone.threshold)
            is_doubtful = now.density is None or (
                now.sight is Sight.AT_LEAST
                and (bool(blind) or _overlap(self._areas[name], view.undercounted))
            )
            if is_doubtful and evidence is Evidence.GONE:
                evidence = Evidence.UNKNOWN
            finding = partial(Finding, now.density or 0.0, zone.threshold)
            yield Observation(Key(Condition.OVER_THRESHOLD, name), evidence, finding)
            for condition in (Condition.EXPECTED_CRUSH, Condition.EARLY_WARNING):
                key = Key(condition, name)
                yield _expected(key, prospects.get(key), view.t, zone.threshold, is_doubtful)
        for name in site.cameras:
            cause = view.faults[name].cause if name in blind else ""
            key = Key(Condition.BLIND_CAMERA, name)
            yield Observation(key, _either(name in blind), partial(Finding, detail=cause))

    def _against(self, density: float, limit: float) -> Evidence:
        if density >= limit:
            return Evidence.PRESENT
        is_near = density >= limit * (1 - self._site.alarms.deadband)
        return Evidence.IN_DEADBAND if is_near else Evidence.GONE

    def _hazard(self, pressure: float, xy: tuple[float, float]) -> Finding:
        return Finding(pressure, spot=self._spot(*xy))

    def _dense(self, view: SiteView, density: float, limit: float) -> Finding:
        xy = DensityMap.of_view(self._site, view).spot_of(density)
        return Finding(density, limit, self._spot(*xy))

    def _spot(self, x: float, y: float) -> Spot:
        near = [
            name for name, area in self._areas.items() if area.dwithin(shapely.Point(x, y), 0.5)
        ]
        zone, level = min(near, key=lambda name: self._areas[name].area, default=""), ""
        if self._site.levels and (plane := self._site.unfolding):
            [(x, y)], [region] = plane.fold((x, y))
            level = plane.names[region]
        return Spot(float(x), float(y), level, zone)

    def _is_hidden(self, spot: Spot, view: SiteView, has_blind_camera: bool) -> bool:
        xy, plane = (spot.x, spot.y), self._site.unfolding
        if plane and spot.level in plane.names:
            xy = plane.unfold([xy], plane.number(spot.level))[0]
        point = shapely.Point(xy)
        return view.undercounted.dwithin(point, NEARBY) or (
            has_blind_camera and view.unseen.dwithin(point, NEARBY)
        )


def trouble(key: Key, problem: str | None) -> Observation:
    """Of a service or a site file, which has a problem or None."""
    return Observation(key, _either(problem is not None), partial(Finding, detail=problem or ""))


def _expected(
    key: Key, prospect: Prospect | None, t: float, threshold: float, is_doubtful: bool
) -> Observation:
    if prospect is None:
        return Observation(key, Evidence.UNKNOWN)
    if prospect.warns:
        finding = partial(Finding, max(prospect.t - t, 0.0), threshold, detail=prospect.rests_on)
        return Observation(key, Evidence.PRESENT, finding)
    if prospect.chance >= LINGERING_CHANCE:
        return Observation(key, Evidence.IN_DEADBAND)
    return Observation(key, Evidence.UNKNOWN if is_doubtful else Evidence.GONE)


def _either(is_present: bool) -> Evidence:
    return Evidence.PRESENT if is_present else Evidence.GONE


def _overlap(area: BaseGeometry, other: BaseGeometry) -> bool:
    return not other.is_empty and (area & other).area > NEGLIGIBLE_SHARE * area.area / 2
