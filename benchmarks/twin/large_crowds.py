"""What a large crowd's savings cost in accuracy: python -m benchmarks.twin.large_crowds.

Coarse runs are scored on recorded people, who are too few to get them otherwise. In large
simulated crowds, they and the live outlook's few runs are set beside 8 runs in fine steps.
"""

from itertools import islice

import numpy as np

from crowdtwin import outlook, simulate
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin.twin.live_outlook import LiveOutlook
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation, warns
from crowdtwin.vision.view import SiteView
from scenarios import corridors, real_outlooks
from scenarios.buildings import large_buildings
from scenarios.large_crowds import crowded_station

START = 8.0
BUILDINGS = 10


def recorded():
    runs = [
        (site, tracks) for *_, site, tracks in real_outlooks.recordings(corridors.data_folder())
    ]
    for coarse in (False, True):
        found = np.concatenate([real_outlooks.scores(*run, coarse=coarse) for run in runs])
        for ahead, row in zip(real_outlooks.AHEAD, real_outlooks.summary(found), strict=True):
            print(f"Jülich, {coarse=}, {ahead} s: error {row[0]:.3f}, in band {row[2]:.0%}")


def figures(result):
    """The zones' mean densities over time, and the totals that plans are judged by."""
    exposure = np.mean([run.person_seconds_above_4 for run in result.exposures])
    means = np.array([zone.members.mean(axis=0) for zone in result.zones.values()])
    return means, np.array([result.person_seconds.mean(), exposure])


def compared(site):
    site = with_door_zones(site.unfolded())
    tracks = simulate(site, duration=START, fps=2.5).tracks
    situation = Situation.read(site, tracks, START, executed=(), fit=SimulatorFit.of(site))
    state = situation.state
    fine, again, coarse = (
        outlook(site, state, runs=8, seed=seed, coarse=coarse)
        for seed, coarse in ((0, False), (1, False), (1, True))
    )
    now = SiteView.whole(START, state.ids, state.xy)
    live = LiveOutlook.of(site, now, situation, fewest_runs=2).outlook
    densities, totals = figures(fine)
    rows = []
    for other in (again, coarse, live):
        own, sums = figures(other)
        differ = sum(warns(fine.zones[name]) != warns(zone) for name, zone in other.zones.items())
        error = np.abs(own - densities)[densities > 1].mean()
        rows.append([error, *(sums / totals - 1), differ, len(other.person_seconds)])
    print(f"{site.name}, {len(state.ids)} people:", *np.round(rows, 2).tolist(), flush=True)
    return rows, len(site.zones)


def simulated():
    sites = [crowded_station(), *(site for _, site in islice(large_buildings(6000), BUILDINGS))]
    rows, zones = zip(*map(compared, sites), strict=True)
    titles = "8 other fine runs", "8 coarse runs", "the live outlook"
    for title, own in zip(titles, np.swapaxes(rows, 0, 1), strict=True):
        error, time, exposure, differ, runs = own.T
        print(
            f"{title} ({runs.mean():.1f} runs): crowded zones off by {error.mean():.2f} /m², "
            f"time by {time.mean():+.1%} ± {time.std():.1%}, "
            f"exposure by {exposure.mean():+.1%} ± {exposure.std():.1%}; "
            f"{differ.sum():.0f} of {sum(zones)} warnings differ"
        )


if __name__ == "__main__":
    recorded()
    simulated()
