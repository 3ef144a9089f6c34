"""The cameras through which a drill can be watched: the site's own, or one put up for it."""

from collections.abc import Sequence

import numpy as np
import shapely

from crowdtwin.arrays import Floats
from crowdtwin.errors import InputError
from crowdtwin.site.cameras import Camera
from crowdtwin.site.checks import require_name
from crowdtwin.site.site import Site
from crowdtwin.vision.rendering.pinhole import aimed

SIZE = 1024, 768

TILTS = {"oblique": 40.0, "overhead": 90.0, "fisheye": 90.0}
"""Degrees below the horizon of each view that can be put up."""

DISTANCES = {"oblique": 0.9, "overhead": 0.7, "fisheye": 0.3}
"""From the floor's centre, in diagonals of the floor."""

LOWEST, TALLEST, FILL = 4.0, 2.0, 0.97
"""The least height of the camera, the height of what must be in view, and the share of the
picture that this fills."""


def with_cameras(site: Site, names: Sequence[str]) -> Site:
    """The site with these cameras alone: each one of its own, or one of `TILTS`."""
    own = {name: camera for name, camera in site.cameras.items() if camera.points}
    for name in names:
        require_name(name, [*own, *TILTS], "camera")
        if name in own and own[name].size is None:
            problem = "a drill must know the size of its picture. Add size: [width, height]."
            raise InputError(problem, file=site.name, place=f"cameras.{name}")
    cameras = {name: own.get(name) or _put_up(site, name) for name in names}
    return site.model_copy(update={"cameras": cameras})


def _put_up(site: Site, kind: str) -> Camera:
    """A camera that looks at the whole floor from the south, with points as an installer picks."""
    (west, south, east, north), fisheye = site.floor.bounds, kind == "fisheye"
    x, y = (west + east) / 2, (south + north) / 2
    tilt, distance = np.radians(TILTS[kind]), DISTANCES[kind] * np.hypot(east - west, north - south)
    distance = max(distance, LOWEST / np.sin(tilt))
    eye = x, y - round(distance * np.cos(tilt), 3), round(distance * np.sin(tilt), 3)
    outline = shapely.get_coordinates(site.floor.envelope.segmentize(distance / 8))
    unit = aimed(eye, (x, y), SIZE, 1.0, fisheye=fisheye)
    seen = np.vstack([unit.to_pixels(outline, z) for z in (0, TALLEST)]) - np.divide(SIZE, 2)
    focal = FILL / np.abs(seen / np.divide(SIZE, 2)).max()
    view = aimed(eye, (x, y), SIZE, float(focal), fisheye=fisheye)
    spots: Floats = np.array([(a, b) for a in (west, x, east) for b in (south, y, north)])
    pixels = view.calibration.to_pixels(spots).round()
    pairs = zip(pixels.tolist(), spots.tolist(), strict=True)
    return Camera.model_validate({
        "source": f"{kind}.mp4",
        "size": SIZE,
        "height": eye[2],
        "lens": view.calibration.lens,
        "points": [{"pixel": pixel, "floor": spot} for pixel, spot in pairs],
    })  # fmt: skip
