"""What advice gains: `python -m benchmarks.guidance.advice [PART...] [--seeds N]`.

Each line sets `auto` beside a baseline on paired seeds, with the 95 % interval of the change.
"""

import argparse
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import stats

from crowdtwin import Site
from crowdtwin.crowd.plan import OpenExit
from crowdtwin.drill.policies import make_policy
from crowdtwin.drill.runner import drill_site, run_drill, stand_in_crowd
from scenarios.buildings import building, large_buildings

ROOT = Path(__file__).parents[2]
PASSAGE = ROOT / "examples" / "passage.yaml"


def same_exits_as(guided):
    """Shortest path, with each exit opened at the very moment at which advice opened it."""
    openings = {
        done.t: tuple(action for action in done.plan if isinstance(action, OpenExit))
        for done in guided.executed
    }
    return lambda moment: openings.get(moment.t, ())


def crushed(drill):
    return drill.exposure.floor.person_seconds_above_4


def compare(label, site, crowd, baseline, seeds):
    guided = [run_drill(site, make_policy("auto", site), crowd(seed)) for seed in range(seeds)]
    plain = [run_drill(site, baseline(run), crowd(seed)) for seed, run in enumerate(guided)]
    before, after = (np.array([r.mean_transit_seconds for r in runs]) for runs in (plain, guided))
    change = 100 * (after - before) / before
    margin = stats.t.ppf(0.975, seeds - 1) * stats.sem(change)
    peaks = [np.mean([run.peak_density for run in runs]) for runs in (plain, guided)]
    exposed = [np.mean([crushed(run) for run in runs]) for runs in (plain, guided)]
    print(
        f"{label}: transit {before.mean():.1f} → {after.mean():.1f} s "
        f"({change.mean():+.1f} ± {margin:.1f} %, worst seed {change.max():+.1f} %), "
        f"peak {peaks[0]:.1f} → {peaks[1]:.1f} /m², "
        f"person-seconds above 4 /m² {exposed[0]:.0f} → {exposed[1]:.0f}, "
        f"{np.mean([len(run.executed) for run in guided]):.1f} plans, "
        f"{sum(run.exited < run.people for run in guided + plain)} unfinished",
        flush=True,
    )


def passage(seeds):
    site = Site.load(PASSAGE)
    compare("passage", site, lambda seed: stand_in_crowd(site, seed=seed), same_exits_as, seeds)


def jupedsim(seeds):
    from benchmarks.guidance.jupedsim_crowd import JuPedSimCrowd

    site = Site.load(PASSAGE)

    def crowd(seed):
        return JuPedSimCrowd(drill_site(site), seed=seed, compliance=0.6)

    compare("passage, JuPedSim crowd", site, crowd, same_exits_as, seeds)


def floors(seeds):
    for file in sorted((ROOT / "scenarios" / "floors").glob("*.yaml")):
        site = Site.load(file)

        def crowd(seed, site=site):
            return stand_in_crowd(site, seed=seed)

        compare(site.name, site, crowd, lambda _, site=site: make_policy("none", site), seeds)


def buildings(seeds):
    """Each building gets one pair of drills, and there are 40 buildings for each seed."""
    in_buildings({number: building(number) for number in range(3000, 3000 + 40 * seeds)})


def large(seeds):
    """Two buildings for each seed, of twice the size and with 600 to 1,200 people at the start."""
    in_buildings(dict(islice(large_buildings(4000), 2 * seeds)))


def in_buildings(sites):
    changes, peaks, exposed = [], [], []
    for number, site in sites.items():
        plain, guided = (
            run_drill(site, make_policy(policy, site), stand_in_crowd(site, seed=number))
            for policy in ("none", "auto")
        )
        if guided.executed:
            changes.append(100 * (guided.mean_transit_seconds / plain.mean_transit_seconds - 1))
            peaks.append((plain.peak_density, guided.peak_density))
            exposed.append((crushed(plain), crushed(guided)))
            print(f"{site.name}: {changes[-1]:+.1f} %, {np.round(exposed[-1])}", flush=True)
    (before, after), (unadvised, advised) = np.mean(peaks, axis=0), np.mean(exposed, axis=0)
    print(
        f"advice in {len(changes)} of {len(sites)} buildings: transit {np.mean(changes):+.1f} % "
        f"({sum(changes) / len(sites):+.1f} % over all), "
        f"worst {max(changes):+.1f} %, over 3 % worse in {sum(c > 3 for c in changes)}, "
        f"peak {before:.1f} → {after:.1f} /m², "
        f"person-seconds above 4 /m² {unadvised:.0f} → {advised:.0f}"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (passage, jupedsim, floors, buildings, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.seeds)
