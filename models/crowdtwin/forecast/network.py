"""PI-STGCN (Guo et al. 2026, section 2.2.2), with several scored modes beside the best guess."""

from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from crowdtwin.clock import FORECAST_STEPS, OBSERVED_STEPS
from crowdtwin.forecast.features import EDGE_FEATURES, OWN_FEATURES, Features

MODES = 20
ORDER = 4
"""Of the motion polynomial (table B1)."""

HEADS = 4
CHANNELS = 16
RELATIONS = 4
"""Adjacency matrices that the graph convolution learns, such as companion or oncoming."""

EDGE_WIDTH = 48
WIDTH = 192
PHYSICS_WIDTH = 64

NARROWEST = 0.02
"""The least standard deviation, in the person's unit."""


class Output(NamedTuple):
    """For n people, each in their own frame and unit."""

    best: Tensor
    """The motion polynomial P(t), (n, 12, 2)."""

    best_velocity: Tensor
    """dP/dt per step, (n, 12, 2)."""

    raw: Tensor
    """The decoder's displacement, (n, 12, 2)."""

    raw_velocity: Tensor
    spread: Tensor
    """σx, σy and ρ of the Gaussian around `best`, (n, 12, 3)."""

    modes: Tensor
    """(n, MODES, 12, 2)."""

    logits: Tensor


def perceptron(*widths: int) -> nn.Sequential:
    """Linear layers of these widths, with SiLU between them."""
    layers: list[nn.Module] = []
    for narrow, wide in pairwise(widths):
        layers += [nn.Linear(narrow, wide), nn.SiLU()]
    return nn.Sequential(*layers[:-1])


