"""What a guide observes (eq. 14 to 19), as a vector of fixed length.

The paper lists coordinates, whose number and order vary. Here people and other guides are summed
into fixed probes around the guide, and walls are met by rays. All of it is in the guide's own
frame, so nothing tells one floor plan, origin or bearing from another.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from crowdtwin.arrays import Bools, Floats
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.guidance.maddpg.obstacles import Obstacles

SIGHT = 6.0
"""Metres within which a guide observes people and walls: l of table B2."""

HORIZONS = 2
"""How many moments of each forecast are observed."""


def _arc(count: int, degrees: float = 360.0) -> Floats:
    """Unit vectors: all round from straight ahead, or in a fan about it."""
    whole = 360.0 * np.arange(count) / count
    angles = np.radians(whole if degrees == 360 else np.linspace(-degrees, degrees, count) / 2)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def _probes(*arcs: tuple[float, Floats, float]) -> Floats:
    """Rows of x, y and variance, from each arc's radius, directions and kernel width in metres."""
    return np.array([(*(radius * way), width**2) for radius, ways, width in arcs for way in ways])


WIDE = _probes((0, _arc(1), 0.5), (0.9, _arc(6), 0.5), (2.2, _arc(6), 1.0), (4.2, _arc(6), 1.7))
"""Probes for the flow of a crowd."""

CLOSE = _probes(
    (0, _arc(1), 0.3), (0.62, _arc(7, 180), 0.22), (1.3, _arc(5, 120), 0.45), (2.8, _arc(6), 1.2)
)
"""As many probes, for dodging single people: the first fan is where the next step can end."""

RAYS = _arc(8)

PRESENT_SIZE = 2 + len(RAYS) + 2 * len(WIDE)
SIZE = PRESENT_SIZE + HORIZONS * len(WIDE)
"""Own velocity, walls, other guides and people; then the forecast, which comes last."""


@dataclass(frozen=True, eq=False)
class Foreseen:
    """PI-STGCN's Gaussians for n people (eq. 19)."""

    xy: Floats
    """Where they are now, (n, 2)."""

    mean: Floats
    """(HORIZONS, n, 2)."""

    covariance: Floats
    """(HORIZONS, n, 2, 2)."""

    @classmethod
    def of(cls, forecast: Forecast, xy: Floats, steps: list[int]) -> "Foreseen":
        """Some steps of a forecast for people who are at `xy`."""
        mean, covariance = forecast.best[:, steps], forecast.covariance[:, steps]
        return cls(xy, mean.swapaxes(0, 1), covariance.swapaxes(0, 1))


def frames(forward: Floats, leftish: Floats | None = None) -> Floats:
    """Each guide's axes as rows, (guides, 2, 2): `forward`, and its left.

    Given `leftish`, the second axis is on that side, so that a scene and its mirror image look
    alike.
    """
    length = np.hypot(forward[:, :1], forward[:, 1:])
    ahead = np.where(length > 1e-6, forward / np.maximum(length, 1e-6), [1.0, 0.0])
    aside = ahead[:, ::-1] * [-1.0, 1.0]
    if leftish is not None:
        aside *= np.where((aside * leftish).sum(axis=1, keepdims=True) < 0, -1.0, 1.0)
    return np.stack([ahead, aside], axis=1)


def into(axes: Floats, vectors: Floats) -> Floats:
    """One vector on the floor for each guide, in that guide's frame."""
    return (axes @ vectors[:, :, None])[:, :, 0]


def out_of(axes: Floats, vectors: Floats) -> Floats:
    """The inverse of `into`."""
    return (vectors[:, None] @ axes)[:, 0]


def apart(first: Floats, second: Floats) -> Floats:
    """Metres from each of the first points to each of the second."""
    return np.hypot(first[:, :1] - second[:, 0], first[:, 1:] - second[:, 1])


def sense(
    xy: Floats,
    velocity: Floats,
    axes: Floats,
    obstacles: Obstacles,
    people: Floats,
    foreseen: Foreseen | None,
    layout: Floats = WIDE,
) -> Floats:
    """The observations of guides at `xy`, (guides, SIZE). With no forecast, that part is zero."""
    density = partial(_density, xy[:, None] + layout[:, :2] @ axes, layout[:, 2:])
    seen = np.zeros((len(xy), SIZE), np.float32)
    walls = 1 - obstacles.free_way(xy, RAYS @ axes, SIGHT) / SIGHT
    others = density(xy, ~np.eye(len(xy), dtype=bool))
    near = apart(xy, people) <= SIGHT
    anyones = near.any(axis=0)
    present = density(people[anyones], near[:, anyones])
    seen[:, :PRESENT_SIZE] = np.hstack([into(axes, velocity), walls, others, _tamed(present)])
    if foreseen is not None and len(foreseen.xy):
        counted = apart(xy, foreseen.xy) <= SIGHT
        now = density(foreseen.xy, counted)
        gaussians = zip(foreseen.mean, foreseen.covariance, strict=True)
        later = [density(mean, counted, spread) for mean, spread in gaussians]
        seen[:, PRESENT_SIZE:] = _tamed(np.hstack(later) - np.tile(now, HORIZONS))
    return seen


def _density(
    probes: Floats, own: Floats, xy: Floats, counted: Bools, covariance: Floats | None = None
) -> Floats:
    """People/m² expected under each probe's kernel of variance `own`, (guides, probes).

    A Gaussian position under a Gaussian kernel is a Gaussian with the sum of their covariances.
    """
    dx, dy = probes[..., :1] - xy[:, 0], probes[..., 1:] - xy[:, 1]
    if covariance is None:
        kernel = np.exp((dx * dx + dy * dy) / (-2 * own)) / own
    else:
        xx, cross, yy = own + covariance[:, 0, 0], covariance[:, 0, 1], own + covariance[:, 1, 1]
        determinant = xx * yy - cross * cross
        form = yy * dx * dx - 2 * cross * dx * dy + xx * dy * dy
        kernel = np.exp(form / (-2 * determinant)) / np.sqrt(determinant)
    return (kernel @ counted[:, :, None].astype(np.float64))[..., 0] / (2 * np.pi)


def _tamed(density: Floats) -> Floats:
    """Near 1 for one person close by, and under 3 for a crush."""
    return np.arcsinh(4 * density) * 0.7
