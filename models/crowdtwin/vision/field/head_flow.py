"""How fast the heads in a picture move over the floor, from optical flow."""

import cv2
import numpy as np
from scipy.spatial import KDTree

from crowdtwin.arrays import Floats
from crowdtwin.site.viewpoint import HEAD_HEIGHT
from crowdtwin.vision.counting.head_map import HeadMap
from crowdtwin.vision.detection.boxes import Image
from crowdtwin.vision.field.head_plane import HEAD_SIZE, HeadPlane

HEAD_PIXELS = 7.0
"""The size of a typical head in the pictures that are compared."""

LONGEST_GAP = 1.1
"""Seconds between two frames beyond which a head cannot be found again."""

LIKELY = 0.35
"""Expected heads from which a peak is followed. Fainter ones are often the floor, which stands."""

TOP_SPEED = 3.0
"""m/s. A faster head has been taken for another."""

PATCH = 0.8
"""Head widths from the centre of the patch that is matched to its edge."""

ALONE = 1.8
"""Metres to the second nearest head from which one is matched by itself. In a crowd the dense flow
holds, and a match would often be a neighbour."""

PACKED = 1.0
"""The same distance, in the median, below which a crowd moves as one, and fewer patches do."""

CLEARLY_BETTER = 0.7
"""The share of the dense flow's squared error that a match must stay under to replace it."""


class HeadFlow:
    """Dense inverse search (Kroeger et al. 2016), checked for lone heads with block matching.

    Frames are far apart, so a lone walker moves further than their own width, and dense flow
    takes them for a part of the floor.
    """

    def __init__(self, plane: HeadPlane) -> None:
        self._plane = plane
        self._zoom = min(1.0, plane.zoom, HEAD_PIXELS / plane.head_size)
        self._dense = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
        self._dense.setFinestScale(0)
        self._dense.setVariationalRefinementIterations(0)
        self._last: tuple[Image, Image] | None = None
        """The last frame, and its small copy."""

    def velocities(
        self, heads: HeadMap, image: Image, earlier: Image, seconds: float
    ) -> tuple[Floats, Floats]:
        """Where heads are on the floor, and their m/s since the frame `seconds` earlier."""
        pixels, viewpoint = heads.peaks(LIKELY), self._plane.viewpoint
        xy = viewpoint.to_floor(pixels, HEAD_HEIGHT)
        pixels, xy = (values[np.isfinite(xy[:, 0])] for values in (pixels, xy))
        if not (len(xy) and 0 < seconds <= LONGEST_GAP):
            return np.zeros((0, 2)), np.zeros((0, 2))
        before = self._last[1] if self._last and self._last[0] is earlier else self._small(earlier)
        now, room = self._small(image), KDTree(xy).query(xy, [3])[0]
        self._last = image, now
        stride, iterations = (6, 8) if np.median(room) < PACKED else (4, 16)
        self._dense.setPatchStride(stride)
        self._dense.setGradientDescentIterations(iterations)
        corner, far = np.reshape(self._plane.box, (2, 2))
        scale = now.shape[1::-1] / (far - corner)
        spots = ((pixels - corner) * scale).astype(int).clip(0, np.subtract(now.shape[1::-1], 1))
        greys = (cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY) for picture in (now, before))
        back = self._dense.calc(*greys, None)[spots[:, 1], spots[:, 0]]  # type: ignore[call-overload]
        per_metre = np.nan_to_num(viewpoint.pixels_per_metre(xy, HEAD_HEIGHT)) * scale.mean()
        for head in np.flatnonzero(room > ALONE):
            back[head] = _matched(now, before, spots[head], back[head], per_metre[head], seconds)
        velocity = (xy - viewpoint.to_floor(pixels + back / scale, HEAD_HEIGHT)) / seconds
        sound = np.hypot(*velocity.T) <= TOP_SPEED
        return xy[sound], velocity[sound]

    def _small(self, image: Image) -> Image:
        left, top, right, bottom = self._plane.box
        size = [max(32, round(side * self._zoom)) for side in (right - left, bottom - top)]
        small = cv2.resize(image[top:bottom, left:right], size, interpolation=cv2.INTER_AREA)
        return np.asarray(small, np.uint8)


def _matched(
    now: Image, before: Image, spot: np.ndarray, guess: Floats, metre: float, seconds: float
) -> Floats:
    """The way in pixels back to where the head at `spot` was; `metre` is in pixels too."""
    half = int(np.clip(round(PATCH * HEAD_SIZE * metre), 3, 16))
    reach = int(np.clip(0.7 * TOP_SPEED * seconds * metre, 2, 60))
    low, high = (spot - half).clip(0), np.minimum(spot + half + 1, now.shape[1::-1])
    start = (low - reach).clip(0)
    window = before[start[1] : high[1] + reach, start[0] : high[0] + reach]
    errors = cv2.matchTemplate(window, now[low[1] : high[1], low[0] : high[0]], cv2.TM_SQDIFF)
    least, _, best, _ = cv2.minMaxLoc(errors)
    x, y = np.rint(guess + low - start).clip(0, np.subtract(errors.shape[::-1], 1)).astype(int)
    around = errors[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2].min()
    return best + start - low if least < CLEARLY_BETTER * around else guess
