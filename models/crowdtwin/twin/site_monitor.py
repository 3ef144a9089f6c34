"""What each step of a site shows at once, with no simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from crowdtwin.measures.line_counts import Crossed, LineCounter
from crowdtwin.site.site import Site
from crowdtwin.tracks.field_sampling import draw_people
from crowdtwin.twin.active_plans import Executed, open_exits, way_states
from crowdtwin.twin.crowd_hazards import Hazard, HazardMonitor
from crowdtwin.twin.density_map import DensityMap
from crowdtwin.twin.egress import shut_in
from crowdtwin.twin.zone_readings import ZoneMeter, ZoneReading
from crowdtwin.vision.view import SiteView

LONGEST_BREAK = 600.0
"""Seconds without steps after which the watching of a live site, and its timetable, start anew."""


@dataclass(frozen=True, eq=False)
class StepReading:
    """One step of a site, measured."""

    zones: Mapping[str, ZoneReading]
    shut_in: int
    """How many people cannot walk to any open exit."""

    dense_spot: float | None
    """People/m² at a spot that is too dense and that no zone shows."""

    lines: Mapping[str, Crossed] = field(default_factory=dict)
    """Who has crossed each of the site's lines since the last step."""

    pressure: float = 0.0
    """The highest crowd pressure in 1/s², where people are dense."""

    hazards: tuple[Hazard, ...] = ()
    peak_density: float = 0.0
    """People/m² at the densest spot."""


class SiteMonitor:
    """Reads the steps of one run in order.

    `started` is the site time from which the exits' timetable counts: 0 for a replay or a drill,
    and for a `live` site the first step that is watched.
    """

    def __init__(
        self, site: Site, *, live: bool = False, started: float = 0.0, t: float = float("-inf")
    ) -> None:
        self._site, self._live, self._meter = site, live, ZoneMeter(site)
        self._timed = site.started_at(started)
        self._lines, self._hazards = LineCounter(site.line_shapes, site.unfolding), HazardMonitor()
        self.started, self.t = started, t

    def read(self, view: SiteView, executed: Sequence[Executed]) -> StepReading:
        """Measure the next step, after the plans `executed` so far."""
        if self._live and (not self.started or view.t - self.t > LONGEST_BREAK):
            self.started, self._timed = view.t, self._site.started_at(view.t)
        self.t = view.t
        crowd = DensityMap.of_view(self._site, view)
        everyone = np.vstack([view.tracked, draw_people(view.field, np.random.default_rng(0))])
        exits = open_exits(self._timed, executed, view.t)
        return StepReading(
            self._meter.read(view),
            shut_in(self._site, everyone, exits, way_states(self._timed, executed, view.t)),
            crowd.dense_spot,
            self._lines.step(view.t, view.ids, view.xy, view.field),
            *self._hazards.read(view, crowd),
            float(crowd.density.max(initial=0.0)),
        )
