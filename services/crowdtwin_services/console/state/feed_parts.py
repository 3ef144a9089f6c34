"""The larger parts of the feed. A page gets one only if it shows it, and only when it changes."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdtwin.clock import FORECAST_STEPS
from crowdtwin.measures.exposure import Exposure
from crowdtwin.twin.density_map import DensityMap
from crowdtwin_services.console.encoding import Json, packed, rings, rounded
from crowdtwin_services.console.state.history import history
from crowdtwin_services.console.state.regions import NOWHERE, Regions
from crowdtwin_services.console.state.snapshot import CHART_SECONDS, Snapshot
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.exposures import decode_exposures
from crowdtwin_services.wire.level_maps import fold_maps

BYTE = 0.05
"""People/m² in one step of a map's bytes, as in `DensityMaps`."""

DRAWN_STEPS = [0, 3, 7, FORECAST_STEPS - 1]
"""The steps of a forecast that are drawn. The rest would not show, at three times the bytes."""


class Part(NamedTuple):
    """`content` is asked for only while `source` is not None, and again when that is replaced."""

    source: Callable[[Snapshot], object]
    content: Callable[[Snapshot], Json | None]
    is_worded: bool = False
    """Whether it differs between languages."""


def people(snapshot: Snapshot) -> Json | None:
    """Tracked positions from the floor's corner, everyone's density, and what is out of sight."""
    tracks, regions = snapshot.tracks, snapshot.regions
    if tracks is None or tracks.last:
        return None
    field = snapshot.view.field
    counted = regions.fold_shape(field.area & snapshot.site.floor) if len(field) else {}
    parts = {
        name: {
            # Ids only join up trails, for which 32 bits do.
            "ids": packed(view.ids + 1_000_003 * (view.ids >> 32), "<i4"),
            "xy": packed(view.xy - regions.bounds[:2], "<f4"),
            "unseen": _outlines(view.unseen),
            "undercounted": _outlines(view.undercounted),
            "counted": rings(counted.get(name, NOWHERE)),
            "map": _present_map(view.map) if view.count or not name else None,
        }
        for name, view in snapshot.views.items()
        if view.region.site.floor
    }
    return {"t": tracks.header.t, "run": tracks.header.run} | _by_region(parts)


def forecast(snapshot: Snapshot) -> Json | None:
    """Each person's path from the floor's corner, and the covariance of its end."""
    message, regions = snapshot.forecast, snapshot.regions
    if message is None:
        return None
    origin, numbers = regions.fold(np.reshape(message.origin, (-1, 2)))
    offsets = np.reshape(message.offsets, (len(origin), FORECAST_STEPS, 2))[:, DRAWN_STEPS]
    paths = (origin - regions.bounds[:2])[:, None] + offsets
    covariance = np.reshape(message.covariance, (len(origin), FORECAST_STEPS, 3))[:, -1]
    parts = {
        region.name: {
            "xy": packed(paths[numbers == number], "<f4"),
            "covariance": packed(covariance[numbers == number], "<f4"),
        }
        for number, region in enumerate(regions)
        if region.site.floor
    }
    header = message.header
    return {"t": header.t, "run": header.run, "points": len(DRAWN_STEPS)} | _by_region(parts)


def outlook(message: pb.Outlook, regions: Regions) -> Json:
    """The band and the exposure of each zone that has data, and the density maps."""
    return {
        "t": message.header.t,
        "run": message.header.run,
        "ahead": rounded(message.ahead),
        "long_ahead": rounded(message.long_ahead),
        "exposure": _mean_exposure(message.exposures),
        "zones": [
            {
                "name": zone.zone,
                "low": rounded(zone.low),
                "median": rounded(zone.median),
                "high": rounded(zone.high),
                "peak": float(np.mean(zone.peaks)) if zone.peaks else max(zone.median),
                "chance": zone.chance,
                "seconds_to_threshold": zone.seconds_to_threshold,
                "exposure": _mean_exposure(zone.exposures),
                "long": {key: rounded(getattr(zone.long, key)) for key in ("low", "median", "high")}
                if zone.long.median
                else None,
            }
            for zone in message.zones
            if zone.median
        ],
        "maps": _maps_ahead(message.maps, regions) if message.maps.density else None,
    }


def densities(snapshot: Snapshot) -> Json:
    """Each zone's recent readings, and what earlier outlooks expected of them."""
    observed, same_run = snapshot.observed, False
    if snapshot.tracks and snapshot.outlook:
        same_run = snapshot.tracks.header.run == snapshot.outlook.header.run
    expected = [each for each in snapshot.expected if same_run and each.t <= observed[-1].t]
    return {
        "seconds": CHART_SECONDS,
        "t": rounded(each.t for each in observed),
        "expected_t": rounded(each.t for each in expected),
        "zones": [
            {
                "name": name,
                "observed": rounded(each.zones.get(name) for each in observed),
                "expected": rounded(each.zones.get(name) for each in expected),
            }
            for name in snapshot.site.zones
        ],
    }


PARTS = {
    "people": Part(lambda known: known.tracks, people),
    "forecast": Part(lambda known: known.forecast, forecast),
    "outlook": Part(
        lambda known: known.outlook, lambda k: k.outlook and outlook(k.outlook, k.regions)
    ),
    "densities": Part(lambda known: known.observed or None, densities),
    "history": Part(
        lambda known: known.past, lambda known: history(known.past, known.site), is_worded=True
    ),
}


def _mean_exposure(runs: Sequence[pb.Exposure]) -> Json | None:
    """None where it rounds to nothing."""
    mean = Exposure.mean(decode_exposures(runs)) if runs else Exposure()
    if max(mean.seconds_above_4, mean.person_seconds_above_4) < 0.5:
        return None
    return {figure: round(value, 3) for figure, value in vars(mean).items()}


def _by_region(parts: dict[str, Json]) -> Json:
    """The keys of a site's only floor, or a list of those of each level and connector."""
    if "" in parts:
        return parts[""]
    return {"regions": [{"level": name} | part for name, part in parts.items()]}


def _map(x: float, y: float, cell: float, density: NDArray[Any]) -> Json:
    *_, rows, columns = density.shape
    grid = {"x": x, "y": y, "cell": cell, "rows": rows, "columns": columns}
    return grid | {"density": packed(density, "u1")}


def _present_map(now: DensityMap) -> Json:
    return _map(*now.grid.origin, now.grid.cell, np.rint(now.density / BYTE).clip(0, 255))


def _maps_ahead(whole: pb.DensityMaps, regions: Regions) -> Json:
    parts = {}
    for maps in fold_maps(whole, regions.plane) if regions.plane else [whole]:
        density = np.frombuffer(maps.density, np.uint8).reshape(-1, maps.rows, maps.columns)
        parts[maps.level] = _map(maps.origin.x, maps.origin.y, maps.cell, density)
    return {"ahead": rounded(whole.ahead)} | _by_region(parts)


_outlines = lru_cache(maxsize=1024)(rings)