class Stream(nn.Module):
    """Self-attention over time (eq. 5), graph convolution (eq. 6), temporal convolution."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(2, CHANNELS)
        self.step = nn.Parameter(torch.randn(OBSERVED_STEPS, CHANNELS) * 0.3)
        self.query, self.key, self.value = (nn.Linear(CHANNELS, CHANNELS) for _ in range(3))
        self.graph = nn.Linear(CHANNELS + 2 * RELATIONS, CHANNELS)
        self.temporal = nn.Linear(3 * CHANNELS, CHANNELS)
        masks = torch.eye(HEADS).repeat_interleave(CHANNELS // HEADS, 1)[:, None]
        self.register_buffer("head_masks", masks.repeat(1, OBSERVED_STEPS, 1), persistent=False)

    def forward(self, series: Tensor, adjacency: Tensor) -> Tensor:
        """From (n, 1 + k, 8, 2) and (n, RELATIONS, k) to (n, 8 × CHANNELS)."""
        own = self.embed(series[:, 0]) + self.step
        own = own + self._attend(own)
        others = adjacency @ (series[:, 1:] - series[:, :1]).flatten(2)
        others = others.unflatten(2, (OBSERVED_STEPS, 2)).transpose(1, 2).flatten(2)
        mixed = functional.silu(self.graph(torch.cat([own, others], dim=-1)))
        padded = functional.pad(mixed, (0, 0, 2, 0))
        window = torch.cat([padded[:, :-2], padded[:, 1:-1], mixed], dim=-1)
        return (mixed + self.temporal(window)).flatten(1)

    def _attend(self, steps: Tensor) -> Tensor:
        # Masking channels puts all heads in one product; heads this small are slow one by one.
        query, key, value = self.query(steps), self.key(steps), self.value(steps)
        masks = self.get_buffer("head_masks")
        queries = (query[:, None] * (masks / (CHANNELS // HEADS) ** 0.5)).flatten(1, 2)
        weights = (key @ queries.mT).softmax(dim=1)
        return ((weights.mT @ value).unflatten(1, (HEADS, -1)) * masks).sum(1)


class Network(nn.Module):
    """Two streams, a five-layer decoder, and the physics head."""

    def __init__(self) -> None:
        super().__init__()
        self.edge = perceptron(EDGE_FEATURES, EDGE_WIDTH, EDGE_WIDTH, RELATIONS + 12)
        self.displacement = Stream()
        self.velocity = Stream()
        encoded = 2 * OBSERVED_STEPS * CHANNELS + RELATIONS * 12 + OWN_FEATURES
        self.merge = nn.Linear(encoded, WIDTH)
        self.blocks = nn.ModuleList(
            nn.Sequential(nn.LayerNorm(WIDTH), perceptron(WIDTH, WIDTH, WIDTH)) for _ in range(2)
        )
        self.motion = nn.Linear(WIDTH, FORECAST_STEPS * 4)
        self.physics = perceptron(FORECAST_STEPS * 4, *[PHYSICS_WIDTH] * 3, (ORDER + 1) * 2)
        self.spread = perceptron(WIDTH, 64, FORECAST_STEPS * 3)
        self.branches = perceptron(WIDTH, WIDTH, MODES * ((ORDER + 1) * 2 + 1))
        self.register_buffer("widening", torch.ones(FORECAST_STEPS))
        for name, table in _polynomial_tables().items():
            self.register_buffer(name, table, persistent=False)

    def forward(self, given: Features) -> Output:
        code = self._encode(given)
        steps, basis, slope = map(self.get_buffer, ("steps", "basis", "slope"))
        # The layers learn the departure from walking straight on.
        onward = given.velocity[:, 0, -1:]
        motion = self.motion(code).unflatten(1, (FORECAST_STEPS, 4))
        departure = motion[..., :2] * steps / 4
        correction = self.physics(motion.flatten(1)).unflatten(1, (ORDER + 1, 2))
        coefficients = _combine(self.get_buffer("fit"), departure) + correction
        best = onward * steps + _combine(basis, coefficients)
        branches = self.branches(code).unflatten(1, (MODES, -1))
        offsets = _combine(2 * basis, branches[..., 1:].unflatten(2, (ORDER + 1, 2)))
        spread = self.spread(code).unflatten(1, (FORECAST_STEPS, 3))
        sigma = NARROWEST + spread[..., :2].clamp(max=4).exp() * steps / 6
        return Output(
            best=best,
            best_velocity=onward + _combine(slope, coefficients),
            raw=onward * steps + departure,
            raw_velocity=onward + motion[..., 2:] / 4,
            spread=torch.cat([sigma, 0.95 * spread[..., 2:].tanh()], dim=-1),
            modes=best.detach()[:, None] + offsets,
            logits=branches[..., 0],
        )

    def hidden_matrices(self) -> list[nn.Parameter]:
        """The weights of the large layers, except those that give an output."""
        layers = self.edge[:-1], self.merge, self.blocks, self.physics[:-1]
        layers += self.spread[:-1], self.branches[:-1]
        return [p for layer in layers for p in layer.parameters() if p.ndim == 2]

    def _encode(self, given: Features) -> Tensor:
        edges = self.edge(given.edges)
        strength = (edges[..., :RELATIONS].clamp(max=20).exp() * given.linked).mT
        # Each row is divided by its degree, the self-loop included.
        adjacency = strength / (1 + strength.sum(-1, keepdim=True))
        parts = [
            self.displacement(given.displacement, adjacency),
            self.velocity(given.velocity, adjacency),
            (adjacency @ edges[..., RELATIONS:]).flatten(1),
            given.own,
        ]
        code = self.merge(torch.cat(parts, dim=1))
        for block in self.blocks:
            code = code + block(code)
        return code


def _combine(table: Tensor, vectors: Tensor) -> Tensor:
    """`table @ vectors` for (..., m, 2) vectors, as one large product and not many tiny ones."""
    both_axes = torch.kron(table.contiguous(), torch.eye(2, device=table.device))
    flat = vectors.reshape(-1, 2 * vectors.shape[-2])
    return (flat @ both_axes.T).reshape(*vectors.shape[:-2], len(table), 2)


def _polynomial_tables() -> dict[str, Tensor]:
    """A basis of the polynomials of degree ≤ 4 at the 12 steps, its derivative and its inverse.

    Plain powers of t are nearly parallel, which makes their coefficients slow to learn. This basis
    is orthogonal in t, t², t³, t⁴, 1, in that order, and shrinks as the order rises.
    """
    steps = torch.arange(1, FORECAST_STEPS + 1, dtype=torch.float64)[:, None]
    exponents = torch.arange(ORDER + 1).roll(-1)
    time = steps / FORECAST_STEPS
    powers = time**exponents
    derivatives = exponents * time ** (exponents - 1) / FORECAST_STEPS
    triangle = torch.linalg.cholesky(powers.T @ powers, upper=True)
    change = triangle.inverse() * torch.tensor([4.0, 1.2, 0.5, 0.3, 0.2])
    basis = powers @ change
    tables = {
        "steps": steps,
        "basis": basis,
        "slope": derivatives @ change,
        "fit": basis.pinverse(),
    }
    return {name: table.float() for name, table in tables.items()}
