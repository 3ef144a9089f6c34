"""Random numbers that depend only on who draws them, and what for.

Each person has a key, made from the seed, their group and their place in it. A draw is a hash of
the key, a purpose and a counter. So two runs with one seed give each person the same speed, delay
and obedience, whatever else differs between them, and at any thread count.
"""

import hashlib
from statistics import NormalDist
from typing import Any

import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.jit import inline, kernel
from crowdtwin.site.groups import Spread

NORMAL_CUT = 2.5
"""Standard deviations at which a normal distribution is cut off."""

_DEVIATES = np.linspace(-NORMAL_CUT, NORMAL_CUT, 201)
_CHANCES = np.array([NormalDist().cdf(deviate) for deviate in _DEVIATES])
_CHANCES = (_CHANCES - _CHANCES[0]) / (_CHANCES[-1] - _CHANCES[0])


def purpose(*words: object) -> int:
    """A number that stands for these words, the same in every process."""
    return int.from_bytes(hashlib.blake2b(repr(words).encode(), digest_size=7).digest())


@inline
def _mix(value: Any) -> Any:
    """The finaliser of SplitMix64 (Steele, Lea and Flood 2014)."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inline
def draw(key: int, why: int, counter: int) -> float:
    """Inside a kernel: a number in [0, 1) for a person's key, a `purpose` and a counter."""
    start = _mix(np.uint64(key) ^ np.uint64(why))
    bits = _mix(start + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15))
    return (bits >> np.uint64(11)) * 2.0**-53


@kernel
def _draw_all(keys: Ints, why: int, out: Floats) -> None:
    for row in range(len(keys)):
        out[row] = draw(keys[row], why, 1)


def uniform(keys: Ints, *why: object) -> Floats:
    """A number in [0, 1) for each key."""
    out = np.empty(len(keys))
    _draw_all(np.array(keys, np.int64), purpose(*why), out)
    return out


def keys_for(ordinals: Ints, seed: int, *origin: object) -> Ints:
    """The keys of the people with these places in their group."""
    return (uniform(ordinals, int(seed), *origin) * 2.0**53).astype(np.int64)


def normal(chances: Floats) -> Floats:
    """The standard normal deviates, cut off at 2.5, that have these cumulative chances."""
    return np.interp(chances, _CHANCES, _DEVIATES)


def amounts(amount: float | Spread, keys: Ints, *why: object) -> Floats:
    """Each person's value of a number or a spread from the site file."""
    if not isinstance(amount, Spread):
        return np.full(len(keys), float(amount))
    chances = uniform(keys, *why)
    low, high = amount.min or 0.0, np.inf if amount.max is None else amount.max
    if amount.mean is None or amount.sd is None:
        return low + chances * (high - low)
    if amount.sd > 0:
        ends = np.interp((np.array([low, high]) - amount.mean) / amount.sd, _DEVIATES, _CHANCES)
        chances = ends[0] + chances * (ends[1] - ends[0])
    return np.clip(amount.mean + amount.sd * normal(chances), low, high)
