"""Outlooks as messages."""

from collections.abc import Mapping

import numpy as np

from crowdtwin.guidance.effect import Trial
from crowdtwin.twin.ensemble import Outlook, ZoneOutlook
from crowdtwin.twin.live_outlook import Assessment, ZoneRisk
from crowdtwin.twin.long_outlook import TIMES, LongZone
from crowdtwin.twin.situation import Situation, warns
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.exposures import decode_exposures, encode_exposures
from crowdtwin_services.wire.plans import encode_plan
from crowdtwin_services.wire.start_states import decode_situation
from crowdtwin_services.wire.tracks import decode_shape, decode_sight

DENSITY_STEP = 0.05
"""People/m² for each step of a map's byte."""


def encode_outlook(
    header: pb.Header,
    outlook: Outlook,
    situation: Situation,
    sights: Mapping[str, pb.Sight.ValueType],
    model_version: int,
) -> pb.Outlook:
    """The message for an outlook. A zone without data gets no band."""
    rows, columns = outlook.maps.shape[1:]
    steps = np.clip(np.nan_to_num(outlook.maps) / DENSITY_STEP + 0.5, 0, 255).astype(np.uint8)
    return pb.Outlook(
        header=header,
        ahead=outlook.times.tolist(),
        zones=(_encode_zone(name, zone, sights[name]) for name, zone in outlook.zones.items()),
        maps=pb.DensityMaps(
            origin=pb.Point(x=outlook.grid.origin[0], y=outlook.grid.origin[1]),
            cell=outlook.grid.cell,
            columns=columns,
            rows=rows,
            ahead=outlook.map_times.tolist(),
            density=steps.tobytes(),
        ),
        person_seconds=outlook.person_seconds.tolist(),
        exposures=encode_exposures(outlook.exposures),
        outside=outlook.outside.tolist(),
        open_exits=sorted(situation.state.open_exits),
        standing=encode_plan(situation.standing),
        parameters=outlook.parameters,
        model_version=model_version,
    )


def add_long_outlook(message: pb.Outlook, long: Mapping[str, LongZone]) -> None:
    """For the zones that have data."""
    message.long_ahead.extend(TIMES.tolist() if long else [])
    for zone in message.zones:
        if zone.peaks and (own := long.get(zone.zone)):
            zone.rests_on = own.rests_on
            zone.long.CopyFrom(
                pb.LongOutlook(
                    low=own.low.tolist(),
                    median=own.median.tolist(),
                    high=own.high.tolist(),
                    warning=own.warns,
                    chance=own.jams[0].chance if own.jams else 0.0,
                    seconds_to_threshold=own.jams[0].seconds if own.jams else None,
                    again=own.warnings[1:],
                )
            )


def decode_assessment(outlook: pb.Outlook) -> Assessment:
    """The part of an outlook that advice starts from."""
    zones = {
        z.zone: ZoneRisk.of(
            z.warning, list(z.peaks), z.threshold, decode_sight(z.sight), later=z.long.warning
        )
        for z in outlook.zones
        if z.peaks
    }
    return Assessment(decode_situation(outlook), zones, decode_shape(outlook.undercounted))


def decode_trial(outlook: pb.Outlook) -> Trial:
    """The part of an outlook that plans are judged by."""
    peaks = {zone.zone: np.array(zone.peaks, float) for zone in outlook.zones if zone.peaks}
    excess = {zone.zone: np.array(zone.excess, float) for zone in outlook.zones if zone.excess}
    exposures, outside = decode_exposures(outlook.exposures), np.array(outlook.outside or [0.0])
    return Trial(np.array(outlook.person_seconds), peaks, exposures, excess, outside)


def _encode_zone(name: str, zone: ZoneOutlook, sight: pb.Sight.ValueType) -> pb.ZoneOutlook:
    if sight == pb.Sight.SIGHT_NO_DATA:
        return pb.ZoneOutlook(zone=name, sight=sight, threshold=zone.threshold)
    return pb.ZoneOutlook(
        zone=name,
        sight=sight,
        low=zone.low.tolist(),
        median=zone.median.tolist(),
        high=zone.high.tolist(),
        threshold=zone.threshold,
        chance=zone.chance,
        seconds_to_threshold=zone.seconds_to_threshold,
        warning=warns(zone),
        peaks=zone.peaks.tolist(),
        excess=zone.excess.tolist(),
        exposures=encode_exposures(zone.exposures),
    )
