"""Two sites, and the messages that the services would publish about them."""

import numpy as np

from crowdtwin.site.site import Site
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin_services.wire import pb

HALL = """
name: hall
floor: POLYGON ((0 0, 30 0, 30 20, 0 20, 0 0), (14 9, 16 9, 16 11, 14 11, 14 9))
exits:
  east: {area: [[29.5, 9], [30, 9], [30, 11], [29.5, 11]]}
  north: {area: [[20, 19.5], [22, 19.5], [22, 20], [20, 20]], open: false}
entrances:
  west: {area: [[0, 8], [1, 8], [1, 12], [0, 12]]}
zones:
  gates: {area: [[24, 6], [30, 6], [30, 14], [24, 14]]}
  shops: {area: [[2, 2], [10, 2], [10, 6], [2, 6]], threshold: 2}
crowd:
  - {area: [[1, 1], [12, 1], [12, 19], [1, 19]], count: 30}
advice: {accept: operator}
"""
SQUARE = """
name: square
floor: [[0, 0], [20, 0], [20, 10], [0, 10]]
zones:
  steps: {area: [[2, 2], [8, 2], [8, 8], [2, 8]]}
cameras:
  mast:
    source: rtsp://viewer:hunter2@mast.invalid/secret-path
    size: [800, 400]
    points:
      - {pixel: [0, 400], floor: [0, 0]}
      - {pixel: [800, 400], floor: [20, 0]}
      - {pixel: [800, 0], floor: [20, 10]}
      - {pixel: [0, 0], floor: [0, 10]}
advice: {webhook: "https://signs.invalid/hook"}
"""
hall, square = (with_door_zones(Site.from_text(text)) for text in (HALL, SQUARE))
SECRETS = ("hunter2", "mast.invalid", "secret-path", "signs.invalid")
AHEAD = np.arange(0, 121, 4.0)
OPEN_NORTH = pb.Plan(actions=[pb.Action(open_exit=pb.OpenExit(exit="north"))])


def tracks(site=hall, t=10.0, *, run=1, zones=None, xy=((5, 5), (26, 10)), **fields):
    """`zones` maps a name to a density, to `(density, sight)`, or to None for no data."""
    readings = []
    for name, value in (dict.fromkeys(site.zones, 0.5) | (zones or {})).items():
        density, sight = value if isinstance(value, tuple) else (value, pb.Sight.SIGHT_SEEN)
        if density is None:
            readings.append(pb.ZoneReading(zone=name, sight=pb.Sight.SIGHT_NO_DATA))
        else:
            count = round(density * site.zones[name].area.area)
            readings.append(pb.ZoneReading(zone=name, sight=sight, count=count, density=density))
    return pb.Tracks(
        header=pb.Header(site=site.name, run=run, t=t),
        ids=range(len(xy)),
        xy=np.ravel(xy),
        zones=readings,
        simulated=site.is_drill,
        **fields,
    )


def forecast(of, velocity=(1.0, 0.0)):
    steps = 0.4 * np.arange(12)[:, None] * np.broadcast_to(velocity, (len(of.ids), 2))[:, None]
    return pb.Forecast(
        header=of.header,
        ids=of.ids,
        origin=of.xy,
        offsets=steps.ravel(),
        covariance=np.tile([0.4, 0.1, 0.2], 12 * len(of.ids)),
    )


def outlook(site=hall, t=10.0, *, run=1, warns=None):
    """`warns` maps a zone to its seconds to the threshold. The last map is dense everywhere."""
    zones = []
    for name, zone in site.zones.items():
        seconds = (warns or {}).get(name)
        median = np.interp(AHEAD, [0, seconds or 1], [0.5, zone.threshold if seconds else 0.5])
        zones.append(
            pb.ZoneOutlook(
                zone=name,
                sight=pb.Sight.SIGHT_SEEN,
                low=0.8 * median,
                median=median,
                high=1.2 * median,
                threshold=zone.threshold,
                chance=0.9 if seconds else 0.0,
                seconds_to_threshold=seconds,
                warning=bool(seconds),
            )
        )
    maps = pb.DensityMaps(
        cell=10, columns=3, rows=2, ahead=[0, 30, 60], density=bytes(12) + bytes([100] * 6)
    )
    return pb.Outlook(
        header=pb.Header(site=site.name, run=run, t=t),
        ahead=AHEAD,
        zones=zones,
        maps=maps,
        open_exits=[name for name, exit in site.exits.items() if exit.open],
    )


def advice(name="first", t=10.0, *, site=hall, run=1, state="OFFERED", **fields):
    effect = pb.Effect(
        zone=next(iter(site.zones)),
        peak_without=4.1,
        peak_with=2.3,
        saving=0.2,
        saving_low=0.15,
        saving_high=0.25,
        runs=8,
        candidates=5,
    )
    usual = {"instruction": "Open North.", "benefit": "Peak density 4.1 → 2.3 /m²."}
    return pb.Advice(
        header=pb.Header(site=site.name, run=run, t=t),
        id=name,
        state=f"ADVICE_STATE_{state}",
        effect=effect,
        offered=t,
        expires=t + 40,
        **usual | {"plan": OPEN_NORTH} | fields,
    )


def execution(name="first", t=12.0, *, accepted=True, by="Kim"):
    header = pb.Header(site="hall", run=1, t=t)
    return pb.Execution(
        header=header, id=name, accepted=accepted, by=by, plan=OPEN_NORTH, instruction="Open North."
    )


def outcome(name="first"):
    zone = pb.ZoneOutcome(
        zone="gates", low=[1] * 3, expected=[2] * 3, high=[3] * 3, observed=[2.2, np.nan, 2.3]
    )
    header = pb.Header(site="hall", run=1, t=72)
    return pb.Outcome(
        header=header,
        id=name,
        accepted=True,
        ahead=[0, 30, 60],
        zones=[zone],
        error=0.25,
        within_band=1,
    )


def model_version(number, *, promoted):
    version = pb.ModelVersion(
        number=number,
        promoted=promoted,
        measure="metres off after 4.8 s",
        parent_error=0.5,
        error=0.4 if promoted else 0.6,
        evidence=f"Evidence for candidate {number}.",
        content=b"weights" * 100,
        trained_at=1.7e9,
    )
    return pb.ModelEvent(header=pb.Header(site="hall"), model="forecaster", version=version)
