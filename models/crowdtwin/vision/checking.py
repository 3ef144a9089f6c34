"""Trying a site's cameras, to say what is wrong before the site goes live."""

import statistics
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import pairwise

import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.errors import CrowdtwinError, InputError
from crowdtwin.site.cameras import Camera
from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.vision.boxes import Image
from crowdtwin.vision.connection import live_frames
from crowdtwin.vision.coverage import camera_coverage, sensor_coverage
from crowdtwin.vision.observer import BLANK_PICTURE, is_blank, size_doubt
from crowdtwin.vision.recording import open_recording, size_of

YOLO_INPUT = 640
"""Pixels. Coverage is judged for the usual detector, so that checking needs none."""

SAMPLE_SECONDS = 1.0
MOSTLY = 0.9
"""The share of a zone that must be in view for its count to mean something."""


@dataclass
class CameraCheck:
    """What trying one camera showed."""

    source: str
    size: tuple[int, int] | None = None
    fps: float | None = None
    error: float | None = None
    """Metres by which the camera's points disagree."""

    coverage: BaseGeometry = field(default_factory=shapely.Polygon)
    problems: list[str] = field(default_factory=list)
    """What keeps the camera from giving right positions."""

    warnings: list[str] = field(default_factory=list)


def check_cameras(site: Site, notify: Callable[[str], None]) -> dict[str, CameraCheck]:
    """Try all cameras at once, so that dead ones cost one timeout between them."""
    with ThreadPoolExecutor(max_workers=16) as pool:
        checks = pool.map(lambda name: _check(site, name, notify), site.cameras)
        return dict(zip(site.cameras, checks, strict=True))


def blind_zones(site: Site, checks: dict[str, CameraCheck]) -> dict[str, float]:
    """The zones that are not mostly in view, each with the share of its floor that is."""
    seen = shapely.union_all([shapely.Polygon(), *(check.coverage for check in checks.values())])
    floors = {name: zone.area & site.floor for name, zone in site.zones.items()}
    shares = {
        name: (floor & seen).area / floor.area for name, floor in floors.items() if floor.area
    }
    return {name: share for name, share in shares.items() if share < MOSTLY} if checks else {}


def sample_frames(camera: Camera, notify: Callable[[str], None]) -> tuple[Image, float | None]:
    """A picture from about a second in, when exposure has settled, and the frames a second."""
    source = camera.source
    frames = (
        open_recording(source, fps=camera.fps, notify=notify).frames()
        if source.is_recording
        else live_frames(source)
    )
    times = []
    for frame in frames:
        times.append(frame.t)
        if times[-1] - times[0] >= SAMPLE_SECONDS and len(times) > 2:
            break
    interval = statistics.median(b - a for a, b in pairwise(times)) if len(times) > 1 else 0
    return frame.picture(), 1 / interval if interval > 0 else None


def _check(site: Site, name: str, notify: Callable[[str], None]) -> CameraCheck:
    camera = site.cameras[name]
    check = CameraCheck(str(camera.source))
    try:
        if camera.has_pictures:
            _check_pictures(site, name, check, notify)
        else:
            _check_sensor(site, name, check)
    except CrowdtwinError as error:
        check.problems.append(str(error))
    return check


def _check_sensor(site: Site, name: str, check: CameraCheck) -> None:
    camera, coverage = site.cameras[name], sensor_coverage(site, name)
    if coverage.is_empty:
        raise InputError("its coverage lies outside the floor. Give it in the floor's metres.")
    if camera.source.kind == "push":
        check.warnings.append("a pushing sensor cannot be tried from here; it calls crowdtwin.")
    else:
        tracks = Tracks.load(camera.source.path, fps=camera.fps, unit=camera.unit)
        inside = shapely.intersects_xy(coverage, tracks.xy)
        if not inside.any():
            raise InputError("none of its tracks is on its floor. Check their unit and origin.")
        if inside.mean() < MOSTLY:
            check.warnings.append(f"{1 - inside.mean():.0%} of its positions are off its floor.")
    check.coverage = coverage


def _check_pictures(
    site: Site, name: str, check: CameraCheck, notify: Callable[[str], None]
) -> None:
    camera = site.cameras[name]
    fit = camera.fit()
    check.error = fit.error
    if fit.doubt:
        check.problems.append(fit.doubt)
    elif len(camera.points) == 4:
        check.warnings.append("any four points fit exactly. Add two more to learn the error.")
    image, check.fps = sample_frames(camera, notify)
    size = check.size = size_of(image)
    if is_blank(image):
        raise InputError(BLANK_PICTURE)
    if doubt := size_doubt(camera, size):
        check.warnings.append(doubt)
    elif camera.size is None and not camera.source.is_recording:
        check.warnings.append(
            f"add size: [{size[0]}, {size[1]}], so that the points stay right "
            "if the camera starts at another resolution."
        )
    if check.fps and check.fps < 1.5:
        check.warnings.append("under 1.5 frames a second, people swap ids. Raise the frame rate.")
    calibration = fit.calibration.resized(camera.size or size, size)
    check.coverage = camera_coverage(site, name, calibration, size, YOLO_INPUT)
    if check.coverage.is_empty:
        check.problems.append(
            "it sees none of the floor well enough. Check that the points are in the floor's "
            "metres; if people are tiny, set tiles."
        )
    sharp = camera_coverage(site, name, calibration, size, max(size))
    if sharp.area * MOSTLY > check.coverage.area:
        check.warnings.append(
            f"people are too small to find on {sharp.area - check.coverage.area:.0f} m² "
            "of the floor in view. Set tiles, such as [2, 2]."
        )
