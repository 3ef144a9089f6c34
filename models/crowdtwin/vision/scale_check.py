"""Checking a camera's calibration by the height and the speed that it gives the people in view."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from crowdtwin.arrays import Floats
from crowdtwin.languages.messages import say
from crowdtwin.site.calibration import MOST_UNCERTAIN
from crowdtwin.site.cameras import Camera
from crowdtwin.site.viewpoint import Viewpoint
from crowdtwin.vision.detection.boxes import feet
from crowdtwin.vision.detection.detector import Detector
from crowdtwin.vision.detection.tiling import detect_in_tiles
from crowdtwin.vision.tracking.tracker import Tracker
from crowdtwin.vision.video.files import Frame, at_rate, size_of

SECONDS = 15.0
SURE = 0.5
"""The score from which a box is taken to hold one whole person."""

FEWEST = 10
USUAL_HEIGHT, HEIGHTS = 1.72, (1.5, 1.95)
"""Metres: adults in shoes, and the medians that pass."""

SPEEDS, STANDING = (0.7, 1.8), 0.3
"""m/s: the medians of walkers that pass, and the speed below which someone is not walking."""

KNOWN_HEIGHT = 0.15
"""The relative error of the camera's own height above which it shows nothing of people's."""


@dataclass(frozen=True)
class ScaleCheck:
    """Medians. What could not be measured is None."""

    people: int
    height: float | None
    speed: float | None

    @property
    def verdict(self) -> Literal["right", "wrong", "unknown"]:
        """Height decides where it is known, since a crowd may stroll or hurry."""
        value, (low, high) = (self.height, HEIGHTS) if self.height else (self.speed, SPEEDS)
        return "unknown" if value is None else "right" if low <= value <= high else "wrong"

    @property
    def in_words(self) -> str:
        """What was found, and what to do."""
        if self.verdict == "unknown":
            return say(
                "Too few people were seen to check the scale. Have someone walk through the "
                "picture, and try again."
            )
        said = []
        if self.height:
            said.append(say("People are {height:.2f} m tall.", height=self.height))
        if self.speed:
            said.append(say("They walk at {speed:.2f} m/s.", speed=self.speed))
        if self.verdict == "wrong" and self.height:
            said.append(
                say(
                    "The metres seem {factor:.2f} times what they should be. Measure again, and "
                    "check their unit.",
                    factor=self.height / USUAL_HEIGHT,
                )
            )
        elif self.verdict == "wrong":
            said.append(
                say("Free walkers go at about 1.3 m/s. Unless these queue or run, measure again.")
            )
        elif self.speed and not SPEEDS[0] <= self.speed <= SPEEDS[1]:
            said.append(
                say(
                    "The scale fits their height, but not their speed. For a recording, check "
                    "its fps."
                )
            )
        else:
            said.append(say("The scale fits."))
        return " ".join(said)


def check_scale(camera: Camera, frames: Iterable[Frame], detector: Detector) -> ScaleCheck:
    """From the first `SECONDS` of the frames."""
    tracker, heights, paths = Tracker(), list[float](), defaultdict(list)
    viewpoint: Viewpoint | None = None
    for frame in at_rate(frames, detector.rate):
        image = frame.picture()
        if viewpoint is None:
            size, start = size_of(image), frame.t
            calibration = camera.fit().calibration.resized(camera.size or size, size)
            # A stated height would make people come out right at any scale.
            viewpoint = Viewpoint.of(calibration, size)
        if frame.t - start > SECONDS:
            break
        found = detect_in_tiles(detector.detect, image, camera.tiles)
        for mask in camera.ignore:
            found = found.select(~shapely.intersects_xy(mask, feet(found.boxes) / calibration.zoom))
        people = tracker.update(frame.t, image, found, calibration)
        is_placed = calibration.uncertainty(people.xy) <= MOST_UNCERTAIN
        for person, xy in zip(people.ids[is_placed], people.xy[is_placed], strict=True):
            paths[person].append((frame.t, *xy))
        heights += _heights(found.boxes[found.scores >= SURE], viewpoint, size).tolist()
    speeds = [speed for path in paths.values() for speed in _speeds(np.array(path))]
    return ScaleCheck(len(paths), _median(heights), _median(speeds))


def _heights(boxes: Floats, viewpoint: Viewpoint, size: tuple[int, int]) -> Floats:
    """The height at which each person's head would be level with the top of their box."""
    is_whole = ((boxes[:, :2] > 2) & (boxes[:, 2:] < np.subtract(size, 2))).all(axis=1)
    boxes = boxes[is_whole & (viewpoint.height_error < KNOWN_HEIGHT)]
    xy = viewpoint.calibration.to_floor(feet(boxes))
    is_placed = viewpoint.calibration.uncertainty(xy) <= MOST_UNCERTAIN
    tops, tried = boxes[is_placed, 1], np.linspace(0.02, 0.98, 481) * viewpoint.height
    rows = [
        viewpoint.to_pixels(np.tile(spot, (len(tried), 1)), tried)[:, 1] for spot in xy[is_placed]
    ]
    gaps = np.nan_to_num(np.abs(np.reshape(rows, (-1, len(tried))) - tops[:, None]), nan=np.inf)
    return tried[gaps.argmin(axis=1)][gaps.min(axis=1) < 3]


def _speeds(path: Floats) -> list[float]:
    steps = path[3:] - path[:-3]
    speeds = np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0]
    return speeds[speeds > STANDING].tolist()


def _median(values: list[float]) -> float | None:
    return float(np.median(values)) if len(values) >= FEWEST else None
