"""Trying a site's cameras, to say what is wrong before the site goes live."""

import math
import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import chain, pairwise

import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.errors import CrowdtwinError, InputError
from crowdtwin.site.cameras import Camera
from crowdtwin.site.site import Site
from crowdtwin.site.sources import SAMPLES
from crowdtwin.vision.coverage import camera_coverage, sensor_coverage
from crowdtwin.vision.detection.boxes import Image
from crowdtwin.vision.faults import Fault
from crowdtwin.vision.feeds.sensors import load_source, positions_in_plane
from crowdtwin.vision.health.inspection import Finding, inspect
from crowdtwin.vision.health.memory import SceneMemory, SceneStore
from crowdtwin.vision.health.monitor import HealthMonitor
from crowdtwin.vision.health.watched import watched_blocks
from crowdtwin.vision.levels import camera_site, plane_with_levels
from crowdtwin.vision.pipeline import size_doubt
from crowdtwin.vision.reach import Reach
from crowdtwin.vision.video.files import Frame, open_recording, size_of
from crowdtwin.vision.video.live_connection import live_frames
from crowdtwin.vision.video.remote.certificates import certificate_doubt

SAMPLE_SECONDS = 1.0
REPEATED_SECONDS = 2.5
"""Seconds that a snapshot which repeats itself is watched for its frame rate."""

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
    """In the site's plane."""

    problems: list[str] = field(default_factory=list)
    """What keeps the camera from giving right positions."""

    warnings: list[str] = field(default_factory=list)
    uncertainty: float | None = None
    """Metres within which the calibration places the worst spot of the coverage."""

    fault: Fault | None = None


def check_cameras(
    site: Site, notify: Callable[[str], None], scenes: SceneStore | None = None
) -> dict[str, CameraCheck]:
    """Try all cameras at once, so that dead ones cost one timeout between them.

    Only beside the `scenes` of an earlier run does a camera show to have moved since.
    """
    with ThreadPoolExecutor(max_workers=16) as pool:
        checks = pool.map(lambda name: _check(site, name, notify, scenes or {}), site.cameras)
        return dict(zip(site.cameras, checks, strict=True))


def blind_zones(site: Site, checks: dict[str, CameraCheck]) -> dict[str, float]:
    """The zones that are not mostly in view, each with the share of its floor that is."""
    seen = shapely.union_all([shapely.Polygon(), *(check.coverage for check in checks.values())])
    site = site.unfolded()
    floors = {name: zone.area & site.floor for name, zone in site.zones.items()}
    shares = {
        name: (floor & seen).area / floor.area for name, floor in floors.items() if floor.area
    }
    return {name: share for name, share in shares.items() if share < MOSTLY} if checks else {}


def sample_frames(camera: Camera, notify: Callable[[str], None]) -> tuple[Image, float | None]:
    """A picture from about a second in, when exposure has settled, and the frames a second."""
    frame, fps = _settled(camera_frames(camera, notify))
    return frame.picture(), fps


def camera_frames(camera: Camera, notify: Callable[[str], None]) -> Iterator[Frame]:
    """A camera's frames from one connection, or a recording's from its start."""
    if camera.source.is_recording:
        return open_recording(camera.source, fps=camera.fps, notify=notify).frames()
    if doubt := certificate_doubt(camera.live_source):
        notify(doubt)
    return live_frames(camera.live_source)


def _settled(frames: Iterator[Frame]) -> tuple[Frame, float | None]:
    times: list[float] = []
    number = None
    for frame in frames:
        is_new, number = frame.number != number, frame.number
        times += [frame.t] if is_new else []
        enough = SAMPLE_SECONDS if len(times) > 2 else math.inf if is_new else REPEATED_SECONDS
        if frame.t - times[0] >= enough:
            break
    interval = statistics.median(b - a for a, b in pairwise(times)) if len(times) > 1 else 0
    return frame, 1 / interval if interval > 0 else None


def _check(site: Site, name: str, notify: Callable[[str], None], scenes: SceneStore) -> CameraCheck:
    camera = site.cameras[name]
    check = CameraCheck(str(camera.source))
    try:
        if camera.has_pictures:
            _check_pictures(camera_site(site, name), name, check, notify, scenes)
        else:
            _check_sensor(site, name, check)
    except CrowdtwinError as error:
        check.problems.append(str(error))
    if camera.has_pictures and (plane := plane_with_levels(site)):
        check.coverage = plane.unfold_shape(check.coverage, camera.level)
    return check


