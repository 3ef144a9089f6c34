"""Moving a site's exits, zones and crowd into the plane, and back to a level."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from crowdtwin.site.groups import Group, Waypoint
from crowdtwin.site.levels import Placed, PlacedLine
from crowdtwin.site.unfolding.plane import Unfolding, moved

if TYPE_CHECKING:
    from crowdtwin.site.site import Site

P = TypeVar("P", bound=Placed)

AREA_KEYS = ("exits", "entrances", "zones", "slow_areas")


def placed_parts(site: "Site") -> Iterator[tuple[str, Any]]:
    """Whatever has a place, with its key in the site file."""
    for key in (*AREA_KEYS, "lines", "gates", "doors", "cameras", "signs"):
        yield from ((f"{key}.{name}", part) for name, part in getattr(site, key).items())
    for index, group in enumerate(site.crowd):
        yield f"crowd.{index}", group
        for number, waypoint in enumerate(group.waypoints):
            yield f"crowd.{index}.waypoints.{number}", waypoint


def unfolded_keys(site: "Site", plane: Unfolding) -> dict[str, Any]:
    """The keys of a site that differ in the plane. Cameras stay as they are."""
    if not plane.has_levels:
        return {"floor": plane.floor}
    return {
        "floor": plane.floor,
        "lines": {
            name: plane.unfold_shape(part.line, part.level)
            if isinstance(part, PlacedLine)
            else plane.unfold_shape(part, None)
            for name, part in site.lines.items()
        },
        "crowd": tuple(_unfolded(group, plane) for group in site.crowd),
    } | {
        key: {name: _unfolded(part, plane) for name, part in getattr(site, key).items()}
        for key in AREA_KEYS
    }


def folded(part: P, plane: Unfolding) -> P:
    """An exit, entrance, zone or slow area of the plane, on its level."""
    pieces = plane.fold_shape(getattr(part, "area"))  # noqa: B009
    level = max(pieces, key=lambda name: pieces[name].area)
    return part.model_copy(update={"area": pieces[level], "level": level or None})


def level_keys(unfolded: "Site", plane: Unfolding, level: str) -> dict[str, Any]:
    """The keys of a one-level site that holds what an unfolded site has on one region."""
    offset = plane.offsets[plane.number(level)]
    shape = plane.levels[level].floor if level in plane.levels else plane.ways[level].shape
    keys: dict[str, Any] = {"floor": shape, "crowd": ()}
    keys |= {key: {} for key in ("levels", "connectors", "gates", "doors", "signs")}
    for key in AREA_KEYS:
        parts = {name: folded(part, plane) for name, part in getattr(unfolded, key).items()}
        keys[key] = {
            name: part.model_copy(update={"level": None})
            for name, part in parts.items()
            if part.level == level
        }
    keys["lines"] = {
        name: moved(line, -offset)
        for name, line in unfolded.line_shapes.items()
        if level in plane.fold_shape(line)
    }
    keys["cameras"] = {
        name: camera.model_copy(update={"level": None})
        for name, camera in unfolded.cameras.items()
        if (camera.level or level) == level
    }
    return keys


def _unfolded(part: P, plane: Unfolding) -> P:
    keys: dict[str, Any] = {}
    if (area := getattr(part, "area", None)) is not None:
        keys["area"] = plane.unfold_shape(area, part.level)
    if isinstance(part, Waypoint) and part.position is not None:
        keys["position"] = tuple(plane.unfold(part.position, plane.number(part.level))[0].tolist())
    if isinstance(part, Group):
        keys["waypoints"] = tuple(_unfolded(stop, plane) for stop in part.waypoints)
        if part.positions is not None:
            points = plane.unfold(part.positions, plane.number(part.level))
            keys["positions"] = tuple(map(tuple, points.tolist()))
    return part.model_copy(update=keys)
