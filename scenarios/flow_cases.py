"""Crowds from which the flow model and the simulator can both start."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import crowdtwin
from crowdtwin.crowd.demand import BIN, Demand
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.way_states import usual_states
from crowdtwin.tracks.levels import unfold_tracks
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin.twin.flow.flow_model import flow_outlook
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import read_state
from scenarios.buildings import building
from scenarios.trains import halt

HORIZON = 240.0
UNDERGROUND = Path(__file__).parents[1] / "examples" / "underground.yaml"


def with_trains(site, *loads):
    """An empty site. Each load is an entrance, people, and from when and for how long they come."""
    site, times = with_door_zones(site.unfolded()), BIN * np.arange(round(HORIZON / BIN))
    demands = tuple(
        Demand(
            entrance=entrance,
            rates=people / over * ((times >= start) & (times < start + over)),
            exit_shares=np.array([name == "street" for name in site.exits], float),
            spread=0.0,
        )
        for entrance, people, start, over in loads
    )
    return site, replace(
        read_state(site, crowdtwin.Tracks.empty(), 0.0, executed=()), expected=demands
    )


def evacuation(site, seed):
    """The crowd 4 s after it has set off, and no arrivals."""
    tracks = unfold_tracks(crowdtwin.simulate(site, duration=4, seed=seed).tracks, site)
    site = with_door_zones(site.unfolded())
    return site, replace(read_state(site, tracks, 4.0, executed=()), sources=())


def cases(first):
    random, metro = np.random.default_rng(first), crowdtwin.Site.load(UNDERGROUND)
    for _ in range(20):
        door, over = random.uniform(1, 3.5), 2.0 * random.integers(15, 45)
        people = 1.75 * door * over + random.uniform(10, 200)
        name = f"{people:.0f} people in {over:.0f} s at {door:.1f} m"
        yield "trains at a door", name, *with_trains(halt(door), ("north", people, 10, over))
    for _ in range(10):
        east, west, later = *random.uniform(150, 500, 2), 2.0 * random.integers(0, 30)
        loads = ("eastbound doors", east, 10, 16), ("westbound doors", west, 10 + later, 16)
        name = f"{east:.0f} people, and {west:.0f} after {later:.0f} s"
        yield "trains at a metro station", name, *with_trains(metro, *loads)
    for seed in range(first, first + 30):
        yield "buildings", f"building {seed}", *evacuation(building(seed), seed)


def queue_peaks(site, state):
    """For each zone with a queue, its peak by the simulator and by the flow model."""
    simulated = crowdtwin.outlook(site, state, runs=8, horizon=HORIZON).zones
    flowed = flow_outlook(
        site,
        state,
        state.expected,
        ways=usual_states(site, state.t),
        parameters=SimulatorFit.of(site).parameters,
        horizon=HORIZON,
        seed=0,
    )
    areas = [Terrain.of(site).size(zone.area) for zone in site.zones.values()]
    peaks = np.median(flowed.counts.max(axis=1), axis=0) / areas
    pairs = {
        n: (float(np.median(z.peaks)), p)
        for (n, z), p in zip(simulated.items(), peaks, strict=True)
    }
    return {name: pair for name, pair in pairs.items() if max(pair) >= site.zones[name].threshold}
