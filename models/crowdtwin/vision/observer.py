"""One camera's way from a picture to the people on the floor."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Bools
from crowdtwin.site.cameras import Camera
from crowdtwin.site.site import Site
from crowdtwin.vision.boxes import Detections, Image, feet
from crowdtwin.vision.coverage import camera_coverage, ignored_pixels, sensor_coverage
from crowdtwin.vision.crowding import is_too_dense
from crowdtwin.vision.detector import Detector
from crowdtwin.vision.recording import size_of
from crowdtwin.vision.tiling import detect_in_tiles
from crowdtwin.vision.tracker import People, Tracker

THUMBNAIL = 192
"""Columns per tile of the grey picture in which change is looked for."""

CHANGE = 10
"""Grey levels by which one pixel of the thumbnail must differ for the scene to have moved."""

LONGEST_STILL = 4.0
"""Seconds after which even a still scene is looked at again."""

BLANK = 2.0
"""The standard deviation in grey levels below which a picture shows nothing."""

BLANK_PICTURE = "the picture is blank. Check the light, and that nothing covers the lens."

MARGIN = 0.5
"""Metres outside the floor within which a person still counts, since positions are inexact."""

CROWDED_HOLD = 3.0
"""Seconds that an undercount stays flagged, so that it does not flicker."""


@dataclass(frozen=True, eq=False)
class Observation:
    """What one frame showed."""

    image: Image
    people: People
    found: Detections
    """Every box of the detector, even those that are faint or ignored."""

    undercount: bool = False
    problem: str = ""
    off_floor: int = 0
    """How many more people were seen outside the floor, or outside the camera's stated coverage."""


class Observer:
    """Detects and tracks in one camera's frames, which must come in the order of their times."""

    def __init__(
        self, site: Site, name: str, detector: Detector, notify: Callable[[str], None]
    ) -> None:
        self.coverage: BaseGeometry = shapely.Polygon()
        """The floor that the camera answers for; empty until the size of its frames is known."""

        self.size: tuple[int, int] | None = None
        self._site, self._name, self._camera = site, name, site.cameras[name]
        self.rate = self._camera.rate or detector.rate
        self._detector = detector
        self._notify = lambda message: notify(f"Camera {name}: {message}")
        fit = self._camera.fit()
        if fit.doubt:
            self._notify(fit.doubt)
        self.calibration = fit.calibration
        self._calibrated_size = self._camera.size
        self._tracker = Tracker()
        self._counted = sensor_coverage(site, name).buffer(MARGIN)
        shapely.prepare(self._counted)
        self._ignore: BaseGeometry = shapely.Polygon()
        self._watched: Bools | None = None
        self._still: tuple[float, np.ndarray, Detections] | None = None
        self._crowded_at = -math.inf
        if self._calibrated_size:
            self._adapt(self._calibrated_size)

    def observe(self, t: float, image: Image) -> Observation:
        """Who is in the picture taken at `t` seconds."""
        if size_of(image) != self.size:
            self._adapt(size_of(image))
        thumbnail = _thumbnail(image, THUMBNAIL * self._camera.tiles[0])
        if is_blank(thumbnail):
            nothing = Detections.from_arrays([], [])
            return Observation(image, People.empty(), nothing, problem=BLANK_PICTURE)
        found = self._find(t, image, thumbnail)
        wanted = found.select(~shapely.intersects_xy(self._ignore, feet(found.boxes)))
        people = self._tracker.update(t, image, wanted, self.calibration)
        if is_too_dense(wanted):
            self._crowded_at = t
        here = shapely.intersects_xy(self._counted, people.xy)
        undercount = t - self._crowded_at <= CROWDED_HOLD
        return Observation(
            image, people.select(here), found, undercount, off_floor=int((~here).sum())
        )

    def start_over(self) -> None:
        """Forget everyone, for when the next frame does not follow on the last."""
        self._tracker.forget()
        self._still = None

    def _find(self, t: float, image: Image, thumbnail: np.ndarray) -> Detections:
        # Against the last picture that the detector saw, so that slow change adds up.
        if self._still:
            seen_at, seen, found = self._still
            if t - seen_at < LONGEST_STILL and not self._has_moved(image, thumbnail, seen):
                return found
        found = detect_in_tiles(self._detector.detect, image, self._camera.tiles)
        self._still = t, thumbnail, found
        return found

    def _has_moved(self, image: Image, thumbnail: np.ndarray, earlier: np.ndarray) -> bool:
        if self._watched is None:
            centres = (np.indices(thumbnail.shape) + 0.5) * (len(image) // len(thumbnail))
            self._watched = ~shapely.intersects_xy(self._ignore, centres[1], centres[0])
        return bool(cv2.absdiff(thumbnail, earlier)[self._watched].max(initial=0) >= CHANGE)

    def _adapt(self, size: tuple[int, int]) -> None:
        if self.size is None and (doubt := size_doubt(self._camera, size)):
            self._notify(doubt)
        calibrated = self._calibrated_size = self._calibrated_size or size
        self.calibration = self.calibration.resized(calibrated, size)
        zoom = np.array(self.calibration.zoom)
        if abs(zoom[0] / zoom[1] - 1) > 0.02:
            self._notify(
                f"frames of {size[0]} × {size[1]} have another shape than the calibrated "
                f"{calibrated[0]} × {calibrated[1]}. If they are cropped, calibrate again."
            )
        self._ignore = ignored_pixels(self._camera, self.calibration)
        self.coverage = camera_coverage(
            self._site, self._name, self.calibration, size, self._detector.input_size
        )
        if self.coverage.is_empty:
            self._notify("it sees none of the floor well enough. Run crowdtwin check on the site.")
        self.size, self._still, self._watched = size, None, None


def size_doubt(camera: Camera, size: tuple[int, int]) -> str:
    """Why the camera's points seem not to be meant for frames of `size`, or nothing."""
    if camera.size or (np.array([point.pixel for point in camera.points]) <= size).all():
        return ""
    return (
        f"some points lie outside the picture of {size[0]} × {size[1]}. "
        "If they were picked in a larger one, give its size: [width, height]."
    )


def is_blank(image: np.ndarray) -> bool:
    """Whether a picture is all one colour, as from a dark or covered camera."""
    return float(cv2.meanStdDev(image)[1].max()) < BLANK


def _thumbnail(image: Image, columns: int) -> np.ndarray:
    height, width = image.shape[:2]
    # Whole-number factors take OpenCV's fast path.
    factor = max(1, min(width // columns, height))
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)[
        : height - height % factor, : width - width % factor
    ]
    return cv2.resize(grey, (width // factor, height // factor), interpolation=cv2.INTER_AREA)
