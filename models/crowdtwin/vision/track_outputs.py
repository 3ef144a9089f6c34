"""Files that show what the tracker did. Each appears whole, when its block ends."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av

from crowdtwin.atomic import atomic_path
from crowdtwin.errors import InputError
from crowdtwin.vision.detection.boxes import Image
from crowdtwin.vision.drawing import annotated
from crowdtwin.vision.observation import Observation
from crowdtwin.vision.video.files import Frame

Write = Callable[[Frame, Observation], None]

VIDEO_SUFFIXES = (".mp4", ".mkv", ".mov")
MILLISECOND = Fraction(1, 1000)


@contextmanager
def box_file(path: Path) -> Iterator[Write]:
    """MOTChallenge rows: frame (from 1), id, left, top, width, height, 1, -1, -1, -1."""
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii") as file:

        def write(frame: Frame, seen: Observation) -> None:
            for person, (left, top, right, bottom) in zip(
                seen.people.ids, seen.people.boxes, strict=True
            ):
                box = f"{left:.2f},{top:.2f},{right - left:.2f},{bottom - top:.2f}"
                file.write(f"{frame.number + 1},{person},{box},1,-1,-1,-1\n")

        yield write


@contextmanager
def annotated_video(path: Path) -> Iterator[Write]:
    """A video of the frames that were looked at, with what was found in them."""
    with video_file(path) as write:
        yield lambda frame, seen: write(frame.t, annotated(seen))


@contextmanager
def video_file(path: Path) -> Iterator[Callable[[float, Image], None]]:
    """An H.264 video of pictures that are each shown at their time in seconds."""
    if path.suffix.lower() not in VIDEO_SUFFIXES:
        raise InputError(f"end a video's name in {' or '.join(VIDEO_SUFFIXES)}.", file=path)
    with atomic_path(path) as scratch, av.open(str(scratch.absolute()), "w") as container:
        stream = container.add_stream("libx264", options={"preset": "veryfast", "bf": "0"})
        stream.pix_fmt, stream.codec_context.time_base = "yuv420p", MILLISECOND
        last = -1

        def write(t: float, image: Image) -> None:
            nonlocal last
            picture = av.VideoFrame.from_ndarray(image, format="bgr24")
            if last < 0:  # H.264 needs even sides.
                stream.width, stream.height = (n + n % 2 for n in (picture.width, picture.height))
            last = max(last + 1, round(t / MILLISECOND))
            picture.pts, picture.time_base = last, MILLISECOND
            container.mux(stream.encode(picture))

        yield write
        container.mux(stream.encode())
