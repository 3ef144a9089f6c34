"""Two-layer routing: the crossing of Xiong and Li 2016, the routes' length, and planning time.

python -m benchmarks.crowd.two_layer [crossing | lanes | routes | planning]
"""

import sys
import time

import numpy as np
import shapely
from shapely import affinity

from benchmarks.crowd.figures import COLOURS, draw_floor, panels, row, save, spread, table
from crowdtwin.crowd.models.two_layer.detours import CLEARANCE, DetourGraph
from crowdtwin.crowd.runs import simulate
from scenarios.counterflow import FPS, corridor, lane_order, moving
from scenarios.examples import at, example
from scenarios.random_floors import length, random_floor, random_trips, shortest_lengths

SEEDS = range(4)
UNIT = 0.25
RULES = {"on": {}, "off": {"wall_angle": 0, "collision_time": 0}}


def crossing(people, settings, unit=UNIT):
    """The example, with `unit` metres to the paper's unit of length."""

    def scaled(shape):
        return affinity.scale(shape, unit / UNIT, unit / UNIT, origin=(0, 0))

    site = example("crossing")
    return example(
        "crossing",
        settings=settings,
        floor=scaled(site.floor),
        exits={name: {"area": scaled(part.area)} for name, part in site.exits.items()},
        zones={"middle": {"area": scaled(site.zones["middle"].area)}},
        crowd=[
            group.model_copy(update={"count": people // 4, "area": scaled(group.area)})
            for group in site.crowd
        ],
    )


def wall_following(site, tracks):
    """Of those within 1 m of a block's face, the share who walk within 10° of parallel to it."""
    _, xy, heading = moving(tracks)
    blocks = shapely.MultiLineString(site.floor.interiors)
    near = np.abs(xy).max(axis=1) < blocks.bounds[2] + 1
    xy, heading = xy[near], heading[near]
    away = xy - shapely.get_coordinates(shapely.shortest_line(blocks, shapely.points(xy)))[::2]
    gap = np.hypot(*away.T)
    beside = (gap < 1) & (np.abs(away).min(axis=1) < 1e-9)
    across = np.abs((heading * away).sum(axis=1))[beside] / gap[beside]
    return (across < np.sin(np.radians(10))).mean()


def crossings():
    table("Unit, m", "People", "Rules", "Seconds", "Peak, people/m²", "Along walls", "In lanes")
    for unit, people in ((UNIT, 100), (UNIT, 200), (UNIT, 300), (0.1, 200)):
        for name, settings in RULES.items():
            site = crossing(people, settings, unit)
            runs = [simulate(site, seed=seed, fps=FPS) for seed in SEEDS]
            row(
                unit,
                people,
                name,
                spread([run.evacuation_seconds for run in runs]),
                spread([run.peak_densities["middle"] for run in runs]),
                spread([wall_following(site, run.tracks) for run in runs], 2),
                spread([lane_order(run.tracks) for run in runs], 2),
            )
    site = crossing(200, {})
    tracks = simulate(site, fps=FPS).tracks
    figure, axes = panels(1, 4, (13, 3.6))
    for panel, t in zip(axes, (20, 32, 46, 62), strict=True):
        draw_floor(panel, site, f"{t} s")
        ids, xy = at(tracks, t)
        panel.scatter(*xy.T, s=5, c=np.array(COLOURS)[(ids - 1) // 50])
        panel.set(xlim=(-21, 21), ylim=(-21, 21))
    save(figure, "two-layer")


def lanes():
    table("Corridor, lane rule", "Transit, s", "In lanes")
    for name, settings in (("on", {}), ("off", {"collision_time": 0})):
        runs = [simulate(corridor(settings), seed=seed, fps=FPS) for seed in SEEDS]
        transit = spread([run.mean_transit_seconds for run in runs])
        row(name, transit, spread([lane_order(run.tracks) for run in runs], 2))


def routes():
    body, point = [], []
    for seed in range(20):
        floor = random_floor(15, seed)
        detours, trips = DetourGraph(floor), random_trips(floor, 10, seed)
        ours = np.array([length(detours.route(*trip)) for trip in trips])
        body += list(ours / shortest_lengths(floor.buffer(-CLEARANCE, quad_segs=4), trips) - 1)
        point += list(ours / shortest_lengths(floor, trips) - 1)
    table(f"{len(body)} routes, longer than the shortest", "Mean", "Most", "Within 2 %")
    for name, excess in (("for a body", np.array(body)), ("for a point", np.array(point))):
        row(
            name,
            f"{excess.mean():.2%}",
            f"{excess.max():.2%}",
            f"{(abs(excess) <= 0.02).mean():.1%}",
        )


def planning():
    DetourGraph(random_floor(2, 0)).route((0.5, 0.5), (1, 1))
    table("Obstacles", "Detour nodes", "Seconds for the nodes, the tree and a route")
    for obstacles in (50, 500):
        floor = random_floor(obstacles, 0)
        began, far = time.perf_counter(), floor.bounds[2] - 0.5
        detours = DetourGraph(floor)
        assert len(detours.route((0.5, 0.5), (far, far)))
        seconds = time.perf_counter() - began
        row(obstacles, len(detours.tree(np.zeros((0, 2)))), f"{seconds:.2f}")
    table("People in the crossing", "Milliseconds for each simulated second")
    simulate(crossing(100, {}), duration=1)
    for people in (100, 200, 300):
        run = simulate(crossing(people, {}), fps=None)
        row(people, f"{1000 * run.wall_seconds / run.simulated_seconds:.1f}")


if __name__ == "__main__":
    parts = {"crossing": crossings, "lanes": lanes, "routes": routes, "planning": planning}
    for part in sys.argv[1:] or parts:
        parts[part]()
