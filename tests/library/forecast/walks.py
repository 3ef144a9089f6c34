"""Made-up tracks for the forecaster's tests."""

import numpy as np

from crowdtwin import Tracks


def tracks_of(paths, *, interval=0.4, start=0.0):
    """Tracks from (people, rows, 2) positions; the ids count from 1."""
    people, rows = np.shape(paths)[:2]
    ids = np.repeat(np.arange(1, people + 1), rows)
    return Tracks.from_arrays(ids, np.tile(start + interval * np.arange(rows), people), paths)


def strolls(people, rows, *, seed=0, interval=0.4, side=30.0, curving=0.05):
    """Positions of people who walk gentle arcs at 0.8 to 1.6 m/s."""
    random = np.random.default_rng(seed)
    turning = random.normal(0, curving, (people, 1)) * interval * np.arange(rows)
    heading = random.uniform(0, 2 * np.pi, (people, 1)) + turning
    stride = random.uniform(0.8, 1.6, (people, 1, 1)) * interval
    steps = stride * np.stack([np.cos(heading), np.sin(heading)], axis=-1)
    return random.uniform(0, side, (people, 1, 2)) + steps.cumsum(axis=1) - steps[:, :1]


def round_a_corner(people, *, seed=0):
    """One after another, people walk 10 m east and then 8 m north, at 1.25 m/s."""
    random = np.random.default_rng(seed)
    walked = 0.5 * np.arange(37)
    path = np.column_stack([np.minimum(walked, 10), np.maximum(walked - 10, 0)])
    ids = np.repeat(np.arange(people), len(path))
    t = 8.0 * ids + np.tile(0.4 * np.arange(len(path)), people)
    return Tracks.from_arrays(ids, t, path + random.normal(0, 0.3, (people, 1, 2)))
