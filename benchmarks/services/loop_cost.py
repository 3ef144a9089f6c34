"""The whole loop beside its peers: python -m benchmarks.services.loop_cost [PART...].

The parts are peer, release, advice, calm and scale; all of them by default. Each run has a process
of its own, and plays the cycle of `loop_speed`, stand-in crowd included. What is done once for a
floor is left out, on both sides.
"""

import json
import subprocess
import sys
import time
from functools import cache

import numpy as np

from benchmarks.crowd.simulator_speed import lattice
from benchmarks.release import FIRST_RELEASE, ROOT, checkout, environment
from benchmarks.services.loop_speed import FIRST_ADVICE_SECONDS, SECONDS
from scenarios.large_crowds import jammed_hall

OURS = """
import json, resource
from benchmarks.services.loop_speed import measure, warm_up
from scenarios import large_crowds
warm_up(site := large_crowds.{scene}({people}))
cycle = measure(site, {seconds}, {speed})._asdict()
print(json.dumps(cycle | dict(gigabytes=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)))
"""
RELEASED_LOOP = """
import os
from benchmarks import loop_speed
os.environ.update(loop_speed.QUIET_LIBRARIES)
loop_speed.measure(100, 12.0), loop_speed.measure({people}, 0.4)
print(loop_speed.measure({people}, {seconds})[1] * {seconds})
"""
RELEASED_OUTLOOK = """
import timeit
import crowdtwin
from benchmarks import loop_speed
site = loop_speed.with_door_zones(loop_speed.hall({people}))
tracks = crowdtwin.simulate(site, duration=4, fps=2.5).tracks
state = lambda: crowdtwin.infer_state(site, tracks, open_exits=["east"])
look = lambda: crowdtwin.outlook(site, state(), runs=8)
print(sorted(timeit.repeat(look, number=1, repeat=3))[1])
"""


def answer(folder, program):
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, cwd=folder, env=environment(folder), capture_output=True)
    if done.returncode:
        raise SystemExit(done.stderr.decode())
    return json.loads(done.stdout.splitlines()[-1])


@cache
def ours(people, scene="jammed_hall", seconds=SECONDS, speed=1e6):
    return answer(ROOT, OURS.format(scene=scene, people=people, seconds=seconds, speed=speed))


def jupedsim(site):
    """Wall seconds for the same people, walls and door, in steps of 0.05 s. Nobody arrives."""
    import jupedsim as jps

    run = jps.Simulation(model=jps.CollisionFreeSpeedModel(), geometry=site.floor, dt=0.05)
    stage = run.add_exit_stage(site.exits["east"].area)
    journey = run.add_journey(jps.JourneyDescription([stage]))
    count = site.crowd[0].count
    for position in lattice(site.floor.buffer(-0.5), 1.0, count).tolist():
        run.add_agent(
            jps.CollisionFreeSpeedModelAgentParameters(
                position=position, journey_id=journey, stage_id=stage, desired_speed=1.4
            )
        )
    began = time.perf_counter()
    run.iterate(round(SECONDS / 0.05))
    return time.perf_counter() - began


def peer():
    loop, theirs = ours(5000), jupedsim(jammed_hall(5000))
    print(
        f"5,000 people: {loop['wall']:.1f} s ({loop['cpu']:.1f} s CPU), JuPedSim {theirs:.1f} s: "
        f"{loop['wall'] / theirs:.2f}. Outlooks at most {loop['longest_gap']:.0f} s apart."
    )


def release():
    theirs = answer(checkout(FIRST_RELEASE), RELEASED_LOOP.format(people=1000, seconds=SECONDS))
    wall = ours(1000)["wall"]
    print(f"1,000 people: {wall:.1f} s, {FIRST_RELEASE} {theirs:.1f} s: {wall / theirs:.2f}")


def advice():
    theirs = answer(checkout(FIRST_RELEASE), RELEASED_OUTLOOK.format(people=5000))
    live = ours(5000, seconds=FIRST_ADVICE_SECONDS, speed=1.0)
    for start, key in (("its outlook", "search"), ("the first warning", "first_warning_to_advice")):
        seconds = live[key] or np.inf
        print(
            f"5,000 people: advice {seconds:.1f} s after {start}, "
            f"an outlook of {FIRST_RELEASE} {theirs:.1f} s: {seconds / theirs:.2f}"
        )


def calm():
    quiet, jammed = ours(5000, "calm_concourse"), ours(5000)
    for kind in ("wall", "cpu"):
        print(
            f"5,000 people, {kind} time: calm {quiet[kind]:.1f} s, jammed {jammed[kind]:.1f} s: "
            f"{quiet[kind] / jammed[kind]:.2f}"
        )


def scale():
    small, large = ours(5000), ours(50_000)
    for kind, unit in (("wall", "s"), ("cpu", "s of CPU"), ("gigabytes", "GB")):
        print(
            f"5,000 people {small[kind]:.1f} {unit}, 50,000 people {large[kind]:.1f}: "
            f"{large[kind] / small[kind] / 10:.2f} for each person"
        )
    for people, cycle in ((5000, small), (50_000, large)):
        busy = ", ".join(f"{stage} {seconds:.1f} s" for stage, seconds in cycle["stages"].items())
        print(f"{people:,} people: {busy}; {cycle['search'] or np.inf:.1f} s to advice")


PARTS = {part.__name__: part for part in (peer, release, advice, calm, scale)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
