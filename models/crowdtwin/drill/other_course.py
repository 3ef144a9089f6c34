"""What a drill's crowd would have done under other decisions, and the figures to compare by."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from crowdtwin.clock import EPSILON, STEP
from crowdtwin.drill.runner import stand_in_crowd
from crowdtwin.measures.exposure_meter import ExposureMeter
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import Executed
from crowdtwin.twin.zone_readings import ZoneMeter
from crowdtwin.vision.view import SiteView

RUSH_SHARE = 0.5
"""Of the most people that the first minutes bring."""

FIRST_MINUTES = 90.0


@dataclass(frozen=True)
class CourseFigures:
    """Of one course of a crowd."""

    peak_density: float
    """People/m² in the fullest zone."""

    person_seconds_above_4: float
    still_inside: int


def course(
    site: Site, executed: Sequence[Executed], until: float, *, seed: int = 0
) -> Iterator[SiteView]:
    """Each step of the stand-in crowd of a seed, which obeys the plans as it does in the loop."""
    crowd, due = stand_in_crowd(site, seed=seed), list(executed)
    for step in range(round(until / STEP) + 1):
        t, people = round(step * STEP, 6), crowd.people
        yield SiteView.whole(t, people.ids.copy(), people.xy.copy())
        while due and due[0].t <= t + EPSILON:
            crowd.apply(due.pop(0).plan)
        crowd.advance(STEP)


def start_of_rush(site: Site, *, seed: int = 0) -> float:
    """The site time at which the floor has filled."""
    counts = np.array([len(view.ids) for view in course(site, (), FIRST_MINUTES, seed=seed)])
    return float(np.argmax(counts >= RUSH_SHARE * counts.max()) * STEP)


def course_figures(site: Site, views: Sequence[SiteView]) -> CourseFigures:
    """For an unfolded site."""
    zones, exposed = ZoneMeter(site), ExposureMeter.of(site)
    for view in views[1:]:
        exposed.add_people(STEP, np.hstack([view.xy, np.zeros_like(view.xy)]))
    peak = max((d for view in views for d in zones.densities(view.xy).values()), default=0.0)
    return CourseFigures(peak, exposed.exposure().floor.person_seconds_above_4, len(views[-1].ids))
