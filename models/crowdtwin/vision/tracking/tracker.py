"""Following people from frame to frame, in metres and seconds, using no future frame."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.clock import STEP
from crowdtwin.site.calibration import Calibration
from crowdtwin.vision.detection.boxes import (
    FAINT,
    Detections,
    Image,
    covered,
    covered_by_another,
    feet,
    sizes,
)
from crowdtwin.vision.tracking import kalman
from crowdtwin.vision.tracking.appearance import LOOK_SIZE, looks

NEW_SCORE, NEW_SCORE_INSIDE = 0.3, 0.7
"""The score at which a box that matches nobody may be a new person: standing free, and wholly
inside a better box, where it is often a second box on the same person."""

PROOF = 0.6
"""The summed score after which a new person is reported."""

GATE = 20.0
"""The cost, in negative log likelihood, above which a box is not that person."""

LOOK_WEIGHT = 30.0
"""The cost of colours that have nothing in common."""

FAINT_COST = 7.0
"""The cost of a box with a score of zero."""

UNPROVEN_COST = 5.0
"""The cost of giving a box to someone who may not exist."""

LOOK_MEMORY = 2.0
"""Seconds over which a person's colours and width are averaged."""

COAST_IN_THE_OPEN, COAST_HIDDEN = 0.6, 1.5
"""Seconds that someone is still reported without a box: in plain view, and behind another."""

MEMORY = 15.0
"""Seconds after which someone who was not seen again is forgotten."""

SIDE_MARGIN = 0.2
"""How far from the picture's sides, in their own heights, people must be to be reported. Nearer,
the box is cut off and its centre is not theirs."""

GROUP_COVER = 0.7
"""The share of each of two better boxes that a box must hold to be taken for a group."""

FIXTURE_SCORE, FIXTURE_REACH = 0.3, 0.4
"""The mean score, and the distance in its own heights from where it was first seen, below which
something that stands alone is taken for a post or a sign."""

ELBOW_ROOM = 0.3
"""Metres within which two tracks are one person, since two bodies do not fit."""

WIDENING = 1.07
"""A person's box over the mean width of those found, which swings with every stride."""

FARTHEST = 3.0
"""Pixels per metre below which a spot is too near the horizon to place anyone."""

_PERSON = np.dtype(
    [
        ("id", np.int64),  # 0 until the person is proven
        ("state", np.float64, 5),
        ("covariance", np.float64, (5, 5)),
        ("slimness", np.float64),  # the box's width over the person's height
        ("look", np.float32, LOOK_SIZE),
        ("proof", np.float64),
        ("sightings", np.int64),
        ("mean_score", np.float64),
        ("first_xy", np.float64, 2),
        ("seen_at", np.float64),
        ("seen_xy", np.float64, 2),
    ]
)


@dataclass(frozen=True, eq=False)
class TrackedPeople:
    """Those in one camera's view at one moment."""

    ids: Ints
    xy: Floats
    sigma: Floats
    """The standard error of each position in metres."""

    boxes: Floats

    @classmethod
    def empty(cls) -> "TrackedPeople":
        """Nobody."""
        return cls(np.zeros(0, np.int64), np.zeros((0, 2)), np.zeros(0), np.zeros((0, 4)))

    def select(self, rows: Bools) -> "TrackedPeople":
        """The people where `rows` is true."""
        return TrackedPeople(self.ids[rows], self.xy[rows], self.sigma[rows], self.boxes[rows])


