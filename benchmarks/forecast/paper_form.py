"""PI-STGCN exactly as Guo et al. 2026 describe it (section 2.2.2, appendix B), for the ablation.

It works in the floor's axes on the full graph of each moment, gives one Gaussian per step, and is
trained without augmentation on eq. 7, eq. 8 and the squared reconstruction loss. It gets the same
optimiser as the product's network, since the paper's plain SGD needs 200 epochs.
"""

from functools import cache

import numpy as np
import safetensors.torch
import torch
from torch import nn

from benchmarks.forecast.folds import FOLDER, OUT, recording, training_names
from crowdtwin.clock import STEP
from crowdtwin.forecast.forecast import REGION_90
from crowdtwin.forecast.histories import observe, positions_at
from crowdtwin.forecast.network import CHANNELS, HEADS, ORDER, WIDTH, perceptron
from crowdtwin.forecast.samples import Timeline
from crowdtwin.forecast.training import eth_ucy
from crowdtwin.forecast.training.losses import PHYSICS_WEIGHT, likelihood_loss
from crowdtwin.forecast.training.muon import Optimiser

TIME = torch.arange(1, 13)[:, None] / 12
POWERS = TIME ** torch.arange(ORDER + 1)
SLOPES = torch.arange(ORDER + 1) * POWERS / TIME / 12


class Stream(nn.Module):
    def __init__(self):
        super().__init__()
        self.embed = nn.Linear(2, CHANNELS)
        self.attention = nn.MultiheadAttention(CHANNELS, HEADS, batch_first=True)
        self.graph = nn.Linear(CHANNELS, CHANNELS)
        self.temporal = nn.Conv1d(CHANNELS, CHANNELS, 3, padding=1)

    def forward(self, series, adjacency):
        own = self.embed(series)
        own = own + self.attention(own, own, own)[0]
        mixed = own + self.graph(adjacency @ own.transpose(0, 1)).relu().transpose(0, 1)
        return self.temporal(mixed.mT).flatten(1)


class PaperNetwork(nn.Module):
    def __init__(self):
        super().__init__()
        self.displacement, self.velocity = Stream(), Stream()
        self.decoder = perceptron(16 * CHANNELS, *[WIDTH] * 4, 12 * 7)
        layers = [(nn.Conv1d(n, 64, 3, padding=1), nn.SiLU()) for n in (5, 64, 64)]
        self.physics = nn.Sequential(*sum(layers, ()), nn.Conv1d(64, 2 * (ORDER + 1), 12))

    def hidden_matrices(self):
        return [p for p in self.decoder[:-1].parameters() if p.ndim == 2]

    def forward(self, xy, adjacency):
        steps = xy.diff(dim=1, prepend=xy[:, :1])
        code = [self.displacement(xy - xy[:, -1:], adjacency), self.velocity(steps * 4, adjacency)]
        decoded = self.decoder(torch.cat(code, 1)).unflatten(1, (12, 7))
        raw, raw_velocity, spread = decoded.split([2, 2, 3], dim=-1)
        given = torch.cat([TIME.expand(len(xy), -1, -1), raw, raw_velocity], -1)
        coefficients = self.physics(given.mT).view(-1, ORDER + 1, 2)
        best = POWERS @ coefficients
        physics = (best - raw).square() + (SLOPES @ coefficients - raw_velocity).square()
        sigmas = 0.01 + spread[..., :2].clamp(max=3).exp().movedim(-1, 0)
        return best, torch.stack([*sigmas, 0.95 * spread[..., 2].tanh()]), physics.sum(-1)


def moments(tracks):
    """For each step with a case: histories, eq. 6's matrices, futures, and who is a case."""
    timeline, found = Timeline(tracks), []
    for at in timeline.steps():
        near = timeline.between(at - 4, at + 5)
        ids, xy, seen = observe(near, at)
        future, followed = positions_at(near, ids, at + STEP * np.arange(1, 13))
        if (scored := seen.all(axis=1) & followed.all(axis=1)).any():
            apart = np.linalg.norm(xy[:, None] - xy, axis=-1).transpose(2, 0, 1)
            links = 1 / np.maximum(apart, 0.3) * (1 - np.eye(len(ids))) + np.eye(len(ids))
            degree = links.sum(-1) ** -0.5
            arrays = xy, links * degree[..., None] * degree[:, None], future - xy[:, -1:]
            found.append([*(torch.tensor(a).float() for a in arrays), torch.tensor(scored)])
    return found


@cache
def _training_moments(name):
    return moments(eth_ucy.parts(name, FOLDER)[0])


def _joined(some):
    xy, links, future, scored = zip(*some, strict=True)
    adjacency = [torch.block_diag(*(each[step] for each in links)) for step in range(8)]
    return torch.cat(xy), torch.stack(adjacency), torch.cat(future), torch.cat(scored)


def _trained(scene, config):
    torch.manual_seed(0)
    network, path = PaperNetwork(), OUT / f"paper-{scene}.safetensors"
    if path.exists():
        safetensors.torch.load_model(network, path)
        return network
    print(f"Training {path.stem}", flush=True)
    pool = [moment for name in training_names(scene) for moment in _training_moments(name)]
    optimiser, random = Optimiser(network, decay=config.decay), np.random.default_rng(0)
    for step in range(1, config.steps + 1):
        some = []
        while sum(len(moment[0]) for moment in some) < config.batch:
            some.append(pool[random.integers(len(pool))])
        xy, adjacency, future, scored = _joined(some)
        best, spread, physics = network(xy, adjacency)
        error = (future - best)[scored]
        reconstruction_weight = 0.01 + 4.99 * step / config.steps
        loss = likelihood_loss(error, spread[:, scored]) + PHYSICS_WEIGHT * physics.mean()
        network.zero_grad()
        (loss + reconstruction_weight * error.square().sum(-1).mean()).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step(step, config.rate_at(step))
    safetensors.torch.save_model(network, str(path))
    return network


def paper_form(scene, config):
    """ADE, FDE, both for the best of 20 samples, and the coverage of the 90 % regions."""
    network, errors, spreads = _trained(scene, config), [], []
    with torch.no_grad():
        for name in eth_ucy.SCENES[scene]:
            for xy, adjacency, future, scored in moments(recording(name)):
                best, spread, _ = network(xy, adjacency)
                errors.append((future - best)[scored])
                spreads.append(spread[:, scored])
    x, y = torch.cat(errors).unbind(-1)
    along, across, rho = torch.cat(spreads, 1)
    # One draw serves a sample's 12 steps, which flatters the paper: separate draws zigzag.
    a, b = torch.randn(2, 20, len(x), 1, generator=torch.Generator().manual_seed(0))
    free = (1 - rho**2).sqrt()
    single, several = x.hypot(y), (x - along * a).hypot(y - across * (rho * a + free * b))
    inside = (x / along) ** 2 + ((y / across - rho * x / along) / free) ** 2 <= REGION_90
    figures = single, single[:, -1], several.mean(-1).amin(0), several[..., -1].amin(0), inside
    return [float(values.float().mean()) for values in figures]
