"""People as bodies of capsules, each with a build and clothes of their own."""

import colorsys
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from crowdtwin.arrays import Floats, Ints

SKINS = np.array([(150, 175, 225), (120, 150, 200), (90, 120, 170), (60, 85, 125), (40, 55, 85)])
HAIRS = np.array(
    [(18, 18, 20), (22, 24, 30), (25, 35, 55), (40, 65, 100), (100, 150, 185), (170, 170, 170)]
)
"""Blue, green and red, as in a frame."""

STRIDE = 1.3
"""Metres walked in one cycle of the legs."""


@dataclass(frozen=True, eq=False)
class Capsules:
    """Segments with a radius, in metres. A ball is one whose ends meet."""

    ends: Floats
    """Shape (n, 2, 3)."""

    radius: Floats
    colour: Floats
    pattern: Floats
    """How strongly the colour varies over the surface, and in how many waves a metre."""

    facing: Floats
    """The unit vector along which the owner looks, so that a pattern turns with them."""


def bodies(ids: Ints, xy: Floats, heading: Floats, walked: Floats, wardrobe: int) -> Capsules:
    """People who face `heading` radians and have come `walked` metres.

    A person looks the same whenever their id and the `wardrobe`, a seed, are the same.
    """
    figures = [_figure(wardrobe, person) for person in ids.tolist()]
    parts = np.concatenate([np.empty((0, 13)), *figures])
    owner = np.repeat(np.arange(len(ids)), [len(figure) for figure in figures])
    local = parts[:, :6].reshape(-1, 2, 3).copy()
    local[:, 1, 0] += parts[:, 12] * np.sin(2 * np.pi * walked / STRIDE)[owner]
    cos, sin = np.cos(heading)[owner, None], np.sin(heading)[owner, None]
    ahead, left, up = local.transpose(2, 0, 1)
    x, y = xy[owner, :1] + cos * ahead - sin * left, xy[owner, 1:] + sin * ahead + cos * left
    ends = np.stack([x, y, up], axis=2)
    return Capsules(ends, parts[:, 6], parts[:, 7:10], parts[:, 10:12], np.hstack([cos, sin]))


@lru_cache(maxsize=20_000)
def _figure(wardrobe: int, person: int) -> Floats:
    """A row for each part: its ends (ahead, left, up), radius, colour, pattern and swing."""
    random = np.random.default_rng([wardrobe, person % 2**63])
    stature, girth = random.normal(1.71, 0.08), random.uniform(0.88, 1.18)
    skin = SKINS[random.integers(len(SKINS))] * random.uniform(0.85, 1.1)
    hair = HAIRS[random.integers(len(HAIRS))] * random.uniform(0.7, 1.2)
    top, trousers, extra = (_cloth(random) for _ in range(3))
    weave = random.choice([0.08, 0.2, 0.55], p=[0.4, 0.4, 0.2]), random.uniform(15, 70)
    rows: list[list[float]] = []

    def add(
        a: tuple, b: tuple, radius: float, colour: Floats, pattern: tuple, swing: float = 0
    ) -> None:
        rows.append([*a, *b, radius, *colour, *pattern, swing])

    head, shoulder, hip = stature - 0.1, stature - 0.35, 0.53 * stature
    nod, skull = random.uniform(0.0, 0.06), random.uniform(0.078, 0.09)
    crown = random.choice(["hair", "hat", "bald"], p=[0.72, 0.22, 0.06])
    covering = {"hair": hair, "hat": _cloth(random), "bald": skin}[crown]
    add((nod + 0.02, 0, head), (nod + 0.025, 0, head - 0.055), skull - 0.008, skin, (0.15, 90))
    add((nod - 0.015, 0, head + 0.01), (nod + 0.008, 0, head + 0.02), skull, covering, (0.2, 120))
    if crown == "hair" and random.random() < 0.35:
        add((nod - 0.03, 0, head - 0.02), (-0.07, 0, head - 0.22), skull - 0.01, hair, (0.2, 120))
    if crown == "hat" and random.random() < 0.4:
        add((nod + 0.09, -0.03, head), (nod + 0.09, 0.03, head), 0.04, covering, (0.05, 50))
    add((0, -0.14 * girth, shoulder), (0, 0.14 * girth, shoulder), 0.08 * girth, top, weave)
    sleeve = skin if random.random() < 0.2 else top
    for side in (-1, 1):
        chest, arm = 0.06 * side * girth, 0.2 * side * girth
        elbow = (random.uniform(-0.05, 0.08), arm * 1.12, shoulder - 0.27)
        raised = random.random() < 0.3
        hand = (0.26, arm * 0.4, shoulder - 0.15) if raised else (0.05, arm * 1.1, shoulder - 0.55)
        add((0, chest, shoulder - 0.08), (0, chest, hip), 0.115 * girth, top, weave)
        add((0, arm * 0.9, shoulder), elbow, 0.052, top, weave)
        add(elbow, hand, 0.042, sleeve, weave, 0 if raised else -0.12 * side)
        add((0, chest * 1.4, hip), (0, chest * 1.6, 0.07), 0.075, trousers, (0.1, 25), 0.25 * side)
    if random.random() < 0.3:
        add((-0.16, 0, shoulder - 0.12), (-0.17, 0, shoulder - 0.32), 0.11, extra, (0.25, 40))
    elif random.random() < 0.3:
        add((-0.08, -0.05, shoulder + 0.05), (-0.08, 0.05, shoulder + 0.05), 0.07, top, weave)
    return np.array(rows)


def _cloth(random: np.random.Generator) -> Floats:
    """Mostly dark or plain, as coats are."""
    saturation = random.random() ** 2.5
    value = random.uniform(0.08, 0.3) if random.random() < 0.5 else random.uniform(0.3, 0.95)
    return 255 * np.array(colorsys.hsv_to_rgb(random.random(), saturation, value))
