"""Where a camera's frames or tracks come from, and keeping its password out of sight."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import quote

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from crowdtwin.errors import InputError
from crowdtwin.site.section import beside

Kind = Literal["stream", "device", "video", "images", "tracks", "push"]

SAMPLE, GATE_SAMPLE = SAMPLES = "sample:pets", "sample:gate"
PUSH = "push"
SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "udp", "tcp")
UNOFFERED_SCHEMES = ("srt",)
"""These open only with a build of FFmpeg other than the one that PyAV's wheels hold."""

TRACK_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".pp", ".trc", ".ndjson", ".xml", ".gz"),
    *(".parquet", ".sqlite", ".sqlite3", ".db", ".h5", ".hdf5"),
)

VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_URL = re.compile(r"([A-Za-z][\w+.-]*)://(.*)", re.DOTALL)
_ANY_SCHEME = "|".join(SCHEMES + UNOFFERED_SCHEMES)
_BROKEN_URL = re.compile(rf"""(?i)["']?({_ANY_SCHEME})[:;/]+[^/]*[:@]|[^/\\:]+:[^/\\].*@""")
_NOT_A_URL = "this is not a whole address. Write it as rtsp://user:password@host/path."
_HOST_AND_PATH = re.compile(r"([\w.-]+|(localhost|[\w-]+\.[\w.-]+|\[[\w:]+\]):\d+)[/?]")


@dataclass(frozen=True)
class Source:
    """A camera's `source`. As text it never shows a user name, a password or a URL's path.

    `${NAME}` is filled in from the environment when the source is opened, so only the process that
    reads the camera needs its secrets.
    """

    written: str = field(repr=False)
    folder: Path = Path()
    ca_file: str | None = None
    rate: float | None = None
    """The camera's keys of these names, which say how a live source is to be opened."""

    @property
    def kind(self) -> Kind:
        """What sort of source this is. One that is all in an unset variable counts as a stream."""
        text = self._known()
        if text == PUSH:
            return "push"
        if _URL.match(text) or VARIABLE.fullmatch(text):
            return "stream"
        if text.isdecimal() or text.startswith("/dev/v"):
            return "device"
        if text.lower().endswith(TRACK_SUFFIXES):
            return "tracks"
        return "images" if os.path.isdir(self._beside_site(text)) else "video"  # noqa: PTH112

    @property
    def is_recording(self) -> bool:
        """Whether it has a start and an end."""
        return self.kind in ("video", "images", "tracks")

    @property
    def path(self) -> Path:
        """The file or folder of a recording."""
        if _BROKEN_URL.match(text := _filled(self.written)):
            raise InputError(_NOT_A_URL)
        return self._beside_site(text)

    @property
    def address(self) -> str:
        """What to open for a stream or device, with its secrets. Never show this."""
        address = with_secrets(self.written)
        if url := _URL.match(address):
            _check_scheme(url[1])
        return address

    @property
    def ca_path(self) -> Path | None:
        """The certificates by which the camera is verified."""
        return self._beside_site(_filled(self.ca_file)) if self.ca_file else None

    def is_same_file(self, other: "Source") -> bool:
        """Whether both name one recording that exists."""
        try:
            return self.is_recording and self.path.samefile(other.path)
        except (OSError, InputError):
            return False

    def __str__(self) -> str:
        if not (url := _URL.match(self.written)):
            in_a_file = self.is_recording and not self.written.startswith((*SAMPLES, "${"))
            return str(self._beside_site(self.written)) if in_a_file else self.written
        place = _split_login(url[2])[1]
        host = re.split(r"[/?#]", place)[0]
        plain = re.fullmatch(r"([\w.${}-]+|\[[\w:]+\])(:(\d+|\$\{\w+\}))?", host)
        return f"{url[1]}://{host if plain and '@' not in place else '...'}"

    def _known(self) -> str:
        return VARIABLE.sub(lambda name: os.environ.get(name[1], name[0]), self.written)

    def _beside_site(self, text: str) -> Path:
        return self.folder / os.path.expanduser(text)  # noqa: PTH111


def parse_source(value: Any, info: ValidationInfo) -> Source:
    """The source that the site file means by a text or a device number."""
    if isinstance(value, Source):
        return value
    if isinstance(value, bool) or not isinstance(value, str | int | Path) or not str(value).strip():
        raise ValueError(
            "this is not a source. Give a stream's URL, a video, a folder of images, "
            f"a tracks file, a device number or '{PUSH}'."
        )
    text = str(value).strip().removeprefix("file://")
    if text.startswith("sample:") and text not in SAMPLES:
        raise ValueError(f"there is no such sample. Choose from: {', '.join(SAMPLES)}.")
    if url := _URL.match(text):
        try:
            _check_scheme(url[1])
        except InputError as error:
            raise ValueError(error.problem) from None
        return Source(text, Path((info.context or {}).get("folder") or "").absolute())
    if text in (*SAMPLES, PUSH):
        return Source(text)
    folder = beside(info, ".").absolute()
    if _BROKEN_URL.match(text):
        raise ValueError(_NOT_A_URL)
    return Source(str(beside(info, text).absolute()) if "\\" in text else text, folder)


SourceField = Annotated[
    Source,
    PlainValidator(parse_source, json_schema_input_type=str | int),
    PlainSerializer(str, return_type=str),
]


def with_secrets(written: str) -> str:
    """An address with each `${NAME}` filled in, and its login escaped."""
    written = written if _URL.match(written) else _filled(written)
    if not (url := _URL.match(written)):
        return written
    login, place = _split_login(url[2])
    user, colon, password = login.partition(":")
    login = f"{_escaped(user)}{colon}{_escaped(password)}@" if login else ""
    return f"{url[1].lower()}://{login}{_filled(place)}"


def _check_scheme(scheme: str) -> None:
    if scheme.lower() not in SCHEMES + UNOFFERED_SCHEMES:
        raise InputError(f"{scheme}:// is not a kind of stream. Use one of {', '.join(SCHEMES)}.")


def _split_login(rest: str) -> tuple[str, str]:
    # A password may hold "@" and "/", so the login runs to the last "@", unless a host came first.
    if _HOST_AND_PATH.match(rest):
        return "", rest
    login, _, place = rest.rpartition("@")
    return login, place


def _escaped(text: str) -> str:
    # Typed text may be percent-encoded already. A variable's value is always taken as it is.
    parts = VARIABLE.split(text)
    encoded = not re.search(r"%(?![0-9A-Fa-f]{2})", text)
    parts[::2] = [quote(typed, safe="%" if encoded else "") for typed in parts[::2]]
    parts[1::2] = [quote(_variable(name), safe="") for name in parts[1::2]]
    return "".join(parts)


def _filled(text: str) -> str:
    return VARIABLE.sub(lambda name: _variable(name[1]), text)


def _variable(name: str) -> str:
    if name not in os.environ:
        raise InputError(f"the environment variable {name} is not set. Set it and start again.")
    return os.environ[name]
