"""Hard negatives for the counter: foliage, buildings and things that it takes for people."""

import cv2
import numpy as np

from benchmarks.vision.counter_pictures import NOBODY, SIZE, Scenery
from benchmarks.vision.debian import unpacked
from crowdtwin import CrowdCounter

PACKAGES = "tuxpaint-data", "tuxpaint-stamps-default", "palapeli-data"
PHOTOGRAPHS = "tuxpaint/templates/*.jpg", "palapeli/collection/*.jpg"
KINDS = (
    *("plants", "plants/trees", "plants/flowers", "town/houses", "town/roadsigns", "household"),
    *("household/*", "seasonal/christmas", "vehicles/*", "hobbies/music", "symbols/alphabets/*/*"),
)
CANDIDATES = 3


class Clutter:
    """Photographs strewn with cut-out things. Of a few, the one that most fools `counter` stays."""

    def __init__(self, folder, photographs, counter):
        shared = unpacked(folder, *PACKAGES) / "usr/share"
        more = [file for pattern in PHOTOGRAPHS for file in sorted(shared.glob(pattern))]
        self._scenery, self._counter = Scenery([*photographs, *more]), CrowdCounter.load(counter)
        kinds = (sorted(shared.glob(f"tuxpaint/stamps/{kind}/*.png")) for kind in KINDS)
        things = ([cv2.imread(str(f), cv2.IMREAD_UNCHANGED) for f in kind] for kind in kinds)
        things = ([thing for thing in kind if thing.shape[2:] == (4,)] for kind in things)
        self._kinds = [kind for kind in things if kind]

    def clutter(self, random):
        pictures = [self._picture(random) for _ in range(CANDIDATES)]
        return max(pictures, key=lambda picture: self._counter.heads(picture, 1.0).total), NOBODY

    def _picture(self, random):
        ground = self._scenery.floor if random.random() < 0.25 else self._scenery.photograph
        picture = ground(random).astype(np.float32)
        for _ in range(random.integers(9) * (random.random() < 0.65)):
            kind = self._kinds[random.integers(len(self._kinds))]
            size, light = np.exp(random.uniform(2.5, 5.3)), random.uniform(0.3, 1.1)
            centre, spread = random.uniform(0, SIZE, 2), size * random.uniform(0.3, 2.5, 2)
            for _ in range(random.integers(1, 3 + 700 // size)):
                thing = kind[random.integers(len(kind))]
                _paste(picture, thing, random.normal(centre, spread), size, light)
        picture = cv2.GaussianBlur(picture, (0, 0), random.uniform(0.2, 0.8))
        picture = picture * random.uniform(0.7, 1.15) + random.normal(0, 2, (SIZE, SIZE, 1))
        return picture.clip(0, 255).astype(np.uint8)


def _paste(picture, thing, centre, size, light):
    sides = np.ceil(np.multiply(thing.shape[1::-1], size / max(thing.shape))).astype(int)
    corner = (centre - sides / 2).astype(int)
    (left, top), (right, bottom) = corner.clip(0, SIZE), (corner + sides).clip(0, SIZE)
    if left < right and top < bottom:
        small = cv2.resize(thing, sides.tolist(), interpolation=cv2.INTER_AREA)
        small = small[top - corner[1] : bottom - corner[1], left - corner[0] : right - corner[0]]
        under = picture[top:bottom, left:right]
        under += small[..., 3:] / np.iinfo(thing.dtype).max * (small[..., :3] * light - under)
