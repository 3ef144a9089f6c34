"""The guidance tasks in the eth scene (Guo et al. 2026, section 3.3), and their ablation.

python -m benchmarks.guidance.escort

Guides train on the earlier part of the recording and are tested on the later part. The
forecaster is the fold that has not seen this scene, and is trained first if need be.

It goes on where it was stopped. Delete benchmarks/out/guidance to start afresh.
"""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.forecast.folds import FOLDER, fold
from benchmarks.guidance.training_runs import COLOURS, OUT, SEEDS, draw_curves, trained
from benchmarks.intervals import saving, shown, table
from crowdtwin.clock import STEP
from crowdtwin.forecast.training import eth_ucy
from crowdtwin.guidance.maddpg import reward
from crowdtwin.guidance.maddpg.escort_env import CONFIG, TARGETS, EscortEnv, recorded_steps
from crowdtwin.guidance.maddpg.observation import apart
from crowdtwin.guidance.maddpg.training import play

BUDGETS = {"single": 600, "three": CONFIG.episodes}
EPISODES = range(200)
PLOTTED_STEPS = 18
RUNS = {
    ("single", "straight"): "0.5",
    ("single", "pi-maddpg"): "#2e9960",
    ("three", "straight"): "0.5",
    ("three", "maddpg"): COLOURS["maddpg"],
    ("three", "pi-maddpg"): COLOURS["pi-maddpg"],
}


def straight(observations):
    return np.tile([1.0, 0.0], (len(observations), 1))


def trial(env, act, seed):
    """An episode's measures, the guides' ways, and the recorded people/m² around them."""
    ways, around = [], []

    def watched(observations):
        ways.append(env.xy)
        near = apart(env.xy, env.people) < reward.ELBOW_ROOM
        around.append(near.sum(axis=1).mean() / np.pi / reward.ELBOW_ROOM**2)
        return act(observations)

    measures = play(env, watched, seed)
    around = np.pad(around, (0, PLOTTED_STEPS))[:PLOTTED_STEPS]
    return measures | {"ways": np.array([*ways, env.xy]), "around": around}


def main():
    parts = eth_ucy.parts("biwi_eth", FOLDER)
    informed, plain = ([recorded_steps(part, f) for part in parts] for f in (fold("eth"), None))
    curves, trials = {}, {}
    for run in RUNS:
        task, method = run
        earlier, later = (
            EscortEnv(p, task) for p in (informed if method == "pi-maddpg" else plain)
        )
        actors = [straight]
        if method != "straight":
            config = replace(CONFIG, episodes=BUDGETS[task])
            learnt = [trained(f"eth-{task}-{method}", earlier, config, seed) for seed in SEEDS]
            actors, curves[run] = [n.act for n, _ in learnt], [curve for _, curve in learnt]
        trials[run] = [[trial(later, act, seed) for seed in EPISODES] for act in actors]

    def values(run, measure):
        return np.array([[one[measure] for one in row] for row in trials[run]])

    columns = {"collisions": 2, "density": 3, "seconds": 2}
    rows = [
        [
            *run,
            f"{values(run, 'success').sum():.0f} of {values(run, 'success').size}",
            f"{np.mean(values(run, 'success') * (values(run, 'collisions') == 0)):.0%}",
            *(shown(values(run, measure), digits) for measure, digits in columns.items()),
        ]
        for run in RUNS
    ]
    table(["Targets", "Method", "Success", "With no collision", *columns], rows)
    for measure in columns:
        ours = values(("three", "pi-maddpg"), measure)
        for rival in ("maddpg", "straight"):
            print(f"{measure}: {saving(ours, values(('three', rival), measure))} below {rival}")

    figure, grid = plt.subplots(2, 3, figsize=(11, 5.6), layout="constrained")
    for axes, measure in zip(grid[0], ("reward", "success", "collisions"), strict=True):
        for run, runs in curves.items():
            window = 15 if measure == "success" else 80
            draw_curves(axes, runs, measure, window=window, color=RUNS[run], label=", ".join(run))
        axes.set_title(f"{measure.capitalize()} in training")
    grid[0, 1].legend(frameon=False)
    for axes, task in zip(grid[1], TARGETS, strict=False):
        axes.scatter(*parts[1].xy.T, s=1, color="0.8")
        for one in trials[task, "pi-maddpg"][0][:3]:
            axes.plot(*one["ways"].transpose(2, 0, 1), color=RUNS[task, "pi-maddpg"], lw=1)
        axes.scatter(*np.transpose(TARGETS[task]), marker="x", color="k", zorder=3)
        axes.set(title=f"Three test episodes: {task}", xlim=(-3, 15), xlabel="m", aspect=1)
    for run in (run for run in RUNS if run[0] == "three"):
        around = values(run, "around").mean(axis=(0, 1))
        grid[1, 2].plot(STEP * np.arange(PLOTTED_STEPS), around, color=RUNS[run], label=run[1])
    grid[1, 2].set(title="Recorded people around a guide", xlabel="Seconds", ylabel="People/m²")
    grid[1, 2].legend(frameon=False)
    figure.savefig(OUT / "escort.png", dpi=100)


if __name__ == "__main__":
    main()
