"""Latin hypercube sampling, with which a few runs span the range of each unknown."""

from collections.abc import Sequence

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.demand import Demand
from crowdtwin.crowd.numerics.rng import purpose


def quantiles(runs: int, seed: int, *what: object) -> Floats:
    """Each run's quantile of one unknown: evenly spaced, and shuffled by `what` it is."""
    order = np.random.default_rng(purpose(int(seed), *what)).permutation(runs)
    return (order + 0.5) / runs


def drawn_demands(demands: Sequence[Demand], runs: int, seed: int) -> list[tuple[Demand, ...]]:
    """For each run, what comes of each demand."""
    draws = [
        [quantiles(runs, seed, part, index) for part in ("amount", "timing", "chance")]
        for index in range(len(demands))
    ]
    return [
        tuple(d.drawn(*(part[run] for part in own)) for d, own in zip(demands, draws, strict=True))
        for run in range(runs)
    ]
