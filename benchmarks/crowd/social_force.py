"""Social force: its speed beside JuPedSim's, and a running crowd in a jam.

python -m benchmarks.crowd.social_force [speed | jam]
"""

import sys
import time

import numpy as np
import shapely
from shapely import box

from benchmarks.crowd.figures import row, spread, table
from crowdtwin.crowd.runs import simulate
from crowdtwin.crowd.simulation import Simulation
from crowdtwin.site.site import Site
from scenarios.examples import closest, example

SEEDS = range(8)
SECONDS = 4
"""At this step, JuPedSim later pushes someone in the jam through a wall, and stops."""

SHARED = {"mass": 80, "radius": 0.25, "range": 0.08, "friction": 2.4e5}
"""JuPedSim has one range for people and walls. Both run at a step of 0.01 s, in one thread."""


def hall(people):
    """A square hall at 1.2 people/m², and a door 2 m wide."""
    across = int(np.ceil(np.sqrt(people)))
    side = 0.9 * (across + 1)
    xy = 0.9 * (1 + np.column_stack(np.divmod(np.arange(people), across)))
    xy += np.random.default_rng(0).uniform(-0.05, 0.05, xy.shape)
    return Site.model_validate(
        {
            "floor": box(0, 0, side, side) | box(side, side / 2 - 1, side + 2, side / 2 + 1),
            "exits": {"door": {"area": box(side + 1, side / 2 - 1, side + 2, side / 2 + 1)}},
            "crowd": [{"positions": xy.tolist(), "speed": 1.3}],
            "models": {"social-force": SHARED},
        }
    )


def ours(site):
    run = Simulation(site, model="social-force", fps=None)
    began = time.perf_counter()
    run.advance(SECONDS)
    return time.perf_counter() - began, run.exited


def peer(site):
    import jupedsim as jps

    model = jps.SocialForceModel(body_force=1.2e5, friction=SHARED["friction"])
    run = jps.Simulation(model=model, geometry=site.floor, dt=0.01)
    door = run.add_exit_stage(site.exits["door"].area)
    way = {"journey_id": run.add_journey(jps.JourneyDescription([door])), "stage_id": door}
    for position in site.crowd[0].positions:
        body = {"desired_speed": 1.3, "radius": SHARED["radius"], "orientation": (1, 0)}
        run.add_agent(jps.SocialForceModelAgentParameters(position=position, **way, **body))
    began = time.perf_counter()
    run.iterate(100 * SECONDS)
    return time.perf_counter() - began, site.crowd[0].placed - run.agent_count()


def speed():
    ours(hall(10))
    table("People", f"Ours, s for {SECONDS} s", "JuPedSim, s", "Ratio", "Left: ours, JuPedSim")
    for people in (200, 2000):
        (mine, left), (theirs, their_left) = ours(hall(people)), peer(hall(people))
        row(
            people,
            f"{mine:.3f}",
            f"{theirs:.2f}",
            f"{theirs / mine:.0f} ×",
            f"{left}, {their_left}",
        )


def jam():
    table(
        "Free speed, m/s", "Seconds to leave", "Peak, people/m²", "Closest centres, m", "Off floor"
    )
    for free in (1.0, 1.5, 2.5, 5.0):
        site = example("rush", crowd=[example("rush").crowd[0].model_copy(update={"speed": free})])
        runs = [simulate(site, seed=seed) for seed in SEEDS]
        off = sum((~shapely.contains_xy(site.floor, *run.tracks.xy.T)).sum() for run in runs)
        seconds = spread([run.evacuation_seconds for run in runs])
        peak = spread([run.peak_densities["door"] for run in runs])
        row(free, seconds, peak, f"{closest(runs[0].tracks):.2f}", off)


if __name__ == "__main__":
    parts = {"speed": speed, "jam": jam}
    for part in sys.argv[1:] or parts:
        parts[part]()
