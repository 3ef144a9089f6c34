"""Messages between the plane, in which services work, and a site's own x and y with levels.

Whatever leaves a service is folded. The plane is laid out anew when a level is added or resized,
so a record in its coordinates would then be wrong.
"""

import logging
from collections.abc import Iterable, MutableSequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import shapely
from google.protobuf.message import DecodeError, Message

from crowdtwin.arrays import Floats, Ints
from crowdtwin.errors import InputError
from crowdtwin.site.site import Site
from crowdtwin.site.unfolding.plane import Unfolding
from crowdtwin.tracks.density_field import CELL, cells_at
from crowdtwin.vision.levels import plane_with_levels
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.level_maps import fold_maps, unfold_maps
from crowdtwin_services.wire.tracks import decode_shape, encode_shape

M = TypeVar("M", bound=Message)

_PLACED = pb.CameraTracks, pb.Tracks, pb.Forecast, pb.Outlook, pb.Outcome
_AREAS: dict[type, tuple[str, ...]] = {
    pb.CameraTracks: ("coverage", "unresolved"),
    pb.Tracks: ("unseen", "undercounted"),
    pb.Outlook: ("unseen", "undercounted"),
}
"""The WKB fields. Each has a twin that ends in `_by_level`."""

_KEPT_WITHOUT_PLACES = "header", "camera", "last", "simulated", "started"

log = logging.getLogger(__name__)


class Folding:
    """For the unfolded `sites` that have levels. Any other message passes untouched."""

    def __init__(self, sites: Iterable[Site] = ()) -> None:
        self.use(sites)

    def use(self, sites: Iterable[Site]) -> None:
        """Go by these sites from now on."""
        self._sites = {s.name: (s, plane) for s in sites if (plane := plane_with_levels(s))}
        self._warned: set[str] = set()

    def fold(self, message: M) -> M:
        """A copy in the site's own x and y."""
        if not (isinstance(message, _PLACED) and message.header.site in self._sites):
            return message
        site, plane = self._sites[message.header.site]
        own = type(message)()
        own.MergeFromString(message.SerializeToString())
        _fold(own, plane)
        only_level = plane.names[0] if len(plane.levels) == 1 else ""
        for zone in getattr(own, "zones", ()):
            if zone.zone in site.zones:
                zone.level = site.zones[zone.zone].level or only_level
        return own

    def unfold(self, message: M) -> M:
        """The message, changed to be in the plane. Raises `DecodeError` if it is malformed.

        One about levels that the site does not have, as from before a renaming, is no data.
        """
        if not (isinstance(message, _PLACED) and message.header.site in self._sites):
            return message
        site, plane = self._sites[message.header.site]
        try:
            _unfold(message, plane)
        except InputError as error:
            if site.name not in self._warned:
                self._warned.add(site.name)
                said = "Records of %s that do not fit its levels are read as no data: %.500s"
                log.warning(said, site.name, error)
            _blank(message, plane)
        except (ValueError, IndexError, shapely.errors.ShapelyError) as error:
            raise DecodeError(f"its levels do not fit its positions ({error})") from None
        return message


def _fold(message: Any, plane: Unfolding) -> None:
    for name in _AREAS.get(type(message), ()):
        if wkb := getattr(message, name):
            outline, parts = _folded_area(wkb, plane)
            setattr(message, name, outline)
            getattr(message, f"{name}_by_level").extend(parts)
    match message:
        case pb.CameraTracks() | pb.Tracks():
            _write(message.xy, _folded(_points(message.xy), message.levels, plane))
            _fold_field(message.field, plane)
            for hazard in getattr(message, "hazards", ()):
                levels = pb.Levels()
                _move([hazard], _folded(_positions([hazard]), levels, plane))
                hazard.level = levels.names[0]
        case pb.Forecast():
            _write(message.origin, _folded(_points(message.origin), message.levels, plane))
        case pb.Outlook():
            if message.HasField("maps"):
                message.maps_by_level.extend(fold_maps(message.maps, plane))
                message.ClearField("maps")
            _fold_start(message.start_state, plane)


def _unfold(message: Any, plane: Unfolding) -> None:
    for name in _AREAS.get(type(message), ()):
        parts = tuple((part.level, part.area) for part in getattr(message, f"{name}_by_level"))
        if outline := getattr(message, name):
            setattr(message, name, _unfolded_area(parts or (("", outline),), plane))
            message.ClearField(f"{name}_by_level")
    match message:
        case pb.CameraTracks() | pb.Tracks():
            _write(message.xy, _unfolded(_points(message.xy), message.levels, plane))
            _unfold_field(message.field, plane)
            for hazard in getattr(message, "hazards", ()):
                _move([hazard], plane.unfold(_positions([hazard]), plane.number(hazard.level)))
            message.ClearField("levels")
        case pb.Forecast():
            _write(message.origin, _unfolded(_points(message.origin), message.levels, plane))
            message.ClearField("levels")
        case pb.Outlook():
            if maps := list(message.maps_by_level) or [message.maps] * message.HasField("maps"):
                message.maps.CopyFrom(unfold_maps(maps, plane))
                message.ClearField("maps_by_level")
            if message.HasField("start_state"):
                _unfold_start(message.start_state, plane)


