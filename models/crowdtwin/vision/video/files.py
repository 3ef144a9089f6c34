"""Reading videos and folders of images: upright frames with their true timestamps."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import av
import numpy as np

from crowdtwin.errors import InputError
from crowdtwin.site.sources import GATE_SAMPLE, SAMPLE, Source
from crowdtwin.vision.detection.boxes import Image
from crowdtwin.vision.video.pictures import picture_files, read_picture
from crowdtwin.vision.video.sample_video import gate_video, sample_video
from crowdtwin.vision.video.timestamps import (
    PAUSE,
    USUAL_FPS,
    ClockJump,
    clock_period,
    is_bare,
    longest_pause,
    stated_fps,
    steady_times,
)

MOST_NAMED = 10
"""Jumps and pauses of one video that get a message each. The rest are counted."""


@dataclass(frozen=True)
class Frame:
    """One frame. Its picture is made only when asked for, because most frames are skipped."""

    number: int
    """The frame's place in its source, from 0."""

    t: float
    picture: Callable[[], Image]
    keyframe: int | None = None
    """Counts the keyframes of a video up to this frame. None where each frame stands alone."""

    jump: ClockJump | None = None
    """The latest jump of the source's clock. Frames that differ in it do not follow on."""


class Video:
    """A video file. Raises `InputError` at once if it does not hold a frame."""

    def __init__(self, path: Path, *, fps: float | None, notify: Callable[[str], None]) -> None:
        self.path = path
        self._fps = fps
        self._notify = notify
        self._said: set[str] = set()
        with self._open() as container:
            stream = container.streams.video[0]
            first = next((f for f in _decoded(container) if f is not None), None)
            if first is None:
                raise InputError(
                    "no frame of this video can be decoded. Export it again.", file=path
                )
            self.size = size_of(upright(first))
            # For raw MPEG-4, FFmpeg's average is its own default.
            rate = stream.average_rate if container.format.name != "m4v" else None
            stated = (
                stated_fps(stream, first) if is_bare(container) else rate or stream.guessed_rate
            )
            self.stated_fps = float(stated) if stated else None
            self._nominal_fps = self.stated_fps or USUAL_FPS
            self._stated_frames = stream.frames
            seconds = (container.duration or 0) / av.time_base
            self.frame_count = stream.frames or round(seconds * self._nominal_fps)

    def frames(self) -> Iterator[Frame]:
        """Every frame that can be decoded, with seconds from the first. Clock jumps are skipped."""
        whole, keyframes, breaks, skipped = 0, 0, 0, 0.0
        t, step, jump = 0.0, math.inf, None
        damaged: list[int] = []
        with self._open() as container:
            times = steady_times(
                self._stamped(container, damaged),
                interval=1 / self._nominal_fps,
                pause=longest_pause(container),
            )
            for (number, frame), seconds, jumped in times:
                before, t = t, number / self._fps if self._fps else seconds
                is_pause, step = t - before > max(PAUSE, 4 * step), t - before or math.inf
                jump, skipped = ClockJump(t, jumped) if jumped else jump, skipped + jumped
                breaks += bool(jumped or is_pause)
                if jumped and breaks <= MOST_NAMED:
                    self._say(
                        f"at {t:,.1f} s its clock {jump}. The jump is skipped, "
                        "and the people after it are tracked anew."
                    )
                elif is_pause and breaks <= MOST_NAMED:
                    self._say(f"it has no frames from {before:,.1f} to {t:,.1f} s, so no data.")
                keyframes, whole = keyframes + frame.key_frame, whole + 1
                yield Frame(number, t, partial(upright, frame), keyframes, jump)
        if breaks > MOST_NAMED:
            self._say(f"its clock jumps or pauses {breaks - MOST_NAMED:,} more times.")
        read = whole + len(damaged)
        if not self._fps:  # A file may count the frames that it leaves out of a still scene.
            read = max(read, round((t + skipped) * self._nominal_fps) + 1)
        missing = self._stated_frames - read
        if lost := len(damaged) + (missing if missing > max(2, 0.02 * self._stated_frames) else 0):
            self._say(f"the video is damaged or cut short; {lost} frames are lost.")

    def _stamped(
        self, container: av.container.InputContainer, damaged: list[int]
    ) -> Iterator[tuple[tuple[int, av.VideoFrame], float]]:
        """Each whole frame with its number and stamp. The others' numbers go into `damaged`."""
        stream, bare = container.streams.video[0], is_bare(container)
        period, fps = clock_period(container), self._nominal_fps
        last, before = 0.0 if bare else math.nan, 0
        for number, frame in enumerate(_decoded(container)):
            if frame is None:
                damaged.append(number)
                continue
            if bare:
                last, before = last + (number - before) / fps, number
                stated = self._fps or stated_fps(stream, frame)
                fps = stated or USUAL_FPS
                if number and not stated:
                    self._say(
                        f"it states no frame rate, so {USUAL_FPS:g} a second is assumed, and times "
                        "and speeds may be wrong. Give the camera's fps in the site file, or --fps."
                    )
            elif frame.pts is not None:
                is_wrapped = abs(step := frame.time - last) > period / 2
                last = last + math.remainder(step, period) if is_wrapped else frame.time
            yield (number, frame), last if bare or frame.pts is not None else math.nan

    def _say(self, note: str) -> None:
        """Once, however often the video is played."""
        if note not in self._said:
            self._said.add(note)
            self._notify(f"{self.path}: {note}")

    def _open(self) -> av.container.InputContainer:
        try:
            container = av.open(str(self.path.absolute()), metadata_errors="ignore")
        except FileNotFoundError:
            raise InputError("there is no such video. Check the path.", file=self.path) from None
        except (av.FFmpegError, OSError) as error:
            raise InputError(
                f"this file cannot be read as a video ({error.strerror}). "
                "Check that it is whole and plays in a video player.",
                file=self.path,
            ) from None
        # FFmpeg would draw a text file as a terminal's screen.
        if not container.streams.video or container.format.name == "tty":
            container.close()
            raise InputError("this file holds no video. Give a recording.", file=self.path)
        return container


