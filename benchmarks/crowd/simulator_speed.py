"""The simulator's speed beside JuPedSim's: python -m benchmarks.crowd.simulator_speed [PART...].

The parts are peer, scale, walls, outlook and start; all of them by default.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import shapely
from shapely import box

from crowdtwin import Simulation, Site, infer_state, outlook, simulate
from scenarios.corridors import data_folder

ROOT = Path(__file__).parents[2]


def timed(function, *arguments, **options):
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result


def lattice(area, spacing, count=None):
    """Shaken rows of people who keep JuPedSim's distances from each other and from walls."""
    west, south, east, north = area.bounds
    x, y = np.meshgrid(np.arange(west, east, spacing), np.arange(south, north, spacing))
    random = np.random.default_rng(0)
    xy = np.column_stack([x.ravel(), y.ravel()])
    xy += random.uniform(-1, 1, xy.shape) * (spacing - 0.41) / 2
    return random.permutation(xy[shapely.contains_xy(area.buffer(-0.21), *xy.T)])[:count]


def open_floor(people):
    """A square at 1 person/m², and 30 m to walk to an exit along one whole side."""
    side = np.ceil(np.sqrt(people)) + 2
    floor = box(0, 0, side + 30, side)
    return floor, box(side + 29, 0, side + 30, side), lattice(box(0, 0, side, side), 1.0, people)


def building(people):
    """The university building, filled evenly. None is as many as fit half a metre apart."""
    floor = shapely.union_all(shapely.from_wkt((data_folder() / "floors/BUW.wkt").read_text()))
    way_out = box(9, 9, 10.5, 10.5)
    return floor, way_out, lattice(floor.difference(way_out), 0.5, people)


def ours(floor, way_out, xy, seconds):
    """Simulated seconds per wall second, the best of three, and the seconds to set up."""
    site = Site(floor=floor, exits={"out": {"area": way_out}}, crowd=[{"positions": xy.tolist()}])
    set_up, _ = timed(Simulation, site, fps=None)
    walls = [timed(Simulation(site, fps=None).advance, seconds)[0] for _ in range(3)]
    return seconds / min(walls), set_up


def jupedsim(floor, way_out, xy, seconds):
    """Simulated seconds per wall second, in the best of three equal parts of a run."""
    import jupedsim as jps

    simulation = jps.Simulation(model=jps.CollisionFreeSpeedModel(), geometry=floor, dt=0.05)
    stage = simulation.add_exit_stage(way_out)
    journey = simulation.add_journey(jps.JourneyDescription([stage]))
    for position in xy.tolist():
        simulation.add_agent(
            jps.CollisionFreeSpeedModelAgentParameters(
                position=position, journey_id=journey, stage_id=stage, desired_speed=1.4
            )
        )
    steps = round(seconds / 3 / 0.05)
    return steps * 0.05 / min(timed(simulation.iterate, steps)[0] for _ in range(3))


def peer():
    for name, scene, seconds, peer_seconds in (
        ("open floor", open_floor(1000), 18, 9),
        ("open floor", open_floor(10_000), 18, 3),
        ("BUW", building(1000), 18, 1.5),
        ("BUW", building(None), 18, 0.6),
    ):
        pace, theirs = ours(*scene, seconds)[0], jupedsim(*scene, peer_seconds)
        print(
            f"{name}, {len(scene[2]):,} people: {pace:.0f} × real time, "
            f"JuPedSim {theirs:.2f}: {pace / theirs:.0f} times"
        )


def scale():
    costs = []
    for people in (10_000, 100_000):
        pace, set_up = ours(*open_floor(people), 10)
        costs.append(1e6 / pace / people)
        print(
            f"{people:,} people: {pace:.1f} × real time, {costs[-1]:.2f} µs per person and second, "
            f"set up in {set_up:.1f} s"
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"time per person grows {costs[1] / costs[0]:.2f} times; peak memory {peak:.0f} MB")


def walls():
    floor, way_out, _ = open_floor(10_000)
    centres = shapely.points(np.mgrid[4:100:8, 4:100:8].reshape(2, -1).T)
    for corners in (0, 4, 64):
        pillars = shapely.buffer(centres, 0.5 * bool(corners), quad_segs=max(corners // 4, 1))
        hall = floor.difference(shapely.union_all(pillars))
        xy = lattice(hall.intersection(box(0, 0, 104, 104)), 1.0, 10_000)
        segments = shapely.get_num_coordinates(hall) - 1 - len(hall.interiors)
        print(f"{segments:,} wall segments: {ours(hall, way_out, xy, 10)[0]:.0f} × real time")
    plan = shapely.union_all(shapely.from_wkt((data_folder() / "floors/aknz_evac.wkt").read_text()))
    site = Site(
        floor=plan,
        exits={"out": {"area": box(890, 1938, 905, 1945)}},
        crowd=[{"area": plan, "count": 5000}],
    )
    print(f"the outdoor plan is set up in {timed(Simulation, site)[0]:.1f} s")


def outlook_of(title, crowd, exits):
    site = Site(
        floor=box(0, 0, 30, 20),
        exits={name: {"area": area} for name, area in exits.items()},
        zones={"door": {"area": box(24, 6, 30, 14)}, "hall": {"area": box(0, 0, 24, 20)}},
        crowd=crowd,
    )
    state = infer_state(site, simulate(site, duration=20, fps=2.5).tracks, open_exits=exits)
    seconds, result = min((timed(outlook, site, state) for _ in range(4)), key=lambda run: run[0])
    print(
        f"outlook of 16 × 120 s for {len(state.ids)} people {title} "
        f"({result.head_count.mean():.0f} on average): {seconds:.2f} s"
    )


def outlooks():
    """500 people, at a door that lets out as many as arrive, and in a hall that empties."""
    hall, east, west = box(1, 1, 25, 19), box(29.5, 9.2, 30, 10.8), box(0, 9.2, 0.5, 10.8)
    arriving = {"area": box(0, 8, 1, 12), "rate": 3.3}
    outlook_of("in a lasting jam", [{"area": hall, "count": 490}, arriving], {"east": east})
    outlook_of("who leave", [{"area": hall, "count": 625}], {"east": east, "west": west})


def start():
    out = ROOT / "benchmarks/out/room.csv"
    command = ["-m", "crowdtwin_services", "simulate", ROOT / "examples/room.yaml", "-o", out]
    runs = [
        timed(subprocess.run, [sys.executable, *command], check=True, capture_output=True)[0]
        for _ in range(4)
    ]
    print(f"crowdtwin simulate examples/room.yaml -o room.csv: {np.median(runs[1:]):.2f} s")


PARTS = {"scale": scale, "peer": peer, "walls": walls, "outlook": outlooks, "start": start}

if __name__ == "__main__":
    simulate(Site.load(ROOT / "examples/room.yaml"), duration=1)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