class Tracker:
    """Gives each person in one camera's view an id. Ids count from 1 and are never reused."""

    def __init__(self) -> None:
        self._people = np.zeros(0, _PERSON)
        self._t = -np.inf
        self._last_id = 0
        self._usual_stature: float | None = None

    def forget(self) -> None:
        """Drop everyone, for when the next frame does not follow on the last."""
        self._people = self._people[:0]

    def update(
        self, t: float, image: Image, found: Detections, calibration: Calibration
    ) -> TrackedPeople:
        """Take in the boxes found in the frame at `t` seconds, and return who is there now."""
        found = found.select(found.scores >= FAINT)
        spots = calibration.to_floor(feet(found.boxes))
        usable = (calibration.pixels_per_metre(spots) > FARTHEST) & ~_spans_several(found)
        found, spots = found.select(usable), spots[usable]
        seconds, self._t = min(t - self._t, MEMORY), t
        expected = self._advance(seconds, calibration)
        colours = looks(image, found.boxes)
        priors = kalman.reading_costs(found.boxes, image.shape[0])

        costs, readings = kalman.negative_log_likelihood(
            expected, self._people["covariance"], found.boxes, priors
        )
        costs += self._other_costs(found, spots, colours, expected)
        who, which = _cheapest_pairs(costs)
        overlap = covered_by_another(self._boxes(expected))[who]
        self._correct(
            who,
            found.select(which),
            readings[who, which],
            colours[which],
            overlap,
            expected,
            seconds,
        )

        new = found.scores >= NEW_SCORE + (NEW_SCORE_INSIDE - NEW_SCORE) * _inside_better(found)
        new[which] = False
        self._admit(found, new, spots, colours, priors, calibration)
        return self._report(calibration, image.shape[1], image.shape[0])

    def _advance(self, seconds: float, calibration: Calibration) -> kalman.Projection:
        people = self._people[self._t - self._people["seen_at"] <= MEMORY]
        people["state"], people["covariance"] = kalman.predict(
            people["state"], people["covariance"], seconds
        )
        expected = kalman.project(people["state"], calibration)
        people["covariance"][:, 4, 4] += kalman.stature_drift(people["state"], expected, seconds)
        sound = np.isfinite(expected.jacobian).all(axis=(1, 2)) & (expected.heights > 1)
        self._people = people[sound]
        return kalman.Projection(expected.edges[sound], expected.jacobian[sound])

    def _other_costs(
        self, found: Detections, spots: Floats, colours: Floats, expected: kalman.Projection
    ) -> Floats:
        people = self._people
        costs = LOOK_WEIGHT * (1 - people["look"] @ colours.T) + FAINT_COST * (1 - found.scores)
        costs += UNPROVEN_COST * (people["id"] == 0)[:, None]
        # Hidden legs put a box's bottom metres away, so the limit grants a share of the height.
        slack = 0.5 * expected.heights / np.hypot(*expected.jacobian[:, 1, :2].T)
        reach = kalman.TOP_SPEED * (self._t - people["seen_at"]) + slack
        distance = np.linalg.norm(people["seen_xy"][:, None] - spots, axis=-1)
        return np.where(distance <= reach[:, None], costs, np.inf)

    def _correct(
        self,
        who: Ints,
        found: Detections,
        readings: Ints,
        colours: Floats,
        overlap: Floats,
        expected: kalman.Projection,
        seconds: float,
    ) -> None:
        seen = self._people[who]
        mine = kalman.Projection(expected.edges[who], expected.jacobian[who])
        seen["state"], seen["covariance"] = kalman.update(
            seen["state"],
            seen["covariance"],
            mine,
            boxes=found.boxes,
            readings=readings,
            noise_scale=1 + overlap,
        )
        clear = (1 - 2 * overlap).clip(0) * (readings == 0)
        weight = np.maximum(1 - np.exp(-seconds / LOOK_MEMORY), 0.5 / (1 + seen["proof"])) * clear
        look = seen["look"] + weight[:, None] * (colours - seen["look"])
        seen["look"] = look / np.linalg.norm(look, axis=1, keepdims=True)
        slimness = sizes(found.boxes)[:, 0] / mine.heights
        seen["slimness"] += 0.5 * (1 - overlap) * (slimness - seen["slimness"])
        # Frames in quick succession repeat each other's mistakes, and prove less.
        news = min(1.0, seconds / STEP) * np.where(
            seen["id"] == 0, (1 - 1.5 * overlap).clip(0.1), 1
        )
        seen["proof"] += found.scores * news
        seen["sightings"] += 1
        seen["mean_score"] += (found.scores - seen["mean_score"]) / seen["sightings"]
        seen["seen_at"], seen["seen_xy"] = self._t, seen["state"][:, :2]
        self._people[who] = seen
        self._people = self._people[(self._people["id"] > 0) | (self._people["seen_at"] == self._t)]
        if self._usual_stature and len(seen):
            usual = float(np.median(seen["state"][:, 4]))
            self._usual_stature += 0.05 * (usual - self._usual_stature)

    def _admit(
        self,
        found: Detections,
        new: Bools,
        spots: Floats,
        colours: Floats,
        priors: Floats,
        calibration: Calibration,
    ) -> None:
        if not new.any():
            return
        boxes, readings = found.boxes[new], priors[new].argmin(axis=1)
        stature = sizes(boxes)[:, 1] / calibration.pixels_per_metre(spots[new])
        self._usual_stature = self._usual_stature or float(np.median(stature))
        stature = np.where(readings > 0, np.maximum(stature, self._usual_stature), stature)
        state, covariance = kalman.start(spots[new], stature)
        expected = kalman.project(state, calibration)
        people = np.zeros(len(boxes), _PERSON)
        people["state"], people["covariance"] = kalman.update(
            state,
            covariance,
            expected,
            boxes=boxes,
            readings=readings,
            noise_scale=np.ones(len(boxes)),
        )
        people["slimness"] = sizes(boxes)[:, 0] / expected.heights
        people["look"] = colours[new]
        # A box where someone has just gone missing is more likely a poor box of theirs.
        unseen = self._t - self._people["seen_at"]
        known = self._boxes(kalman.project(self._people["state"], calibration))
        missing = covered(boxes, known[(unseen > 0) & (unseen <= COAST_HIDDEN)])
        occlusion = np.maximum(_inside_better(found)[new], missing.max(axis=1, initial=0))
        people["proof"] = found.scores[new] * (1 - occlusion)
        people["sightings"], people["mean_score"] = 1, found.scores[new]
        people["first_xy"] = people["seen_xy"] = people["state"][:, :2]
        people["seen_at"] = self._t
        self._people = np.concatenate([self._people, people])

    def _report(self, calibration: Calibration, width: int, height: int) -> TrackedPeople:
        people = self._people
        proven = (people["id"] == 0) & (people["proof"] >= PROOF)
        people["id"][proven] = self._last_id + 1 + np.arange(proven.sum())
        self._last_id += int(proven.sum())

        boxes = self._boxes(kalman.project(people["state"], calibration))
        unseen = self._t - people["seen_at"]
        hidden = covered(boxes, boxes[unseen == 0]).sum(axis=1) > 0.4
        in_picture = covered(boxes, np.array([[0.0, 0.0, width, height]]))[:, 0]
        patience = np.where(hidden, COAST_HIDDEN, COAST_IN_THE_OPEN) * (in_picture > 0.9)
        # Someone seen only briefly has not earned a long wait.
        patience = np.minimum(patience, (people["proof"] - PROOF).clip(0) / 2)
        column = feet(boxes)[:, 0]
        entered = np.minimum(column, width - column) > SIDE_MARGIN * sizes(boxes)[:, 1]
        shown = (people["id"] > 0) & (unseen <= patience) & (in_picture > 0) & entered
        shown[shown] = ~_are_doubles(people[shown])
        shown[shown] = ~_are_fixtures(people[shown], boxes[shown], calibration)
        sigma = np.sqrt(people["covariance"][:, 0, 0] + people["covariance"][:, 1, 1])
        everyone = TrackedPeople(
            people["id"], people["state"][:, :2], sigma, boxes.clip(0, [width, height] * 2)
        )
        self._people = people[(in_picture > 0.3) | (unseen == 0)]
        return everyone.select(shown)

    def _boxes(self, expected: kalman.Projection) -> Floats:
        column, bottom, top = expected.edges.T
        half = WIDENING * self._people["slimness"] * expected.heights / 2
        return np.column_stack([column - half, top, column + half, bottom])


