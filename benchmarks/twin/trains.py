"""Early warnings with JuPedSim as the crowd: python -m benchmarks.twin.trains [--seeds A B].

Each seed is one day at a halt, which the twin has never seen. It is replayed as a backtest.
"""

import argparse

import jupedsim as jps
import numpy as np

from benchmarks.guidance.jupedsim_crowd import RADIUS, STEP, TIME_GAP
from crowdtwin import Tracks
from crowdtwin.backtest.run import backtest
from scenarios import trains

SECONDS = 3 * 3600
DOORS = (1.6, 2.0, 2.4)
LEAD = 300
SEVERE = 2.5


def walked(site, arrivals, seed):
    random = np.random.default_rng(seed)
    crowd = jps.Simulation(model=jps.CollisionFreeSpeedModel(), geometry=site.floor, dt=STEP)
    stage = crowd.add_exit_stage(site.exits["street"].area)
    journey, rows = crowd.add_journey(jps.JourneyDescription([stage])), []
    doors = {name: site.entrances[name].area.buffer(-0.25).bounds for name in arrivals}
    waiting = {name: times[::-1].tolist() for name, times in arrivals.items()}
    for step in range(round(SECONDS / STEP)):
        for name, due in waiting.items():
            if due and due[-1] <= step * STEP:
                spot = random.uniform(doors[name][:2], doors[name][2:]).tolist()
                if not list(crowd.agents_in_range(spot, 2 * RADIUS + 0.1)):
                    due.pop()
                    person = jps.CollisionFreeSpeedModelAgentParameters(
                        position=spot,
                        radius=RADIUS,
                        time_gap=TIME_GAP,
                        desired_speed=np.clip(random.normal(1.34, 0.26), 0.7, 2.0),
                        journey_id=journey,
                        stage_id=stage,
                    )
                    crowd.add_agent(person)
        if step % 8 == 0:
            rows += [(agent.id, step * STEP, *agent.position) for agent in crowd.agents()]
        crowd.iterate()
    table = np.array(rows)
    return Tracks.from_arrays(table[:, 0], table[:, 1].round(3), table[:, 2:])


def day(seed):
    site, run = trains.halt(DOORS[seed % len(DOORS)]), trains.trains(seed, SECONDS)
    return site, run, walked(site, trains.arrivals(run, seed, SECONDS), seed)


def line(label, records):
    jams = [jam for found, _ in records for jam in found]
    judged = [one for _, raised in records for one in raised if one.came_true is not None]
    far, near = (
        [one.came_true for one in judged if one.is_early == kind] for kind in (True, False)
    )
    early = sum((jam.lead or 0) >= LEAD for jam in jams)
    severe = [jam.lead or 0 for jam in jams if jam.peak >= SEVERE]
    return (
        f"{label}: {early} of {len(jams)} jams announced {LEAD} s ahead or more "
        f"({sum(lead >= LEAD for lead in severe)} of the {len(severe)} that reach {SEVERE} /m²), "
        f"{sum(jam.lead is None for jam in jams)} missed, "
        f"{far.count(False)} of {len(far)} early warnings false, "
        f"and {near.count(False)} of the {len(near)} that only the ensemble raised"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[300, 301, 302, 303])
    parser.add_argument("--load-error", type=float, default=0.05, help="of reported loads")
    arguments, records = parser.parse_args(), []
    for seed in arguments.seeds:
        site, run, tracks = day(seed)
        updates = trains.updates(run, seed, arguments.load_error)
        records.append(backtest(tracks, site, updates=updates).record)
        print(line(f"seed {seed}", records[-1:]), flush=True)
    print(line("all", records))
