"""Reading a live camera: always the newest frame, and a new connection when the old one fails."""

import errno
import sys
import threading
import time
from collections.abc import Iterator
from functools import partial

import av

from crowdtwin.errors import UnavailableError
from crowdtwin.site.sources import Source
from crowdtwin.vision.recording import Frame, upright
from crowdtwin.vision.wall_clock import now

TIMEOUT = 3.0
"""Seconds of silence after which a connection is given up."""

RETRY, RETRY_LOGIN = 0.5, 3.0
"""Seconds between attempts. Cameras lock an account that fails to log in too often."""

KEYFRAME_WAIT = 12.0
"""Seconds that a stream may send data without a whole picture."""

BACKLOG = 3.0
"""Seconds that frames may run behind before the connection, and its backlog, is dropped."""

CLOCK_DRIFT = 0.002
"""Seconds a second by which a camera's clock may run slow."""

_NO_ANSWER = f"sent nothing for {TIMEOUT:.0f} s. Check that the camera is running."
_REASONS = {
    errno.ECONNREFUSED: "refuses the connection. Check the address and port, and that it is on.",
    errno.ETIMEDOUT: _NO_ANSWER,
    errno.EHOSTUNREACH: "cannot be reached. Check the address and the network.",
    errno.ENETUNREACH: "cannot be reached. Check the address and the network.",
    errno.EIO: "cannot be found, broke off, or sends no video. Check the address and the network.",
    errno.ENOENT: "does not exist. Check that the device is plugged in.",
    errno.EBUSY: "is in use by another program. Close that program.",
    errno.EACCES: "may not be opened by this user. On Linux, join the group 'video'.",
}


class LoginRefusedError(UnavailableError):
    """The camera wants another user name or password."""


class Stream:
    """Decodes a camera in a thread of its own, for as long as it is entered."""

    def __init__(self, source: Source) -> None:
        self.newest: Frame | None = None
        self.problem = ""
        """Why the last connection failed, until the next delivers a frame."""

        self.reconnects = 0
        self._source = source
        self._closed = threading.Event()
        self._changed = threading.Condition()

    def __enter__(self) -> "Stream":
        threading.Thread(target=self._keep_reading, name="camera", daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self._closed.set()

    def wait(self, last: Frame | None, seconds: float) -> None:
        """Wait until there is a newer frame than `last`, for at most `seconds`."""
        with self._changed:
            self._changed.wait_for(lambda: self.newest is not last, seconds)

    def _keep_reading(self) -> None:
        number = 0
        while not self._closed.is_set():
            pause = RETRY
            try:
                for count, frame in enumerate(live_frames(self._source)):
                    if self._closed.is_set():
                        return
                    self.reconnects += count == 0 and number > 0
                    with self._changed:
                        self.newest, self.problem = Frame(number, frame.t, frame.picture), ""
                        self._changed.notify_all()
                    number += 1
            except UnavailableError as error:
                self.problem = str(error)
                pause = RETRY_LOGIN if isinstance(error, LoginRefusedError) else RETRY
            except Exception as error:  # Were this thread to end, the camera would never return.
                self.problem = f"{self._source} failed ({type(error).__name__})."
            self._closed.wait(pause)


def live_frames(source: Source) -> Iterator[Frame]:
    """The frames of one connection, stamped in seconds since 1970.

    Ends with an `UnavailableError` that says what happened, and never holds a password.
    """
    heard = now()
    try:
        with _connect(source) as container:
            if not container.streams.video:
                raise UnavailableError(f"{source} sends no video. Check the stream's path.")
            clock = _Clock(container)
            for number, frame in enumerate(_whole_frames(container, source)):
                t, heard = clock.time_of(frame), now()
                if now() - t > BACKLOG:
                    raise UnavailableError(
                        f"{source} runs over {BACKLOG:.0f} s behind. "
                        "If this recurs, lower the stream's resolution or frame rate."
                    )
                yield Frame(number, t, partial(upright, frame))
    except (av.HTTPUnauthorizedError, av.HTTPForbiddenError):
        raise LoginRefusedError(f"{source} refuses the login. Check user and password.") from None
    except (av.FFmpegError, OSError, ValueError) as error:
        # FFmpeg's own message holds the whole address, and may call a timeout invalid data.
        timed_out = isinstance(error, av.InvalidDataError) and now() - heard >= TIMEOUT
        raise UnavailableError(f"{source} {_NO_ANSWER if timed_out else _reason(error)}") from None
    raise UnavailableError(f"{source} ended the stream. Check that the camera is running.")


def _connect(source: Source) -> av.container.InputContainer:
    address, form = source.address, None
    # Without these, FFmpeg studies the stream for 5 s before it gives the first frame.
    options = {"analyzeduration": "100000", "fpsprobesize": "0"}
    if source.kind == "device":
        form = "avfoundation" if sys.platform == "darwin" else "video4linux2"
        if form == "video4linux2" and address.isdecimal():
            address = f"/dev/video{address}"
    elif address.startswith("rtsp"):
        # Over UDP, lost packets smear the picture.
        options |= {"rtsp_flags": "prefer_tcp", "allowed_media_types": "video"}
        options["timeout"] = str(round(TIMEOUT * 1e6))
    return av.open(
        address, "r", format=form, options=options, timeout=TIMEOUT, metadata_errors="ignore"
    )


def _whole_frames(
    container: av.container.InputContainer, source: Source
) -> Iterator[av.VideoFrame]:
    last, keyed = now(), False
    for packet in container.demux(container.streams.video[0]):
        if now() - last > KEYFRAME_WAIT:
            raise UnavailableError(
                f"{source} sends no whole picture. Set the camera to a keyframe every second."
            )
        try:
            frames = packet.decode()
        except av.InvalidDataError:
            continue
        for frame in frames:
            # Joined between two keyframes, some decoders paint the missing picture grey.
            keyed = keyed or frame.key_frame or packet.is_keyframe
            if keyed and not frame.is_corrupt:
                yield frame
                last = now()


class _Clock:
    """Puts a camera's timestamps on our clock, by the frame that reached us the soonest."""

    def __init__(self, container: av.container.InputContainer) -> None:
        name = container.format.name
        # FFmpeg invents 25 frames a second for bare pictures; their arrival is all there is.
        self._stamped = not any(bare in name for bare in ("jpeg", "image2", "h264", "hevc"))
        self._arrives_in_bulk = "hls" in name or (container.duration or 0) > 0
        self._offset = self._stamp = 0.0
        self._started = False

    def time_of(self, frame: av.VideoFrame) -> float:
        arrival = now()
        if not self._stamped or frame.pts is None:
            return arrival
        step, self._stamp = frame.time - self._stamp, frame.time
        if not self._started or not -1 < step < TIMEOUT:
            self._started, self._offset = True, arrival - frame.time
        elif self._arrives_in_bulk:
            time.sleep(max(0.0, frame.time + self._offset - arrival))
        else:
            self._offset = min(self._offset + CLOCK_DRIFT * step, arrival - frame.time)
        return frame.time + self._offset


def _reason(error: Exception) -> str:
    if isinstance(error, av.ExitError):
        return _NO_ANSWER
    if isinstance(error, av.HTTPNotFoundError):
        return "has no stream at this path. Check the path in the camera's manual."
    if isinstance(error, av.InvalidDataError):
        return "sends something that is not video. Give the stream's address, not a web page's."
    detail = getattr(error, "strerror", None) or type(error).__name__
    fallback = f"failed ({detail}). Check the address and the network."
    return _REASONS.get(getattr(error, "errno", 0), fallback)
