"""Whom the live loop forecasts, and when. A large crowd costs no more than one of 400."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.spatial import KDTree

from crowdtwin.forecast.forecast import Forecast
from crowdtwin.forecast.histories import NEIGHBOURS
from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.cadence import LARGE_CROWD, slot_of
from crowdtwin.twin.track_segments import tracks_of
from crowdtwin.vision.view import SiteView

if TYPE_CHECKING:
    from crowdtwin.forecast.forecaster import Forecaster

LARGE_CROWD_INTERVAL = 2.0
"""Seconds between two forecasts of a large crowd. Every outlook falls on one."""


def is_forecast_due(t: float, last: float | None, people: int) -> bool:
    """For the step at site time `t`, if the `last` forecast was from that time."""
    is_new = last is None or slot_of(t, LARGE_CROWD_INTERVAL) != slot_of(last, LARGE_CROWD_INTERVAL)
    return is_new or people <= LARGE_CROWD


def live_forecast(forecaster: "Forecaster", site: Site, steps: Sequence[SiteView]) -> Forecast:
    """From the last of `steps`: of everyone, or else of the 400 nearest to a zone's middle."""
    now = steps[-1]
    if len(now.ids) <= LARGE_CROWD:
        return forecaster.predict(tracks_of(steps), at=now.t)
    areas = [zone.area for zone in site.zones.values()] or [site.floor]
    metres, _ = KDTree(shapely.get_coordinates(shapely.centroid(areas))).query(now.xy)
    wanted = np.argsort(metres, kind="stable")[:LARGE_CROWD]
    _, around = KDTree(now.xy, balanced_tree=False).query(now.xy[wanted], NEIGHBOURS + 1)
    known, parts = now.ids[np.union1d(wanted, around)], []
    for step in steps:
        rows = np.flatnonzero(np.isin(step.ids, known))
        parts.append(Tracks(step.ids[rows], np.full(len(rows), step.t), step.xy[rows]))
    return forecaster.predict(Tracks.concatenate(parts), at=now.t, only=now.ids[wanted])
