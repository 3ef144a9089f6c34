"""Varies training samples so that the forecaster copes with other paces and with a live tracker."""

import numpy as np

from crowdtwin.clock import OBSERVED_STEPS
from crowdtwin.forecast.histories import Histories
from crowdtwin.forecast.samples import Samples
from crowdtwin.tracks.tracks import Tracks

SCALE = 0.25
"""Standard deviation of the logarithm of the factor on all lengths."""

JITTERED = 0.35
JITTER = (0.005, 0.15)
"""Metres; a jittered sample draws its standard deviation log-uniformly from this range."""

SHORTENED = 0.05
GAPPED = 0.08
ALONE = 0.05
"""Shares of the samples that lose their older steps, random steps, and their neighbours."""

RETIMINGS = ((-1.0, 1.0, 0.7), (0.7, 0.85, 0.3), (1.4, 1.2, 0.3))
"""The factor on time, the factor on lengths, and the weight beside the recording's own 1."""


def retimed(tracks: Tracks) -> list[tuple[Tracks, float]]:
    """The recording played backwards, faster and slower, each with its weight in training."""
    return [
        (Tracks.from_arrays(tracks.ids, tracks.t * time, tracks.xy * length), weight)
        for time, length, weight in RETIMINGS
    ]


def augment(samples: Samples, random: np.random.Generator) -> Samples:
    """The samples mirrored, scaled, jittered and thinned at random."""
    count = len(samples)

    def some(share: float) -> np.ndarray:
        return np.flatnonzero(random.random(count) < share)

    stretch = np.exp(random.normal(0, SCALE, (count, 1, 1))).repeat(2, axis=2).astype(np.float32)
    stretch[some(0.5), :, 1] *= -1
    xy, future = samples.histories.xy * stretch[:, None], samples.future * stretch

    jittered = some(JITTERED)
    xy[jittered] += _jitter(xy[jittered].shape, random)
    origin = xy[:, 0, -1:].copy()

    seen = samples.histories.seen.copy()
    shortened, gapped = some(SHORTENED), some(GAPPED)
    oldest = random.integers(1, OBSERVED_STEPS, (len(shortened), 1, 1))
    seen[shortened] &= np.arange(OBSERVED_STEPS) >= oldest
    seen[gapped, :, :-1] &= random.random(seen[gapped, :, :-1].shape) > 0.3
    seen[some(ALONE), 1:] = False
    histories = Histories((xy - origin[:, None]) * seen[..., None], seen, samples.histories.here)
    return Samples(samples.ids, histories, future - origin)


def _jitter(shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    """A tracker's errors, (samples, slots, steps, 2).

    Half are white. The others are larger along the line of sight, persist from step to step and
    have rare spikes. Tracks at a high rate are averaged, which steadies the last step least.
    """
    count = shape[0]
    noise = random.standard_normal(shape, np.float32).view(np.complex64)[..., 0]
    camera = random.random((count, 1)) < 0.5
    persistence = camera * random.uniform(0, 0.6, (count, 1))
    for step in range(1, OBSERVED_STEPS):
        fresh = np.sqrt(1 - persistence**2) * noise[..., step]
        noise[..., step] = persistence * noise[..., step - 1] + fresh
    noise.imag *= (1 - camera * random.uniform(0, 0.75, (count, 1)))[..., None]
    noise *= 1 + 3 * (camera[..., None] & (random.random(noise.shape) < 0.02))
    noise[random.random(count) < 0.25, :, :-1] *= 0.6
    low, high = np.log(JITTER)
    size, bearing = random.uniform(low, high, count), random.uniform(0, 2 * np.pi, count)
    noise *= np.exp(size + 1j * bearing)[:, None, None]
    return noise[..., None].view(np.float32)
