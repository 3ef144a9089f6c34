"""How well each zone is seen, and what is counted there. Unknown is not empty."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats
from crowdtwin.measures.field_counts import shares_in
from crowdtwin.site.site import Site
from crowdtwin.vision.view import SiteView

NEGLIGIBLE_SHARE = 0.02
"""Of a zone's area. Slivers along the edge of a camera's view do not make a count doubtful."""

BLIND_SHARE = 0.5
"""With more of a zone unseen than this, it has no data."""


class Sight(Enum):
    """How far a zone's count can be trusted."""

    SEEN = "seen"
    AT_LEAST = "at least"
    NO_DATA = "no data"


@dataclass(frozen=True)
class ZoneReading:
    """A zone now. Count and density, in people/m², are None when there is no data."""

    sight: Sight
    count: int | None
    density: float | None
    error: float = 0.0
    """The standard error of the count, where people are counted and not tracked."""


class ZoneMeter:
    """Counts people in the walkable part of each zone of a site."""

    def __init__(self, site: Site) -> None:
        self._floor = site.floor
        self._areas = {name: zone.area & site.floor for name, zone in site.zones.items()}
        shapely.prepare(list(self._areas.values()))

    def densities(self, xy: Floats) -> dict[str, float]:
        """People/m² in each zone, for a crowd that is seen whole."""
        return {name: _count(area, xy) / area.area for name, area in self._areas.items()}

    def read(self, view: SiteView) -> dict[str, ZoneReading]:
        """Each zone as the cameras show it."""
        readings = {}
        for name, area in self._areas.items():
            unseen = _share(area, view.unseen)
            if unseen > BLIND_SHARE:
                readings[name] = ZoneReading(Sight.NO_DATA, None, None)
                continue
            doubtful = unseen + _share(area, view.undercounted) > NEGLIGIBLE_SHARE
            count, error = float(_count(area, view.tracked)), 0.0
            if len(view.field):
                shares = shares_in(view.field, area, self._floor)
                count, error = count + float(shares @ view.field.people), view.field.error(shares)
            sight = Sight.AT_LEAST if doubtful else Sight.SEEN
            readings[name] = ZoneReading(sight, round(count), count / area.area, error)
        return readings


def _count(area: BaseGeometry, xy: Floats) -> int:
    return int(np.count_nonzero(shapely.intersects_xy(area, xy[:, 0], xy[:, 1])))


def _share(area: BaseGeometry, part: BaseGeometry) -> float:
    return 0.0 if part.is_empty else (area & part).area / area.area