def _blank(message: Any, plane: Unfolding) -> None:
    zones = [zone.zone for zone in getattr(message, "zones", ())]
    for field, _ in message.ListFields():
        if field.name not in _KEPT_WITHOUT_PLACES:
            message.ClearField(field.name)
    if isinstance(message, pb.CameraTracks):
        message.problem = "its tracks do not fit the site's levels"
    elif isinstance(message, pb.Tracks | pb.Outlook):
        message.unseen = plane.floor.wkb
        for zone in zones:
            message.zones.add(zone=zone, sight=pb.Sight.SIGHT_NO_DATA)


def _fold_start(start: pb.StartState, plane: Unfolding) -> None:
    xy = _points(start.xy)
    if start.paths.xy:
        # A path may run far off the floor, and so into another region's part of the plane.
        offsets = plane.offsets[plane.regions_at(xy[_with_paths(start)])].repeat(
            start.paths.steps, axis=0
        )
        paths = _points(start.paths.xy)
        _write(start.paths.xy, own := paths - offsets)
        _write(start.paths.remainders, _remainders(paths, own + offsets))
    _write(start.xy, _folded(xy, start.levels, plane))
    _move(start.sources, _folded(_positions(start.sources), start.source_levels, plane))
    _fold_field(start.field, plane)


def _unfold_start(start: pb.StartState, plane: Unfolding) -> None:
    own = _points(start.xy)
    if start.paths.xy:
        offsets = plane.offsets[_regions(start.levels, len(own), plane)[_with_paths(start)]]
        paths = _points(start.paths.xy) + offsets.repeat(start.paths.steps, axis=0)
        _write(start.paths.xy, _restored(paths, start.paths.remainders))
        start.paths.ClearField("remainders")
    _write(start.xy, _unfolded(own, start.levels, plane))
    _move(start.sources, _unfolded(_positions(start.sources), start.source_levels, plane))
    _unfold_field(start.field, plane)
    start.ClearField("levels")
    start.ClearField("source_levels")


def _with_paths(start: pb.StartState) -> Ints | slice:
    return np.array(start.paths.rows) if start.paths.rows else slice(None)


def _fold_field(field: pb.DensityField, plane: Unfolding) -> None:
    centres = (_points(field.cells) + 0.5) * CELL
    _write(field.cells, cells_at(_folded(centres, field.levels, plane)))


def _unfold_field(field: pb.DensityField, plane: Unfolding) -> None:
    if field.cells:
        centres = (_points(field.cells) + 0.5) * CELL
        _write(field.cells, cells_at(_unfolded(centres, field.levels, plane)))
        field.ClearField("levels")


def _folded(xy: Floats, levels: pb.Levels, plane: Unfolding) -> Floats:
    """Points in their own x and y. `levels` is given what it takes to undo this exactly."""
    if not len(xy):
        return xy
    # Not `plane.fold`, which moves whoever is in a pocket to the next region for good.
    regions = plane.regions_at(xy)
    own, (used, numbers) = xy - plane.offsets[regions], np.unique(regions, return_inverse=True)
    levels.names.extend(plane.names[region] for region in used)
    _write(levels.numbers, numbers)
    _write(levels.remainders, _remainders(xy, plane.unfold(own, regions)))
    return own


def _unfolded(own: Floats, levels: pb.Levels, plane: Unfolding) -> Floats:
    return _restored(plane.unfold(own, _regions(levels, len(own), plane)), levels.remainders)


def _regions(levels: pb.Levels, count: int, plane: Unfolding) -> Ints:
    if not levels.names:
        return plane.numbers(None, count)
    numbers = np.array(levels.numbers, np.int64).reshape(count)
    return np.array([plane.number(name) for name in levels.names])[numbers]


def _remainders(exact: Floats, rounded: Floats) -> Floats:
    lost = np.nan_to_num(exact - rounded)
    return lost if lost.any() else lost[:0]


def _restored(rounded: Floats, remainders: MutableSequence[float]) -> Floats:
    return rounded + np.array(remainders).reshape(rounded.shape) if remainders else rounded


@lru_cache(maxsize=256)
def _folded_area(wkb: bytes, plane: Unfolding) -> tuple[bytes, list[pb.LevelArea]]:
    parts = plane.fold_shape(decode_shape(wkb))
    by_level = [pb.LevelArea(level=level, area=part.wkb) for level, part in parts.items()]
    return encode_shape(shapely.union_all(shapely.make_valid(list(parts.values())))), by_level


@lru_cache(maxsize=256)
def _unfolded_area(parts: tuple[tuple[str, bytes], ...], plane: Unfolding) -> bytes:
    moved = [plane.unfold_shape(decode_shape(wkb), level) for level, wkb in parts]
    return encode_shape(shapely.union_all(shapely.make_valid(moved)))


def _points(flat: MutableSequence[Any]) -> Floats:
    return np.array(flat, np.float64).reshape(-1, 2)


def _write(flat: MutableSequence[Any], values: Floats | Ints) -> None:
    # Even an empty write would make an absent submessage present.
    if values.size:
        flat[:] = values.ravel().tolist()


def _positions(things: Iterable[pb.Hazard | pb.ArrivalSource]) -> Floats:
    return _points([(thing.position.x, thing.position.y) for thing in things])


def _move(things: Iterable[pb.Hazard | pb.ArrivalSource], xy: Floats) -> None:
    for thing, (x, y) in zip(things, xy.tolist(), strict=True):
        thing.position.x, thing.position.y = x, y
