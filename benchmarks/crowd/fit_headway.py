"""Fits the constants in `headway/gait.py`: python -m benchmarks.crowd.fit_headway.

Each round tries random constants around the current ones, regresses every error on them, and
steps to where the regression expects the least error. The runs in `HELD_OUT` are never used.
"""

import itertools

import numpy as np
from scipy.optimize import least_squares

from crowdtwin.crowd.models.headway import gait
from crowdtwin.crowd.runs import simulate
from scenarios import corridors, rimea

RANGES = {
    "time_gap": (0.4, 1.3),
    "length": (0.26, 0.45),
    "width": (0.32, 0.7),
    "taper": (0.0, 1.0),
    "keeping_up": (0.0, 4.0),
    "shuffling": (0.1, 0.6),
    "jam": (1.0, 2.4),
    "reach": (0.8, 1.3),
    "spacing": (0.2, 3.0),
    "overtaking": (0.2, 1.0),
    "dodging": (0.4, 2.0),
    "passing_room": (0.45, 0.9),
    "keeping_right": (0.2, 2.0),
    "lanes": (0.0, 2.5),
    "wall_shyness": (0.25, 1.5),
    "wall_reach": (0.28, 0.6),
    "skirting": (1.5, 9.0),
    "body": (0.34, 0.5),
    "stiffness": (1.0, 4.0),
    "start_time": (0.2, 0.6),
    "turn_time": (0.15, 0.4),
}
LOW, HIGH = np.array(list(RANGES.values())).T
ROUNDS, TRIES, SPREAD = 4, 28, 0.04

WIDE = 3.0 / 1.8
"""Flow per metre is the same in corridors of different widths (Zhang et al., arXiv:1102.4766), so
two runs are also fitted scaled up by this much."""

LABORATORY_DOOR = 1.9
"""People/(m·s)."""

DENSEST_QUEUE = 5.4
"""People/m² at which Weidmann's crowd stands."""


def errors(seed):
    """Weighted logarithms of simulated over wanted, by name."""
    found = {}
    for real in corridors.measured_runs(corridors.data_folder()):
        if real.name in corridors.HELD_OUT:
            continue
        for scale in (1, WIDE) if real.name in ("uo-180-180-180", "uo-180-180-120") else (1,):
            site = corridors.one_way_site(
                *np.multiply(real.widths, scale), int(real.people * scale)
            )
            flow, speed = corridors.flow_and_speed(corridors.run(site, seed).tracks)
            found[f"{real.name} ×{scale:.1f} flow"] = np.log(flow / (real.flow * scale))
            found[f"{real.name} ×{scale:.1f} speed"] = 0.7 * np.log(speed / real.speed)
    flow = corridors.flow_at(corridors.run(corridors.bottleneck_site(), seed).tracks, -0.5)
    found["bottleneck"] = 1.5 * np.log(flow / corridors.BOTTLENECK_FLOW)
    for width in (1.0, 1.8):
        door = corridors.run(corridors.door_site(width, int(120 * width)), seed)
        flow = corridors.flow_at(door.tracks, 0) / width
        found[f"door {width}"] = 0.7 * np.log(flow / LABORATORY_DOOR)
    found["queue"] = 0.3 * np.log(door.peak_densities["door"] / DENSEST_QUEUE)
    two_way = corridors.run(corridors.two_way_site(2.4, 45), seed)
    order, speed = corridors.lanes_and_speed(two_way.tracks)
    found["two-way order"] = 0.5 * np.log(order / 0.93)
    found["two-way speed, at least"] = -0.4 * np.log(speed / 0.85)
    overloaded = corridors.run(corridors.two_way_site(3.2, 30), seed)
    found["two-way overload, at most"] = 0.4 * np.log(overloaded.simulated_seconds / 60)
    turning = simulate(rimea.corner_sites()[1], seed=seed, fps=None, duration=150)
    found["corner, at most"] = 0.7 * np.log(turning.simulated_seconds / 76)
    for density in (0.9, 1.5, 1.9):
        speed = rimea.ring_speed(density, seed=seed, seconds=30)
        found[f"single file {density}, at most"] = 2 * (
            speed + 0.03 - rimea.SINGLE_FILE[density][1]
        )
    return found


def fit():
    random, seeds = np.random.default_rng(0), itertools.count(100)
    centre = (np.array([getattr(gait.FITTED, name) for name in RANGES]) - LOW) / (HIGH - LOW)
    tried, results = [], []
    for _ in range(ROUNDS):
        for point in np.clip(centre + SPREAD * random.normal(size=(TRIES, len(RANGES))), 0, 1):
            gait.FITTED = gait.Gait(**dict(zip(RANGES, LOW + point * (HIGH - LOW), strict=True)))
            found = errors(next(seeds))
            tried.append(point)
            results.append(np.nan_to_num(list(found.values()), nan=0.5).clip(-0.7, 0.7))
        limits = np.array([", at" in name for name in found])
        centre = step(centre, np.array(tried), np.array(results), limits)
        means = np.mean(results[-TRIES:], axis=0)
        print(", ".join(f"{name} {mean:+.2f}" for name, mean in zip(found, means, strict=True)))
        print(
            dict(zip(RANGES, (LOW + centre * (HIGH - LOW)).round(3).tolist(), strict=True)),
            flush=True,
        )


def step(centre, tried, results, limits):
    """The best point near `centre` under a linear model. A limit only counts when it is passed."""
    weights = 0.5 ** (np.arange(len(tried))[::-1] // TRIES / 2)[:, None]
    inputs = np.column_stack([np.ones(len(tried)), tried - centre]) * weights
    ridge = np.diag([0] + [2 * SPREAD**2] * len(centre))
    model = np.linalg.solve(inputs.T @ inputs + ridge, inputs.T @ (results * weights))

    def expected(move):
        values = model[0] + move @ model[1:]
        return np.append(np.where(limits, np.maximum(values, 0), values), 0.25 * move)

    bounds = np.maximum(-centre, -2 * SPREAD) - 1e-9, np.minimum(1 - centre, 2 * SPREAD) + 1e-9
    return (
        centre + least_squares(expected, 0 * centre, bounds=bounds, loss="soft_l1", f_scale=0.05).x
    )


if __name__ == "__main__":
    fit()
