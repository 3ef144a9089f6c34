"""What every kind of feed offers."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from crowdtwin.vision.video.wall_clock import now
from crowdtwin.vision.view import CameraView


@dataclass
class FeedStats:
    """How a feed is doing. Any thread may read it."""

    up: bool = False
    frames_processed: int = 0
    frames_skipped: int = 0
    """Frames passed over, to keep to the rate or because the detector was busy."""

    reconnects: int = 0
    last_frame_at: float | None = None

    @property
    def frame_age(self) -> float | None:
        """Seconds since the last processed frame was taken; None before the first."""
        return None if self.last_frame_at is None else now() - self.last_frame_at


class Feed(ABC):
    """One source of views."""

    is_recording = False

    def __init__(self) -> None:
        self.stats = FeedStats()

    @abstractmethod
    def views(self, stop: threading.Event) -> Iterator[CameraView]:
        """Views in the order of their times, until `stop` is set or a recording ends."""

    @property
    def size(self) -> tuple[int, int] | None:
        """The width and height of the frames, once there has been one."""
        return None

    def preview(self) -> bytes | None:
        """The last frame as a JPEG with boxes; None if there is none to show."""
        return None
