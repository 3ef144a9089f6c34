"""The evacuation experiment (Guo et al. 2026, section 3.4) in examples/passage.yaml.

python -m benchmarks.guidance.evacuation

A third of the training episodes are in the passage, and the rest in random halls.

It goes on where it was stopped. Delete benchmarks/out/guidance to start afresh.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.guidance.training_runs import COLOURS, OUT, SEEDS, draw_curves, kept, trained
from benchmarks.intervals import saving, shown, table
from crowdtwin.clock import STEP
from crowdtwin.drill.policies import make_policy
from crowdtwin.drill.runner import run_drill, stand_in_crowd
from crowdtwin.drill.walking_guides import WalkingGuides
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.guidance.maddpg.training_episodes import CONFIG, training_env
from crowdtwin.site.site import Site
from crowdtwin.twin.door_zones import with_door_zones
from scenarios.halls import hall

PASSAGE = with_door_zones(Site.load(Path(__file__).parents[2] / "examples" / "passage.yaml"))
EPISODES = 500
TRAINING_HALLS = range(100)
GAMMAS = (0.5, 1.0, 1.6, 2.0)
CROWDS = range(20)
RULES = {"none": "0.6", "shortest": "0.2", "sketch": "#8a5fbf", "quickest": "#2e9960"}
PLOTTED_STEPS = 1250


def passage(gamma):
    arrivals = PASSAGE.crowd[0].model_copy(update={"rate": gamma / STEP})
    return PASSAGE.model_copy(update={"crowd": (arrivals,)})


@cache
def learnt(method, seed):
    """A policy and its curve. A seed gives both learners the same crowds and first weights."""
    forecaster = Forecaster.load() if method == "pi-maddpg" else None
    sites = [PASSAGE] * (len(TRAINING_HALLS) // 2) + [hall(number) for number in TRAINING_HALLS]
    config = replace(CONFIG, episodes=EPISODES)
    networks, curve = trained(method, training_env(sites, forecaster), config, seed)
    return Policy(networks, forecaster is not None), curve


def drill(site, method, *, crowd, compliance, seed=0):
    """One drill, by a rule or by the policy of a training `seed`."""
    policy = (
        make_policy(method, site) if method in RULES else WalkingGuides(learnt(method, seed)[0])
    )
    return run_drill(site, policy, stand_in_crowd(site, seed=crowd, compliance=compliance))


@cache
def drills(gamma, method, seed=0):
    """The measures for each crowd."""
    site = passage(gamma)

    def measures(crowd):
        # Every method waits for congestion, so without it they all give the same drill.
        if method != "shortest" and not (same := drills(gamma, "shortest")[crowd])["acted"]:
            return same
        result = drill(site, method, crowd=crowd, compliance=1.0, seed=seed)
        gates = result.densities[:PLOTTED_STEPS, list(site.zones).index("gates")]
        return {
            "transit": result.mean_transit_seconds,
            "peak": result.peak_density,
            "acted": bool(result.executed),
            "gates": np.pad(gates, (0, PLOTTED_STEPS - len(gates)))[::5].round(2).tolist(),
        }

    return kept(f"passage-{gamma}-{method}-{seed}", lambda: list(map(measures, CROWDS)))


def values(gamma, method, measure):
    """(training seeds, crowds); a rule has one row."""
    runs = [drills(gamma, method, seed) for seed in ([0] if method in RULES else SEEDS)]
    return np.array([[crowd[measure] for crowd in run] for run in runs])


def main():
    methods = RULES | COLOURS
    columns = [f"γ = {gamma:g}" for gamma in GAMMAS]
    for measure, title in (("transit", "Mean transit, s"), ("peak", "Peak density, /m²")):
        rows = [[m, *(shown(values(g, m, measure), 2) for g in GAMMAS)] for m in methods]
        table([title, *columns], rows)
    ours = {gamma: values(gamma, "pi-maddpg", "transit") for gamma in GAMMAS}
    rivals = [method for method in methods if method != "pi-maddpg"]
    rows = [[m, *(saving(ours[g], values(g, m, "transit")) for g in GAMMAS)] for m in rivals]
    table(["PI-MADDPG's transit is shorter than", *columns], rows)
    print("Crowds that congest:", [int(values(g, "shortest", "acted").sum()) for g in GAMMAS])
    for name in COLOURS:
        print(
            f"{name} at γ = 1.6, by training seed:", values(1.6, name, "transit").mean(1).round(2)
        )

    figure, (left, *rest) = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
    for name, colour in COLOURS.items():
        curves = [learnt(name, seed)[1] for seed in SEEDS]
        draw_curves(left, curves, "reward", window=60, color=colour)
    left.set(title="Training", ylabel="Reward of an episode")
    for axes, gamma in zip(rest, (1.6, 2.0), strict=True):
        for method, colour in methods.items():
            density = values(gamma, method, "gates").mean(axis=(0, 1))
            axes.plot(5 * STEP * np.arange(len(density)), density, color=colour, label=method)
        axes.set(title=f"γ = {gamma:g}", xlabel="Seconds", ylabel="People/m² in the gates zone")
    figure.legend(*rest[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(OUT / "evacuation.png", dpi=100)


if __name__ == "__main__":
    main()
