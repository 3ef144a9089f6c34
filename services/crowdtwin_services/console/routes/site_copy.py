"""A running site, which is in the plane, as the keys of its site file."""

from typing import Any, TypeVar

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.site.groups import Group, Waypoint
from crowdtwin.site.layout import AutomaticZone
from crowdtwin.site.levels import Placed, PlacedLine
from crowdtwin.site.site import Site
from crowdtwin.site.sources import PUSH
from crowdtwin.site.unfolding.parts import AREA_KEYS, folded
from crowdtwin.site.unfolding.plane import Unfolding
from crowdtwin_services.console.encoding import Json

SHAPES = {"floor", "levels", "connectors", "gates", "doors", "lines", *AREA_KEYS}
COPIED = SHAPES | {
    "cameras",
    "profiles",
    "crowd",
    "simulation",
    "models",
    "report",
    "alarms",
    "signs",
    "language",
}
"""Other keys may hold addresses or secrets."""

DECIMALS = 6
"""Of a metre. Rounding to them takes away what a shift to the plane and back has added."""

P = TypeVar("P", bound=Placed)
G = TypeVar("G", bound=BaseGeometry)


def site_copy(site: Site) -> Json:
    """In the site's own x and y, and without its cameras' sources.

    The twin adds its own zones again. Copied, they would count as drawn, which limits advice.
    """
    drawn = {name: zone for name, zone in site.zones.items() if not isinstance(zone, AutomaticZone)}
    site = site.model_copy(update={"zones": drawn})
    if plane := site.unfolding:
        site = site.model_copy(update=_own_keys(site, plane))
    copy = site.model_dump(mode="json", include=COPIED, exclude_defaults=True)
    for level in copy.get("levels", {}).values():
        level.pop("underlay", None)
    for name, camera in site.cameras.items():
        copy["cameras"][name]["source"] = PUSH if camera.source.kind == PUSH else ""
    return copy | {"name": site.name}


def _own_keys(site: Site, plane: Unfolding) -> dict[str, Any]:
    if not plane.has_levels:
        return {"floor": plane.levels[""].floor}
    return {
        "lines": {name: _line(line, plane) for name, line in site.line_shapes.items()},
        "crowd": tuple(_on_its_level(group, plane) for group in site.crowd),
    } | {
        key: {name: _on_its_level(part, plane) for name, part in getattr(site, key).items()}
        for key in AREA_KEYS
    }


def _line(line: shapely.LineString, plane: Unfolding) -> PlacedLine:
    level, own = max(plane.fold_shape(line).items(), key=lambda piece: piece[1].length)
    return PlacedLine(level=level, line=shapely.LineString(_rounded(own).coords))


def _on_its_level(part: P, plane: Unfolding) -> P:
    def points(xy: Any) -> tuple[tuple[float, ...], ...]:
        own = np.reshape(xy, (-1, 2)) - plane.offsets[plane.number(part.level)]
        return tuple(map(tuple, own.round(DECIMALS).tolist()))

    keys: dict[str, Any] = {}
    if getattr(part, "area", None) is not None:
        own: Any = folded(part, plane)
        keys |= {"area": _rounded(own.area), "level": own.level}
    if isinstance(part, Waypoint) and part.position is not None:
        [keys["position"]] = points(part.position)
    if isinstance(part, Group):
        keys["waypoints"] = tuple(_on_its_level(stop, plane) for stop in part.waypoints)
        if part.positions is not None:
            keys["positions"] = points(part.positions)
    return part.model_copy(update=keys)


def _rounded(shape: G) -> G:
    return shapely.transform(shape, lambda xy: xy.round(DECIMALS))