def _are_doubles(people: np.ndarray) -> Bools:
    """Whether each stands on the spot of someone who is better proven."""
    xy, proof = people["state"][:, :2], people["proof"]
    return np.any((cdist(xy, xy) < ELBOW_ROOM) & (proof[:, None] < proof), axis=1)


def _are_fixtures(people: np.ndarray, boxes: Floats, calibration: Calibration) -> Bools:
    """Whether each is faint, unmoved and alone. In a crowd, real people are faint and unmoved."""
    moved = np.hypot(*(feet(boxes) - calibration.to_pixels(people["first_xy"])).T)
    unmoved = moved < FIXTURE_REACH * sizes(boxes)[:, 1]
    return (people["mean_score"] < FIXTURE_SCORE) & unmoved & (covered_by_another(boxes) == 0)


def _inside_better(found: Detections) -> Floats:
    """The largest share of each box that lies inside one with a higher score."""
    better = found.scores[:, None] < found.scores
    return (covered(found.boxes, found.boxes) * better).max(axis=1, initial=0)


def _spans_several(found: Detections) -> Bools:
    """Whether each box is drawn around people who have better boxes of their own."""
    inside = covered(found.boxes, found.boxes) > GROUP_COVER
    return (inside & (found.scores[:, None] > found.scores)).sum(axis=0) >= 2


def _cheapest_pairs(costs: Floats) -> tuple[Ints, Ints]:
    """The pairing of rows and columns with the least cost, where staying single costs `GATE`."""
    rows, columns = linear_sum_assignment(np.fmin(costs, GATE))
    paired = costs[rows, columns] < GATE
    return rows[paired], columns[paired]
