"""PI-STGCN (Guo et al. 2026, section 2.2.2), with several scored modes beside the best guess."""

from functools import cache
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
WIDTH = 128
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
    """σx, σy and ρ of the Gaussian around `best`, (3, n, 12)."""

    branches: Tensor
    """Coefficients of each mode's departure from `best`, (n, MODES, 5, 2); see `departures`."""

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
        self.branches = perceptron(WIDTH, 192, MODES * ((ORDER + 1) * 2 + 1))
        self.register_buffer("widening", torch.ones(FORECAST_STEPS))

    def forward(self, given: Features) -> Output:
        code = self._encode(given)
        steps, basis, slope, fit = _polynomial_tables(code.device)
        # The layers learn the departure from walking straight on.
        onward = given.velocity[:, 0, -1:].repeat(1, FORECAST_STEPS, 1)
        motion = self.motion(code)
        departure, change = (half.unflatten(1, (-1, 2)) / 4 for half in motion.chunk(2, dim=1))
        departure = departure * steps
        coefficients = departure.flatten(1) @ fit + self.physics(motion)
        branches = self.branches(code).unflatten(1, (MODES, -1))
        along, across, rho = self.spread(code).chunk(3, dim=1)
        sigmas = [NARROWEST + log.clamp(max=4).exp() * steps[:, 0] / 6 for log in (along, across)]
        return Output(
            best=onward * steps + (coefficients @ basis).view_as(onward),
            best_velocity=onward + (coefficients @ slope).view_as(onward),
            raw=onward * steps + departure,
            raw_velocity=onward + change,
            spread=torch.stack([*sigmas, 0.95 * rho.tanh()]),
            branches=2 * branches[..., 1:].unflatten(2, (ORDER + 1, 2)),
            logits=branches[..., 0],
        )

    def hidden_matrices(self) -> list[nn.Parameter]:
        """The weights of the large layers, except those that give an output."""
        heads = self.physics[:-1], self.spread[:-1], self.branches[:-1]
        layers: list[nn.Module] = [self.edge[:-1], self.merge, self.blocks, *heads]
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


def departures(coefficients: Tensor) -> Tensor:
    """Motion polynomials at the 12 steps: from (..., 5, 2) to (..., 12, 2)."""
    _, basis, _, _ = _polynomial_tables(coefficients.device)
    flat = coefficients.reshape(-1, len(basis)) @ basis
    return flat.view(*coefficients.shape[:-2], FORECAST_STEPS, 2)


@cache
@torch.inference_mode(False)
def _polynomial_tables(device: torch.device) -> tuple[Tensor, ...]:
    """The steps; a basis of the polynomials of degree ≤ 4 at them, its derivative and its inverse.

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
    # Each table acts on x and y interleaved, which makes one large product of many tiny ones.
    tables = basis, derivatives @ change, basis.pinverse()
    both_axes = [torch.kron(table.T.contiguous(), torch.eye(2)) for table in tables]
    return tuple(table.float().to(device) for table in (steps.repeat(1, 2), *both_axes))
