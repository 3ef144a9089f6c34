"""A short look at a camera's health, without a detector."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from crowdtwin.vision.faults import Fault
from crowdtwin.vision.health.blocks import small_grey
from crowdtwin.vision.health.monitor import HealthMonitor
from crowdtwin.vision.health.quality import is_blank
from crowdtwin.vision.video.files import Frame, at_rate

LIVE_SECONDS, RECORDED_SECONDS = 9.0, 60.0
"""How long a live camera is watched if it stays in doubt, and how much of a recording."""

SHORTEST = 1.0
"""Seconds in which exposure settles."""

LASTING = 4.0
"""Seconds after which a lower bound or a blank picture in a recording is worth a word."""

RATE = 2.5


class Finding(NamedTuple):
    """A fault, and the seconds into the frames by which it showed."""

    fault: Fault
    by: float
    has_motion: bool = False
    """Whether something moved meanwhile, as people in front of a plain floor would."""


def inspect(frames: Iterable[Frame], monitor: HealthMonitor, *, is_live: bool) -> Finding | None:
    """The first fault that blinds the camera, or else the first lasting lower bound."""
    start = since = t = math.nan
    fault: Fault | None = None
    lower_bound = None
    for frame in at_rate(frames, RATE):
        start = frame.t if math.isnan(start) else start
        t, image, before = frame.t - start, frame.picture(), fault
        if is_blank(small_grey(image)):
            fault = Fault.BLANK
        else:
            fault = monitor.update(t, image, None, frame.keyframe).fault
        since = since if fault is before else t
        if fault and fault.blinds and (fault is not Fault.BLANK or t - since >= LASTING):
            return Finding(fault, since, monitor.freeze.moved_at > since - SHORTEST)
        if fault and t - since >= LASTING and not (lower_bound or monitor.suspected):
            lower_bound = Finding(fault, since)
        is_sound = monitor.freeze.is_live and not (fault or monitor.suspected)
        if t >= (RECORDED_SECONDS if not is_live else SHORTEST if is_sound else LIVE_SECONDS):
            break
    if fault is not Fault.BLANK and t < LASTING:
        # Too few frames to wait for a fault to last.
        fault = monitor.suspected or (Fault.FROZEN if monitor.freeze.is_suspect else fault)
    if fault and (t < LASTING or is_live):
        return Finding(fault, 0.0, monitor.freeze.moved_at >= 0)
    return lower_bound
