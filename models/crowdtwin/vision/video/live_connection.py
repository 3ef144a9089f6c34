"""One connection to a live camera: its frames on our clock, or the reason why there are none."""

import errno
import socket
import sys
import time
from collections.abc import Iterator
from functools import partial
from urllib.parse import urlsplit

import av
from av.container import InputContainer

from crowdtwin.errors import UnavailableError
from crowdtwin.site.sources import Source
from crowdtwin.vision.video.files import Frame, upright
from crowdtwin.vision.video.wall_clock import now

TIMEOUT = 3.0
"""Seconds of silence after which a connection is given up."""

SLOW_START = 20.0
"""Seconds that an RTSP server which does answer may take to start its stream. Recorders and relays
start theirs on demand."""

RTSP_PORT = 554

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


def live_frames(source: Source) -> Iterator[Frame]:
    """The frames of one connection, stamped in seconds since 1970.

    Ends with an `UnavailableError` that says what happened, and never holds a password.
    """
    heard = now()
    try:
        with _connect(source) as container:
            if not container.streams.video:
                raise UnavailableError(f"{source} sends no video. Check the stream's path.")
            if _is_one_picture(container):
                raise UnavailableError(
                    f"{source} sends a single picture. Give the address of the camera's stream."
                )
            clock, keyframes = _CameraClock(container), 0
            for number, frame in enumerate(_whole_frames(container, source)):
                t, heard = clock.time_of(frame), now()
                if now() - t > BACKLOG:
                    raise UnavailableError(
                        f"{source} runs over {BACKLOG:.0f} s behind. "
                        "If this recurs, lower the stream's resolution or frame rate."
                    )
                keyframes += frame.key_frame
                yield Frame(number, t, partial(upright, frame), keyframes)
    except (av.HTTPUnauthorizedError, av.HTTPForbiddenError):
        raise LoginRefusedError(f"{source} refuses the login. Check user and password.") from None
    except (av.FFmpegError, OSError, ValueError) as error:
        # FFmpeg's own message holds the whole address, and has other names for a timeout.
        vague = isinstance(error, av.InvalidDataError | PermissionError)
        timed_out = vague and now() - heard >= TIMEOUT
        raise UnavailableError(f"{source} {_NO_ANSWER if timed_out else _reason(error)}") from None
    raise UnavailableError(f"{source} ended the stream. Check that the camera is running.")


def _connect(source: Source) -> InputContainer:
    address, form, patience = source.address, None, TIMEOUT
    # Without these, FFmpeg studies the stream for 5 s before it gives the first frame.
    options = {"analyzeduration": "100000", "fpsprobesize": "0"}
    if source.kind == "device":
        form = "avfoundation" if sys.platform == "darwin" else "video4linux2"
        if form == "video4linux2" and address.isdecimal():
            address = f"/dev/video{address}"
    elif address.startswith("rtsp"):
        patience = SLOW_START if _answers_rtsp(address) else TIMEOUT
        # Over UDP, lost packets smear the picture.
        options |= {"rtsp_flags": "prefer_tcp", "allowed_media_types": "video"}
        options["timeout"] = str(round(patience * 1e6))

    def attempt(form: str | None) -> InputContainer:
        timeout = patience, TIMEOUT
        container = av.open(
            address, "r", format=form, options=options, timeout=timeout, metadata_errors="ignore"
        )
        if "jpeg" in container.format.name and not container.streams.video[0].width:
            container.close()
            raise av.InvalidDataError(errno.EINVAL, "no picture")
        return container

    began = now()
    try:
        return attempt(form)
    except av.InvalidDataError:
        if not address.startswith("http") or now() - began >= TIMEOUT:
            raise
    # Some cameras frame their JPEGs against the standard. This reader skips what lies between.
    return attempt("mjpeg")


def _is_one_picture(container: InputContainer) -> bool:
    return container.format.name.endswith(("_pipe", "image2")) and (container.size or 0) > 0


def _answers_rtsp(address: str) -> bool:
    """Whether the server is awake. Waiting long for one that is not would delay its return."""
    url = urlsplit(address)
    if url.scheme != "rtsp":
        return False
    try:
        with socket.create_connection((url.hostname, url.port or RTSP_PORT), TIMEOUT / 3) as server:
            server.sendall(b"OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n")
            return bool(server.recv(4096))
    except OSError:
        return False


def _whole_frames(container: InputContainer, source: Source) -> Iterator[av.VideoFrame]:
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


class _CameraClock:
    """Puts a camera's timestamps on our clock, by the frame that reached us the soonest."""

    def __init__(self, container: InputContainer) -> None:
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
