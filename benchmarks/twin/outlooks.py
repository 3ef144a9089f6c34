"""Outlooks on real crowds, beside "nothing changes": python -m benchmarks.twin.outlooks [PLOT.png].

Every 4 s of each Jülich run, an outlook is made from the tracks so far. It knows the walls, but
not how many people are still to come. Its zones' densities are scored against what followed.
"""

import sys

import numpy as np
import shapely
from shapely import box

from crowdtwin import Site, Tracks, infer_state, outlook
from scenarios import corridors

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


def densities(site, tracks, t):
    x, y = tracks.between(t - 0.01, t + 0.01).xy.T
    return [shapely.contains_xy(z.area, x, y).sum() / z.area.area for z in site.zones.values()]


def scores(site, tracks, *, every=EVERY, runs=16):
    """(starts, seconds ahead, zones, 5): the truth, the density at the start, low, median, high."""
    tracks = tracks.resample(0.4)
    found = []
    for t in np.arange(tracks.t.min() + EVERY, tracks.t.max() - max(AHEAD), every):
        state = infer_state(site, tracks.between(-np.inf, t + 0.01), open_exits=site.exits)
        result = outlook(site, state, horizon=max(AHEAD), runs=runs, seed=len(found))
        bands = np.array([(z.low, z.median, z.high) for z in result.zones.values()])
        found.append(
            [
                np.column_stack(
                    [
                        densities(site, tracks, t + ahead),
                        densities(site, tracks, t),
                        bands[:, :, np.searchsorted(result.times, ahead)],
                    ]
                )
                for ahead in AHEAD
            ]
        )
    return np.array(found)


def summary(found):
    """For each time ahead: mean errors of outlook and of "nothing changes", coverage, width."""
    truth, start, low, median, high = np.moveaxis(found, -1, 0)
    inside = (low - 1e-9 <= truth) & (truth <= high + 1e-9)
    return np.mean([abs(median - truth), abs(start - truth), inside, high - low], axis=(1, 3)).T


def plot(name, found, path):
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(9, 3), sharey=True, layout="constrained")
    for column, (ahead, panel) in enumerate(zip(AHEAD, panels, strict=True)):
        truth, start, low, median, high = found[:, column, 1].T
        t = EVERY * np.arange(1, len(found) + 1) + ahead
        panel.fill_between(t, low, high, alpha=0.2, label="band")
        panel.plot(t, median, label="outlook")
        panel.plot(t, start, ":", color="grey", label="nothing changes")
        panel.plot(t, truth, "k.", label="measured")
        panel.set(title=f"{name}, foreseen {ahead} s earlier", xlabel="seconds")
    panels[0].set(ylabel="people/m² before the door", ylim=0)
    panels[0].legend(frameon=False)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    kinds = {}
    for kind, name, site, tracks in recordings(corridors.data_folder()):
        kinds.setdefault(kind, []).append(scores(site, tracks))
        if name == "uo-180-180-095" and sys.argv[1:]:
            plot(name, kinds[kind][-1], sys.argv[1])
    kinds["all"] = [found for runs in kinds.values() for found in runs]
    print("runs               outlooks  ahead  error  nothing changes  in band  band width")
    for kind, runs in kinds.items():
        found = np.concatenate(runs)
        for ahead, (error, unchanged, inside, width) in zip(AHEAD, summary(found), strict=True):
            print(
                f"{kind:18} {len(found):8} {ahead:4} s {error:6.2f} {unchanged:16.2f} "
                f"{inside:8.0%} {width:11.2f}"
            )
