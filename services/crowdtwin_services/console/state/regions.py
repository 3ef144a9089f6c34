"""A site's levels and connectors, each in the site's own x and y. The bus speaks in the plane."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats, Ints
from crowdtwin.languages.messages import title
from crowdtwin.site.site import Site
from crowdtwin.site.unfolding.parts import folded
from crowdtwin.site.unfolding.plane import Unfolding
from crowdtwin.twin.density_map import DensityMap
from crowdtwin.vision.levels import plane_with_levels
from crowdtwin.vision.view import SiteView

SMALL_SHARE = 0.005
"""Less of the floor than this is a sliver between outlines, not an area worth naming."""

LONGEST_NAME = 40
"""Letters of a level's name that go with each of its zones."""

NOWHERE = shapely.Polygon()


@dataclass(frozen=True, eq=False)
class Region:
    """A level or a connector. A site without levels is one region with no name."""

    name: str
    site: Site
    """Only its `floor` and `zones` are the region's. A lift has neither."""

    levels: tuple[str, ...]
    """Those whose plan shows it: itself, or the levels that it joins."""


class Regions:
    """The regions of an unfolded site, in the order of their numbers."""

    def __init__(self, site: Site) -> None:
        self.plane = plane = plane_with_levels(site)
        self._all = {"": Region("", site, ())} if plane is None else _of(site, plane)
        self.of_zone = {zone: region for region in self for zone in region.site.zones}
        self.bounds: list[float] = shapely.total_bounds([r.site.floor for r in self]).tolist()
        """Around all floors."""

    def __iter__(self) -> Iterator[Region]:
        return iter(self._all.values())

    def fold(self, xy: Floats) -> tuple[Floats, Ints]:
        """Points of the plane in the site's own x and y, and the number of each one's region."""
        return self.plane.fold(xy) if self.plane else (xy, np.zeros(len(xy), np.int64))

    def fold_shape(self, shape: BaseGeometry) -> dict[str, BaseGeometry]:
        """The parts of a shape in the plane, by the name of their region."""
        return _folded_shape(self.plane, shape) if self.plane else {"": shape}

    def place_of(self, zone: str) -> str:
        """Where a zone is, for staff. Empty where its name says so, or there is only one place."""
        levels = list(dict.fromkeys(self.of_zone[zone].levels))
        if len(levels) == 1 and (zone == levels[0] or zone.endswith(f" ({levels[0]})")):
            return ""
        return " / ".join(_shortened(title(level)) for level in levels)

    def zone_title(self, zone: str) -> str:
        """Such as "Gates (Concourse)"."""
        place = self.place_of(zone)
        return f"{title(zone)} ({place})" if place else title(zone)


@dataclass(frozen=True, eq=False)
class RegionView:
    """One region at one step."""

    region: Region
    ids: Ints
    xy: Floats
    """Of those who are tracked."""

    cells: Floats
    counted: Floats
    """The people who are counted in each of `cells`, and not tracked."""

    unseen: BaseGeometry
    undercounted: BaseGeometry

    @property
    def is_blind(self) -> bool:
        """Whether no camera shows any of its floor."""
        return self.unseen.area > (1 - SMALL_SHARE) * self.region.site.floor.area

    @property
    def at_least(self) -> bool:
        """Whether `count` is a lower bound."""
        missed = self.unseen.area + self.undercounted.area
        return missed > SMALL_SHARE * self.region.site.floor.area

    @property
    def count(self) -> int:
        """How many people there are."""
        return len(self.xy) + round(self.counted.sum())

    @cached_property
    def map(self) -> DensityMap:
        """Their density."""
        if not len(self.cells):
            return DensityMap.of(self.region.site, self.xy)
        people = np.append(np.ones(len(self.xy)), self.counted)
        return DensityMap.of(self.region.site, np.vstack([self.xy, self.cells]), people)

    @property
    def dense_spot(self) -> float | None:
        """See `DensityMap.dense_spot`."""
        return self.map.dense_spot if self.count and self.region.site.floor else None


def region_views(regions: Regions, view: SiteView) -> dict[str, RegionView]:
    """A step in the plane, by the name of the region."""
    ids = view.ids[~view.field.covers(view.xy)]
    (xy, numbers), (cells, cell_numbers) = regions.fold(view.tracked), regions.fold(view.field.xy)
    unseen, undercounted = regions.fold_shape(view.unseen), regions.fold_shape(view.undercounted)
    return {
        region.name: RegionView(
            region,
            ids[numbers == number],
            xy[numbers == number],
            cells[cell_numbers == number],
            view.field.people[cell_numbers == number],
            unseen.get(region.name, NOWHERE),
            undercounted.get(region.name, NOWHERE),
        )
        for number, region in enumerate(regions)
    }


def _shortened(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"


def _of(site: Site, plane: Unfolding) -> dict[str, Region]:
    zones = {name: folded(zone, plane) for name, zone in site.zones.items()}
    regions = {}
    for name in plane.names:
        own = {
            "floor": plane.floors.get(name, NOWHERE),
            "zones": {key: zone for key, zone in zones.items() if zone.level == name},
        }
        levels = [name] if name in plane.levels else [end.near for end in plane.ways[name].seams]
        regions[name] = Region(name, site.model_copy(update=own), tuple(levels))
    return regions


@lru_cache(maxsize=64)
def _folded_shape(plane: Unfolding, shape: BaseGeometry) -> dict[str, BaseGeometry]:
    return plane.fold_shape(shape)
