"""Training runs that are kept under benchmarks/out, and their curves."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import safetensors.torch
import torch

from crowdtwin.atomic import atomic_path
from crowdtwin.guidance.maddpg.networks import Networks
from crowdtwin.guidance.maddpg.training import Training

OUT = Path(__file__).parents[1] / "out" / "guidance"
SEEDS = range(3)
COLOURS = {"maddpg": "#d9822b", "pi-maddpg": "#1f6fb2"}

torch.set_num_threads(1)
plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})


def trained(name, env, config, seed):
    """The networks and the curve of one run, which is resumed or reused if it was begun before."""
    networks = Networks.seeded(env.observation_size, seed)
    weights = OUT / f"{name}-{seed}.safetensors"
    curve, checkpoint = weights.with_suffix(".json"), weights.with_suffix(".checkpoint")
    if not curve.exists():
        print(f"Training {weights.stem}", flush=True)
        training = Training(env, config, networks, seed)
        training.run(checkpoint=checkpoint, subject=name)
        safetensors.torch.save_file(
            {key: value.clone() for key, value in training.networks.state_dict().items()}, weights
        )
        curve.write_text(json.dumps(training.curve))
        checkpoint.unlink()
    networks.load_state_dict(safetensors.torch.load_file(weights))
    return networks, json.loads(curve.read_text())


def kept(name, compute):
    """What `compute()` gives, or gave in an earlier run."""
    file = OUT / f"{name}.json"
    if not file.exists():
        with atomic_path(file) as scratch:
            scratch.write_text(json.dumps(compute()))
    return json.loads(file.read_text())


def draw_curves(axes, curves, measure, *, window, **style):
    """A moving average over episodes: the mean of the runs, in a band from least to greatest."""
    runs = [[episode[measure] for episode in curve] for curve in curves]
    smooth = np.array([np.convolve(run, np.ones(window) / window, "valid") for run in runs])
    episodes = window + np.arange(smooth.shape[1])
    axes.plot(episodes, smooth.mean(axis=0), **style)
    axes.fill_between(
        episodes, *np.percentile(smooth, (0, 100), 0), color=style["color"], alpha=0.2, lw=0
    )
    axes.set_xlabel("Episode")
