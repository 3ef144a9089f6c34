"""The Jülich runs as live sites, and outlooks from their tracks scored against what followed."""

import numpy as np
import shapely
from shapely import box

from crowdtwin import Site, Tracks, infer_state, outlook
from scenarios import corridors, doors

AHEAD = (10, 20)
EVERY = 4.0


def one_way_scene(corridor, door):
    """What the cameras saw of a one-way run: from 8 m before its middle to 6 m past it."""

    def part(width, south, north):
        return box((corridor - width) / 2, south, (corridor + width) / 2, north)

    parts = [part(5, 4, 8), part(corridor, -4, 4), part(door, -4.2, -4), part(5, -6.5, -4.2)]
    return Site(
        floor=shapely.union_all(parts),
        exits={"out": {"area": part(5, -6.5, -6)}},
        zones={"first": {"area": part(corridor, 0, 4)}, "second": {"area": part(corridor, -4, 0)}},
    )


def two_way_scene():
    ends = {"north": box(-2, 6.7, 5.6, 7.5), "south": box(-2, -7.5, 5.6, -6.7)}
    return Site(
        floor=shapely.union_all([box(-2, 4, 5.6, 7.5), box(0, -4, 3.6, 4), box(-2, -7.5, 5.6, -4)]),
        exits={name: {"area": area} for name, area in ends.items()},
        zones={"first": {"area": box(0, 0, 3.6, 4)}, "second": {"area": box(0, -4, 3.6, 0)}},
    )


def bottleneck_scene():
    return Site(
        floor=corridors.bottleneck_site().floor,
        exits={"out": {"area": box(-2.8, -4, 2.8, -1.7)}},
        zones={"first": {"area": box(-2.8, 2, 2.8, 4)}, "second": {"area": box(-2.8, 0, 2.8, 2)}},
    )


def door_scene(door):
    """The whole floor, though the cameras saw only its middle."""
    zones = {"first": box(-0.5, 2.6, 2.3, 4.6), "second": box(*door.front)}
    return Site(
        floor=door.floor,
        exits={"out": {"area": door.way_out}},
        zones={name: {"area": area} for name, area in zones.items()},
    )


def recordings(data):
    """Kind, name, site and tracks of each run."""
    folder = data / "corridors"
    for real in corridors.measured_runs(data):
        kind = "one-way, held out" if real.name in corridors.HELD_OUT else "one-way, fitted"
        tracks = Tracks.load(folder / f"{real.name}.txt", fps=16, unit="cm")
        yield kind, real.name, one_way_scene(*real.widths[1:]), tracks
    for name in ("bo-360-075-075", "bo-360-160-160"):
        tracks = Tracks.load(folder / f"{name}.txt", fps=16, unit="cm")
        yield "two-way", name, two_way_scene(), tracks
    yield (
        "bottleneck",
        "040_c_56",
        bottleneck_scene(),
        Tracks.load(folder / "bottleneck-040_c_56.txt"),
    )
    for door in doors.RECORDED:
        yield str(door), str(door), door_scene(door), door.recording(data)


def densities(site, tracks, t):
    x, y = tracks.between(t - 0.01, t + 0.01).xy.T
    return [shapely.contains_xy(z.area, x, y).sum() / z.area.area for z in site.zones.values()]


def outlooks(site, tracks, every, runs, coarse=None):
    for seed, t in enumerate(np.arange(tracks.t.min() + EVERY, tracks.t.max() - max(AHEAD), every)):
        state = infer_state(site, tracks.between(-np.inf, t + 0.01), open_exits=site.exits)
        yield outlook(site, state, horizon=max(AHEAD), runs=runs, seed=seed, coarse=coarse)


def scores(site, tracks, *, every=EVERY, runs=16, coarse=None):
    """(starts, seconds ahead, zones, 5): the truth, the density at the start, low, median, high."""
    tracks, found = tracks.resample(0.4), []
    for result in outlooks(site, tracks, every, runs, coarse):
        bands = np.array([(z.low, z.median, z.high) for z in result.zones.values()])
        found.append(
            [
                np.column_stack(
                    [
                        densities(site, tracks, result.t + ahead),
                        densities(site, tracks, result.t),
                        bands[:, :, np.searchsorted(result.times, ahead)],
                    ]
                )
                for ahead in AHEAD
            ]
        )
    return np.array(found)


def false_falls(site, tracks, *, every=EVERY, runs=16):
    """For each zone that stayed over its threshold for 10 or 20 s, whether its median did not."""
    tracks, falls = tracks.resample(0.4), []
    for result in outlooks(site, tracks, every, runs):
        true = np.array([densities(site, tracks, result.t + t) for t in result.times])
        for zone, course in zip(result.zones.values(), true.T, strict=True):
            for within in (result.times <= ahead for ahead in AHEAD):
                if (course[within] > zone.threshold).all():
                    falls.append(bool((zone.median[within] < zone.threshold).any()))
    return falls


def summary(found):
    """For each time ahead: mean errors of outlook and of "nothing changes", coverage, width."""
    truth, start, low, median, high = np.moveaxis(found, -1, 0)
    inside = (low - 1e-9 <= truth) & (truth <= high + 1e-9)
    return np.mean([abs(median - truth), abs(start - truth), inside, high - low], axis=(1, 3)).T
