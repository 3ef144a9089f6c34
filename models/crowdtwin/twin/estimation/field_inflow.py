"""Arrivals into a counted crowd: the flux away from each place where people come in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats
from crowdtwin.crowd.state import Source
from crowdtwin.site.site import Site
from crowdtwin.vision.view import SiteView

NEAREST, FARTHEST = 0.5, 2.5
"""Metres from a gateway between which the flux is averaged."""

FILLING, SHORTEST = 3.0, 2.0
"""Seconds at the start of watching that are left out, since the counter has yet to take over and
the first arrivals to cross that band; and the seconds that are averaged at the least."""

COUNTED_SHARE = 0.2
"""The share of the people beside a gateway who must have been in the field, or tracks will do."""

LEAST_RATE = 0.1
"""People/s below which a flux is noise."""

SMALLEST_BLIND_SPOT = 2.0
"""m² of unseen floor from which people may come."""

MOST_SEEN = 50.0
"""A flux is no surer than a count of this many arrivals, since the counter's errors are shared."""


@dataclass(frozen=True, eq=False)
class Gateway:
    """A place where people come into view, with what the flux says of them."""

    area: BaseGeometry
    source: Source | None
    """None if nobody comes. Its exit shares are left to be filled in."""


def gateways(site: Site, steps: Sequence[SiteView], memory: float) -> list[Gateway]:
    """The gateways that lie in the field. A step counts 1/e as much after `memory` seconds."""
    now = steps[-1].t
    since = max(now - 3 * memory, min(steps[0].t + FILLING, now - SHORTEST))
    pairs = [(a, b) for a, b in pairwise(steps) if b.t > since]
    if not pairs:
        return []
    xy, people, velocity = map(np.concatenate, zip(*(b.moving(a) for a, b in pairs), strict=True))
    sizes = [len(b.tracked) + len(b.field) for _, b in pairs]
    counted = np.concatenate(
        [np.arange(n) >= len(b.tracked) for n, (_, b) in zip(sizes, pairs, strict=True)]
    )
    seconds = np.array([(b.t - a.t) * np.exp((b.t - now) / memory) for a, b in pairs])
    weight = people * np.repeat(seconds, sizes) / seconds.sum()
    kept = np.isfinite(velocity[:, 0]) & (people > 0.01)
    samples = xy[kept], weight[kept], velocity[kept], counted[kept]
    found = (
        _gateway(site, name, area, *samples, float(seconds.sum()))
        for name, area in _places(site, steps[-1].unseen)
    )
    return [gateway for gateway in found if gateway]


def _places(site: Site, unseen: BaseGeometry) -> Iterator[tuple[str | None, BaseGeometry]]:
    named = [(name, entrance.area) for name, entrance in site.entrances.items()]
    areas = {group.area for group in site.crowd if group.rate and group.area is not None}
    blind = [part for part in shapely.get_parts(unseen) if part.area >= SMALLEST_BLIND_SPOT]
    known: list[tuple[str | None, BaseGeometry]] = [*named]
    known += [(None, area) for area in sorted(areas, key=lambda area: area.bounds)]
    # An entrance that is out of view shows only where its people come into view.
    yield from ((name, area) for name, area in known if not any(map(area.intersects, blind)))
    for part in blind:
        inside = [(name, area) for name, area in known if area.intersects(part)]
        name = inside[0][0] if len(inside) == 1 and part.area < 2 * inside[0][1].area else None
        yield name, shapely.union_all([part, *(area for _, area in inside)])


def _gateway(
    site: Site,
    entrance: str | None,
    area: BaseGeometry,
    xy: Floats,
    weight: Floats,
    velocity: Floats,
    counted: np.ndarray,
    seconds: float,
) -> Gateway | None:
    band = area.buffer(FARTHEST) - area.buffer(NEAREST)
    rows = np.flatnonzero(shapely.contains_xy(band, xy))
    if weight[rows] @ counted[rows] <= COUNTED_SHARE * weight[rows].sum():
        return None
    spots, spot = np.unique((xy[rows] * 4).round() / 4, axis=0, return_inverse=True)
    edges = shapely.get_coordinates(shapely.shortest_line(area, shapely.points(spots)))[::2]
    away = (spots - edges) / np.maximum(np.hypot(*(spots - edges).T), 1e-9)[:, None]
    outward = (velocity[rows] * away[spot.ravel()]).sum(axis=1)
    flux = np.bincount(spot.ravel(), weight[rows] * outward) / (FARTHEST - NEAREST)
    # Passers-by come near and go away again, and so cancel. Those who leave there must not.
    is_way_out = any(area.dwithin(way_out.area, FARTHEST) for way_out in site.exits.values())
    rate = float((flux.clip(0) if is_way_out else flux).sum())
    if rate < LEAST_RATE:
        return Gateway(area, None)
    centre = np.average(edges, axis=0, weights=flux.clip(0))
    spread = np.average(((edges - centre) ** 2).sum(axis=1), weights=flux.clip(0)) ** 0.5
    east, north = np.average(velocity[rows], axis=0, weights=weight[rows] * (outward > 0))
    source = Source(
        position=(round(float(centre[0]), 1), round(float(centre[1]), 1)),
        radius=round(max(1.5 * float(spread), 0.7), 1),
        rate=rate,
        seen=min(rate * seconds, MOST_SEEN),
        exit_shares=np.zeros(len(site.exits)),
        velocity=(float(east), float(north)),
        entrance=entrance,
    )
    return Gateway(area, source)