def _check_sensor(site: Site, name: str, check: CameraCheck) -> None:
    camera, plane = site.cameras[name], site.unfolding
    coverage = sensor_coverage(site, name, plane.names if plane else ())
    if coverage.is_empty:
        raise InputError("its coverage lies outside the floor. Give it in the floor's metres.")
    if camera.source.kind == "push":
        check.warnings.append("a pushing sensor cannot be tried from here; it calls crowdtwin.")
    else:
        tracks = load_source(site, name)
        coverage = sensor_coverage(site, name, tracks.used_levels)
        inside = shapely.intersects_xy(coverage, positions_in_plane(tracks, site))
        if not inside.any():
            raise InputError("none of its tracks is on its floor. Check their unit and origin.")
        if inside.mean() < MOSTLY:
            check.warnings.append(f"{1 - inside.mean():.0%} of its positions are off its floor.")
    check.coverage = coverage


def _check_pictures(
    site: Site, name: str, check: CameraCheck, notify: Callable[[str], None], scenes: SceneStore
) -> None:
    camera = site.cameras[name]
    fit = camera.fit()
    check.error = fit.error
    if fit.doubt:
        check.problems.append(fit.doubt)
    elif len(camera.points) == 4:
        check.warnings.append("any four points fit exactly. Add two more to learn the error.")

    def warn(doubt: str) -> None:
        check.warnings += [] if doubt in check.warnings else [doubt]

    # All that is said of the sample video is where it is fetched from.
    frames = camera_frames(camera, notify if camera.source.written in SAMPLES else warn)
    frame, check.fps = _settled(frames)
    size = check.size = size_of(frame.picture())
    if doubt := size_doubt(camera, size):
        check.warnings.append(doubt)
    elif camera.size is None and not camera.source.is_recording:
        check.warnings.append(
            f"add size: [{size[0]}, {size[1]}], so that the points stay right "
            "if the camera starts at another resolution."
        )
    calibration = fit.calibration.resized(camera.size or size, size)
    reach = Reach.of(site, name, calibration, size)
    check.coverage, check.uncertainty = reach.coverage, reach.uncertainty
    if check.coverage.is_empty:
        check.problems.append(
            "it sees none of the floor well enough. Check that the points are in the floor's "
            "metres; if people are tiny, set tiles."
        )
    if reach.warning:
        check.warnings.append(reach.warning)
    if doubt := camera.viewpoint(calibration, size).doubt:
        check.warnings.append(doubt)
    sharp = camera_coverage(site, name, calibration, size, max(size))
    if sharp.area * MOSTLY > check.coverage.area:
        check.warnings.append(
            f"people are too small to find on {sharp.area - check.coverage.area:.0f} m² "
            "of the floor in view. Set tiles, such as [2, 2]."
        )
    is_live = not camera.source.is_recording
    monitor = HealthMonitor(SceneMemory(scenes, name, camera, notify).reference, camera.tiles)
    monitor.watched = watched_blocks(check.coverage, calibration, size)
    watched = chain([frame], frames) if is_live else camera_frames(camera, warn)
    if finding := inspect(watched, monitor, is_live=is_live):
        _note(check, finding, is_live=is_live)
    is_slow = check.fps < 1.5 if check.fps else is_live
    if is_slow and check.fault is not Fault.FROZEN:
        check.warnings.append("under 1.5 frames a second, people swap ids. Raise the frame rate.")


def _note(check: CameraCheck, finding: Finding, *, is_live: bool) -> None:
    fault, when = finding.fault, "" if is_live or not finding.by else f"within {finding.by:.0f} s, "
    if fault is Fault.COVERED and finding.has_motion:
        check.warnings.append(
            f"{when}the picture has hardly any detail, so it is no data while nobody is found."
        )
    elif fault.blinds:
        check.fault = fault
        check.problems.append(when + fault.message)
    elif fault is not Fault.CROWDED:  # Without a detector, any change would pass for a crowd.
        check.fault = fault
        check.warnings.append(f"{when}the count is a lower bound: {fault.message}")
