"""Other random numbers for the same seeds, to find a test that passes by luck.

It reaches this process only, so it is for `tests/library`.
"""

import numpy as np
import torch

from crowdtwin.crowd.numerics import rng


def reseed(salt):
    """Mix `salt` into the simulator's keys, NumPy's generators and torch's seeds."""
    uniform, default_rng, manual_seed = rng.uniform, np.random.default_rng, torch.manual_seed

    def salted_rng(seed=None):
        if isinstance(seed, int | np.integer | list | tuple):
            seed = [salt, *map(int, np.ravel(seed))]
        return default_rng(seed)

    rng.uniform = lambda keys, *why: uniform(keys, salt, *why)
    np.random.default_rng = salted_rng
    torch.manual_seed = lambda seed: manual_seed(seed + 1000 * salt)
