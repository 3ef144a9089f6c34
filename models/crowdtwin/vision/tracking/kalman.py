"""An extended Kalman filter for people who walk on the floor and are seen as boxes.

The state is x, y, their velocities and the person's stature, in metres and seconds. A box
measures three pixels: its centre column, its bottom and its top. Because stature is known after a
few frames, the head alone places a person whose legs are hidden.
"""

from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.site.calibration import Calibration
from crowdtwin.vision.detection.boxes import sizes

ACCELERATION = 0.5
"""m/s per √s: how freely a walker's velocity wanders."""

STROLL = 0.7
"""m/s. Above this, velocity wanders in proportion to speed: a runner's swerve is a larger one."""

PERSISTENCE = 8.0
"""Seconds over which the velocity of someone unseen fades."""

FIRST_SPEED = 0.9
"""m/s: the spread of each velocity component of someone seen for the first time."""

TOP_SPEED = 6.0
"""m/s: a run. Nobody is matched to a box that is farther off than this allows."""

STATURE_DRIFT, STATURE_DRIFT_FROM_ABOVE = 0.02, 0.5
"""The share by which a person's apparent stature wanders in a second: seen from the side, and
from straight above, where every step changes how short they look."""

EDGE_NOISE = np.array([0.035, 0.035, 0.025])
"""The error of a box's centre, bottom and top, as a share of the person's height."""

HIDDEN_NOISE = 0.25
"""The same for a bottom or top that belongs to something in front, or to a neighbour."""

HIDDEN_COST = np.array([0.0, 2.0, 3.0])
"""The negative log odds of each reading of a box: whole, wrong bottom, wrong top."""

_NOISES = np.array([EDGE_NOISE] * 3)
_NOISES[1, 1] = _NOISES[2, 2] = HIDDEN_NOISE


@dataclass(frozen=True, eq=False)
class Projection:
    """Where the filter expects each walker in the picture."""

    edges: Floats
    """Centre column, bottom and top."""

    jacobian: Floats
    """The derivative of `edges` by the state."""

    @property
    def heights(self) -> Floats:
        """Pixels from feet to head."""
        return self.edges[:, 1] - self.edges[:, 2]


def box_edges(boxes: Floats) -> Floats:
    """Centre column, bottom and top of each box."""
    return np.column_stack([(boxes[:, 0] + boxes[:, 2]) / 2, boxes[:, 3], boxes[:, 1]])


def start(xy: Floats, stature: Floats) -> tuple[Floats, Floats]:
    """The state and covariance of people about whom little is known yet."""
    state = np.column_stack([xy, np.zeros_like(xy), stature])
    spread = np.tile([1.0, 1.0, FIRST_SPEED, FIRST_SPEED, 0.0], (len(xy), 1))
    spread[:, 4] = 0.08 * stature
    return state, spread[:, :, None] ** 2 * np.eye(5)


def predict(state: Floats, covariance: Floats, seconds: float) -> tuple[Floats, Floats]:
    """The state and covariance `seconds` later."""
    fade = np.exp(-seconds / PERSISTENCE)
    motion, noise = np.eye(5), np.zeros((5, 5))
    motion[:4, :4] = np.kron([[1, PERSISTENCE * (1 - fade)], [0, fade]], np.eye(2))
    wander = [[seconds**3 / 3, seconds**2 / 2], [seconds**2 / 2, seconds]]
    noise[:4, :4] = ACCELERATION**2 * np.kron(wander, np.eye(2))
    haste = np.maximum(np.hypot(*state[:, 2:4].T) / STROLL, 1) ** 2
    return state @ motion.T, motion @ covariance @ motion.T + haste[:, None, None] * noise


def stature_drift(state: Floats, expected: Projection, seconds: float) -> Floats:
    """The variance that each walker's apparent stature gains in `seconds`."""
    # The floor's foreshortening is the sine of the angle at which the camera looks down on it.
    steepness = (np.hypot(*expected.jacobian[:, 1, :2].T) / -expected.jacobian[:, 2, 4]).clip(0, 1)
    share = STATURE_DRIFT + STATURE_DRIFT_FROM_ABOVE * steepness**4
    return (share * state[:, 4]) ** 2 * seconds


