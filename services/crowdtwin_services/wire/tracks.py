"""Views, tracks and forecasts to and from their messages."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats, Ints
from crowdtwin.clock import FORECAST_STEPS
from crowdtwin.errors import InputError
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.crowd_hazards import Hazard, HazardKind
from crowdtwin.twin.site_monitor import StepReading
from crowdtwin.twin.track_segments import tracks_of
from crowdtwin.twin.zone_readings import Sight, ZoneReading
from crowdtwin.vision.faults import Fault
from crowdtwin.vision.view import CameraView, SiteView
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.density_fields import decode_field, encode_field

SIGHTS = {
    Sight.SEEN: pb.Sight.SIGHT_SEEN,
    Sight.AT_LEAST: pb.Sight.SIGHT_AT_LEAST,
    Sight.NO_DATA: pb.Sight.SIGHT_NO_DATA,
}


def header_at(header: pb.Header, t: float) -> pb.Header:
    """The same site and run at another time."""
    return pb.Header(site=header.site, run=header.run, t=t)


def encode_camera_view(site: str, run: int, view: CameraView) -> pb.CameraTracks:
    """The message for what one camera sees."""
    return pb.CameraTracks(
        header=pb.Header(site=site, run=run, t=view.t),
        camera=view.camera,
        ids=view.ids.tolist(),
        xy=view.xy.ravel().tolist(),
        sigma=view.sigma.tolist(),
        coverage=encode_shape(view.coverage),
        problem=view.problem,
        undercount=view.undercount,
        fault=view.fault.value if view.fault else "",
        field=encode_field(view.field),
        unresolved=None if view.unresolved is None else encode_shape(view.unresolved),
    )


def decode_camera_view(message: pb.CameraTracks) -> CameraView:
    """What one camera sees."""
    ids, xy = decode_people(message)
    sigma = np.array(message.sigma, np.float64).reshape(len(ids))
    coverage = decode_shape(message.coverage)
    return CameraView(
        message.camera,
        message.header.t,
        *(ids, xy, sigma, coverage),
        problem=message.problem,
        undercount=message.undercount,
        fault=decode_fault(message.fault),
        field=decode_field(message.field),
        unresolved=decode_shape(message.unresolved) if message.HasField("unresolved") else None,
    )


def decode_fault(name: str) -> Fault | None:
    """A camera's fault; None for no name, or for one from a later version."""
    return next((fault for fault in Fault if fault.value == name), None)


def encode_site_view(
    header: pb.Header, view: SiteView, reading: StepReading, *, simulated: bool
) -> pb.Tracks:
    """The message for one step of a site."""
    return pb.Tracks(
        header=header_at(header, view.t),
        ids=view.ids.tolist(),
        xy=view.xy.ravel().tolist(),
        unseen=encode_shape(view.unseen),
        undercounted=encode_shape(view.undercounted),
        zones=(
            pb.ZoneReading(
                zone=name, sight=SIGHTS[r.sight], count=r.count, density=r.density, error=r.error
            )
            for name, r in reading.zones.items()
        ),
        simulated=simulated,
        shut_in=reading.shut_in,
        dense_spot=reading.dense_spot,
        faults=(pb.CameraFault(camera=name, fault=f.value) for name, f in view.faults.items()),
        field=encode_field(view.field),
        lines=(
            pb.LineCrossing(line=name, to_the_right=right, to_the_left=left)
            for name, (right, left) in reading.lines.items()
            if right or left
        ),
        pressure=reading.pressure,
        peak_density=reading.peak_density,
        hazards=(
            pb.Hazard(kind=hazard.kind.value, position=pb.Point(x=hazard.x, y=hazard.y))
            for hazard in reading.hazards
        ),
    )


def decode_site_view(step: pb.Tracks) -> SiteView:
    """The people of one step, and how much of the floor was seen."""
    ids, xy = decode_people(step)
    unseen, undercounted = decode_shape(step.unseen), decode_shape(step.undercounted)
    faults = {each.camera: fault for each in step.faults if (fault := decode_fault(each.fault))}
    field = decode_field(step.field)
    return SiteView(step.header.t, ids, xy, unseen, undercounted, faults=faults, field=field)


def decode_sight(sight: pb.Sight.ValueType) -> Sight:
    """How well a zone is seen. A value from a later version is no data."""
    return next((known for known, value in SIGHTS.items() if value == sight), Sight.NO_DATA)


