"""One camera's density field, frame by frame."""

import dataclasses
import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Bools, Floats
from crowdtwin.site.viewpoint import HEAD_HEIGHT
from crowdtwin.tracks.density_field import CELL, FEWEST, NO_FIELD, DensityField
from crowdtwin.vision.counting.counter import CrowdCounter
from crowdtwin.vision.counting.head_map import HeadMap
from crowdtwin.vision.detection.boxes import Image
from crowdtwin.vision.faults import Fault
from crowdtwin.vision.field.bodies import body_boxes
from crowdtwin.vision.field.handover import Handover
from crowdtwin.vision.field.head_flow import HeadFlow
from crowdtwin.vision.field.head_plane import HeadPlane
from crowdtwin.vision.field.pacing import Pacing
from crowdtwin.vision.field.unresolved import UnresolvedFloor

SMOOTHING = 0.4
"""Metres over which the heads' velocities are spread."""

CONFIRMING = 0.7
"""The share of the tracked people that the counter must find, or it does not work in this view."""


@dataclass(frozen=True, eq=False)
class Counted:
    """What the counter adds to a frame."""

    field: DensityField = NO_FIELD
    unresolved: BaseGeometry = dataclasses.field(default_factory=shapely.Polygon)
    fault: Fault | None = None
    """The floor on which there is a crowd that even the counter cannot count, and why not."""

    heads: Floats = dataclasses.field(default_factory=lambda: np.zeros((0, 2)))
    boxes: Floats = dataclasses.field(default_factory=lambda: np.zeros((0, 4)))
    """The people in the field, in pixels."""

    sees_people: bool = False
    """Whether its last look found people, and no fewer than the tracks."""


class CameraField:
    """Runs the counter as often as the scene calls for. Frames come in the order of their times."""

    def __init__(self, counter: CrowdCounter, plane: HeadPlane) -> None:
        self._counter, self._plane = counter, plane
        self._flow = HeadFlow(plane)
        self.start_over()

    def start_over(self) -> None:
        """For when the next frame does not follow on the last."""
        self._handover, self._pacing = Handover(self._plane), Pacing()
        self._unresolved = UnresolvedFloor(self._plane)
        self._earlier: tuple[float, Image | None] = -math.inf, None
        self._heads: HeadMap | None = None
        self._counted = Counted()

    def update(
        self, t: float, image: Image, tracked: Floats, *, hint: bool, is_still: bool
    ) -> Counted:
        """Take in a frame and the spots of those `tracked` in it.

        A `hint` says that people may be missed. A frame that `is_still` shows what the last did.
        """
        plane, is_busy = self._plane, bool(len(self._counted.field))
        self._heads = self._heads if is_still else None
        if not self._pacing.is_due(t, hint=hint):
            self._earlier = self._earlier if is_busy else (t, image)
            return self._counted
        heads = self._heads = self._heads or self._counter.heads(image, plane.zoom, plane.box)
        people, tally = plane.people(heads), plane.tally(tracked)
        self._handover.update(t, people, tally)
        taken = self._handover.taken
        self._pacing.looked(t, hint=hint, found=bool(taken.any()))
        sees_people = bool(people.sum() >= max(CONFIRMING * tally.sum(), 2.0) or taken.any())
        self._counted = Counted(sees_people=sees_people)
        if taken.any():
            counted = self._field(t, image, heads, people, taken)
            self._counted = replace(counted, sees_people=sees_people)
        self._earlier = t, image
        return self._counted

    def _field(
        self, t: float, image: Image, heads: HeadMap, people: Floats, taken: Bools
    ) -> Counted:
        plane, (then, earlier) = self._plane, self._earlier
        velocity = np.full((*plane.shape, 2), np.nan)
        if earlier is not None:
            velocity = self._spread(*self._flow.velocities(heads, image, earlier, t - then))
        variance = plane.dispersion * (people + FEWEST)
        cells = plane.cells[taken.ravel()]
        found = DensityField.of(cells, people[taken], velocity[taken], variance[taken])
        unresolved, fault = self._unresolved.update(t, people, taken)
        peaks = heads.peaks()
        peaks = peaks[found.covers(plane.viewpoint.to_floor(peaks, HEAD_HEIGHT))]
        return Counted(found, unresolved, fault, peaks, body_boxes(peaks, plane.viewpoint))

    def _spread(self, xy: Floats, velocity: Floats) -> Floats:
        """Each cell's velocity: the mean of the heads around it, the nearer the weightier."""
        plane = self._plane
        sums = np.stack([plane.tally(xy, weights) for weights in (None, *velocity.T)], axis=2)
        sums = gaussian_filter(sums, SMOOTHING / CELL, mode="constant", axes=(0, 1))
        return sums[..., 1:] / np.where(sums[..., :1] > 1e-4, sums[..., :1], np.nan)