def project(state: Floats, calibration: Calibration) -> Projection:
    """Project walkers into the picture."""
    step = 0.02
    spots = (state[:, :2] + np.array([[0, 0], [step, 0], [0, step]])[:, None]).reshape(-1, 2)
    column, bottom = calibration.to_pixels(spots).T.reshape(2, 3, -1)
    scale = calibration.pixels_per_metre(spots).reshape(3, -1)
    edges = np.stack([column, bottom, bottom - scale * state[:, 4]], axis=-1)
    jacobian = np.zeros((len(state), 3, 5))
    jacobian[:, :, :2] = np.moveaxis(edges[1:] - edges[0], 0, -1) / step
    jacobian[:, 2, 4] = -scale[0]
    return Projection(edges[0], jacobian)


def negative_log_likelihood(
    expected: Projection, covariance: Floats, boxes: Floats, cut: Floats
) -> tuple[Floats, Ints]:
    """The negative log likelihood of each box for each walker, and the likeliest reading of it.

    `cut` holds, for each box and reading, the cost that the picture's border adds to that reading.
    """
    heights = expected.heights[:, None, None]
    miss = (box_edges(boxes)[None] - expected.edges[:, None]) / heights
    spread = expected.jacobian @ covariance @ expected.jacobian.swapaxes(1, 2) / heights**2
    costs = []
    for reading, noise in enumerate(_NOISES):
        total = spread + np.diag(noise**2)
        distance = ((miss @ np.linalg.inv(total)) * miss).sum(axis=-1)
        volume = np.log(np.linalg.det(total) / EDGE_NOISE.prod() ** 2) / 2
        costs.append(_heavy_tailed(distance) + volume[:, None] + cut[:, reading])
    return np.min(costs, axis=0), np.argmin(costs, axis=0)


def reading_costs(boxes: Floats, height: int) -> Floats:
    """The prior cost of each reading of each box. An edge at the picture's border is not real."""
    margin = 1 + 0.02 * sizes(boxes)[:, 1]
    costs = np.tile(HIDDEN_COST, (len(boxes), 1))
    costs[boxes[:, 1] < margin] = HIDDEN_COST[[2, 2, 0]]
    costs[boxes[:, 3] > height - margin] = HIDDEN_COST[[2, 0, 2]]
    return costs


def update(
    state: Floats,
    covariance: Floats,
    expected: Projection,
    *,
    boxes: Floats,
    readings: Ints,
    noise_scale: Floats,
) -> tuple[Floats, Floats]:
    """The measurement update: the state and covariance after each person was seen in their box."""
    jacobian = expected.jacobian
    # A hidden edge is wrong the same way in every frame, so it must not add up to evidence.
    noise = np.where(_NOISES > EDGE_NOISE, 4 * HIDDEN_NOISE, _NOISES)[readings]
    noise = noise * (expected.heights * noise_scale)[:, None]
    shared = covariance @ jacobian.swapaxes(1, 2)
    gain = shared @ np.linalg.inv(jacobian @ shared + noise[:, :, None] ** 2 * np.eye(3))
    state = state + (gain @ (box_edges(boxes) - expected.edges)[:, :, None])[:, :, 0]
    state[:, 2:4] *= TOP_SPEED / np.maximum(np.hypot(state[:, 2:3], state[:, 3:4]), TOP_SPEED)
    covariance = covariance - gain @ shared.swapaxes(1, 2)
    return state, (covariance + covariance.swapaxes(1, 2)) / 2


def _heavy_tailed(squared_distance: Floats) -> Floats:
    """Student's t in place of a Gaussian, because people do stop dead and turn on the spot."""
    freedom = 8
    return (freedom + 3) / 2 * np.log1p(squared_distance / freedom)