def decode_zones(step: pb.Tracks) -> dict[str, ZoneReading]:
    """The reading of each zone."""
    return {
        z.zone: ZoneReading(decode_sight(z.sight), z.count, z.density, z.error)
        if z.HasField("density")
        else ZoneReading(Sight.NO_DATA, None, None)
        for z in step.zones
    }


def decode_reading(step: pb.Tracks) -> StepReading:
    """A step's measures, without its lines and any hazard of a later version."""
    kinds = {kind.value: kind for kind in HazardKind}
    return StepReading(
        decode_zones(step),
        step.shut_in,
        step.dense_spot or None,
        pressure=step.pressure,
        hazards=tuple(
            Hazard(kinds[each.kind], each.position.x, each.position.y)
            for each in step.hazards
            if each.kind in kinds
        ),
        peak_density=step.peak_density,
    )


def decode_tracks(steps: Iterable[pb.Tracks]) -> Tracks:
    """The tracks that a run of steps adds up to. Steps as they are stored give their levels."""
    views, levels, names = [], [], dict[str, int]()
    for step in steps:
        views.append(decode_site_view(step))
        numbers = [names.setdefault(name, len(names)) for name in step.levels.names]
        levels.append(np.array(numbers, np.int64)[np.array(step.levels.numbers, np.int64)])
    if not names:
        return tracks_of(views)
    if bare := [
        view.t for view, own in zip(views, levels, strict=True) if len(own) != len(view.ids)
    ]:
        raise InputError(
            f"The site had no levels from t = {min(bare):.0f} to {max(bare):.0f} s, and had some "
            "at other times. Take the periods one by one, with --from and --to."
        )
    rows = ((view.ids, np.full(len(view.ids), view.t), view.xy) for view in views)
    ids, t, xy = map(np.concatenate, zip(*rows, strict=True))
    return Tracks(ids, t, xy, level_numbers=np.concatenate(levels), level_names=(*names,)).sorted()


def decode_people(message: pb.CameraTracks | pb.Tracks | pb.SensorTracks) -> tuple[Ints, Floats]:
    """Ids and positions. Raises `ValueError` unless each id has two coordinates."""
    ids = np.array(message.ids, np.int64)
    return ids, np.array(message.xy, np.float64).reshape(len(ids), 2)


def observed_densities(zones: Sequence[pb.ZoneReading]) -> dict[str, float]:
    """People/m² in the zones that are counted whole. A lower bound is no truth to judge by."""
    return {
        zone.zone: zone.density
        for zone in zones
        if zone.HasField("density") and zone.sight != pb.Sight.SIGHT_AT_LEAST
    }


def encode_forecast(header: pb.Header, forecast: Forecast, model_version: int) -> pb.Forecast:
    """The message for a forecast: its best guess and the spread around it."""
    origin = forecast.best[:, :1]
    return pb.Forecast(
        header=header,
        ids=forecast.ids.tolist(),
        origin=origin.ravel().tolist(),
        offsets=(forecast.best - origin).ravel().tolist(),
        covariance=forecast.covariance[..., [0, 0, 1], [0, 1, 1]].ravel().tolist(),
        model_version=model_version,
    )


def decode_forecast(message: pb.Forecast) -> Forecast:
    """The forecast in a message, with the best guess as its only mode."""
    people = len(message.ids)
    offsets = np.array(message.offsets, np.float64).reshape(people, FORECAST_STEPS, 2)
    best = np.array(message.origin, np.float64).reshape(people, 1, 2) + offsets
    triangle = np.array(message.covariance, np.float64).reshape(people, FORECAST_STEPS, 3)
    return Forecast(
        t=message.header.t,
        ids=np.array(message.ids, np.int64),
        best=best,
        covariance=triangle[..., [[0, 1], [1, 2]]],
        modes=best[:, None],
        scores=np.ones((people, 1)),
    )


@lru_cache(maxsize=256)
def decode_shape(wkb: bytes) -> BaseGeometry:
    """A part of the floor; no bytes are no area."""
    return shapely.from_wkb(wkb) if wkb else shapely.Polygon()


def encode_shape(shape: BaseGeometry) -> bytes:
    """A part of the floor as WKB."""
    return b"" if shape.is_empty else shape.wkb