class ImageFolder:
    """Images in the natural order of their names, so that 10 follows 9."""

    def __init__(self, path: Path, *, fps: float | None, notify: Callable[[str], None]) -> None:
        self.path = path
        self._notify = notify
        self._files = picture_files(path)
        self.frame_count = len(self._files)
        first = next((image for image in map(read_image, self._files) if image is not None), None)
        if first is None:
            raise InputError("this folder holds no images. Give one of JPEGs or PNGs.", file=path)
        if not fps:
            raise InputError(
                "a folder of images has no timestamps. Give the camera's fps in the site file.",
                file=path,
            )
        self._fps = fps
        self.size = size_of(first)

    def frames(self) -> Iterator[Frame]:
        """Every image. One that cannot be read is blank, which counts as no data."""
        for number, file in enumerate(self._files):
            yield Frame(number, number / self._fps, partial(self._picture, file))

    def _picture(self, file: Path) -> Image:
        if (image := read_image(file)) is not None:
            return image
        self._notify(f"{file}: this image cannot be read, and counts as no data.")
        return np.zeros((self.size[1], self.size[0], 3), np.uint8)


Recording = Video | ImageFolder


def open_recording(
    source: Source, *, fps: float | None, notify: Callable[[str], None]
) -> Recording:
    """The video or folder of images that `source` names. The sample video is fetched if need be."""
    if source.written == GATE_SAMPLE:
        path = gate_video()
    else:
        path = sample_video(notify) if source.written == SAMPLE else source.path
    return (ImageFolder if source.kind == "images" else Video)(path, fps=fps, notify=notify)


def at_rate(frames: Iterable[Frame], rate: float) -> Iterator[Frame]:
    """The first frame of every 1 / `rate` seconds."""
    last = -1
    for frame in frames:
        # The margin keeps every frame of a video at this very rate whose times are rounded.
        slot = math.floor((frame.t + 0.002) * min(rate, 1e6))
        if slot > last:
            last = slot
            yield frame


def upright(frame: av.VideoFrame) -> Image:
    """The frame's picture, turned as its rotation tag says."""
    picture = np.asarray(frame.to_ndarray(format="bgr24"), np.uint8)
    return np.ascontiguousarray(np.rot90(picture, round(frame.rotation / 90)))


def size_of(image: Image) -> tuple[int, int]:
    """Width and height."""
    return image.shape[1], image.shape[0]


def read_image(file: Path) -> Image | None:
    """The image, upright, or None if the file does not hold a whole one."""
    try:
        return read_picture(file)
    except InputError:
        return None


def _decoded(container: av.container.InputContainer) -> Iterator[av.VideoFrame | None]:
    """The frames of the first video stream, with None for each that is damaged."""
    stream = container.streams.video[0]
    try:
        for packet in container.demux(stream):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                yield None
    except av.FFmpegError:
        yield None
