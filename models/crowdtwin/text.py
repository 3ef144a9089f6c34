"""Reading a user's file as text, however their editor or spreadsheet saved it."""

import codecs
import re
import stat
from pathlib import Path

from crowdtwin.errors import InputError

UNICODE = "Unicode"
"""The encoding reported when the bytes themselves settle it; any other name is a guess."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 1 << 20


def read_bytes(path: Path, *, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes. A pipe is read to its end."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder. Name a file in it.", file=path)
        if status.st_size <= limit:
            with path.open("rb") as file:
                content = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit + 1)
            if len(content) <= limit:
                return content
    except (OSError, ValueError) as error:
        raise cannot_read(path, error) from None
    raise InputError(
        f"this file is larger than the limit of {limit / 1e6:,.0f} MB. Split or simplify it.",
        file=path,
    )


def cannot_read(path: Path, error: Exception) -> InputError:
    """The message for a file that the system would not open."""
    if isinstance(error, FileNotFoundError):
        return InputError("there is no such file. Check the path.", file=path)
    reason = getattr(error, "strerror", None) or error
    return InputError(f"this file cannot be read ({reason}). Check the path and rights.", file=path)


def decode(content: bytes) -> tuple[str, str]:
    """Text with `\\n` line ends, and its encoding: `UNICODE`, "GBK" or "Windows-1252"."""
    text, encoding = _decode(content)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), encoding


def to_utf8(content: bytes) -> tuple[bytes, str]:
    """Like `decode`, but as UTF-8, and without copying a large plain file more than needed."""
    if content.isascii() and _wide_codec(content) is None:
        if b"\r" in content:
            content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return content, UNICODE
    text, encoding = decode(content)
    return text.encode(), encoding


def _decode(content: bytes) -> tuple[str, str]:
    if codec := _wide_codec(content):
        return content.decode(codec, errors="replace"), UNICODE
    try:
        return content.decode(), UNICODE
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
    if not content.startswith(codecs.BOM_UTF8) and _looks_chinese(
        content[start : start + _SAMPLE_BYTES]
    ):
        try:
            return content.decode("gb18030"), "GBK"
        except UnicodeDecodeError:
            pass
    # Byte by byte, so that a UTF-8 file with one letter pasted in from elsewhere survives too.
    return content.decode(errors="crowdtwin-windows-1252"), "Windows-1252"


def _wide_codec(content: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero byte beside each Latin letter."""
    for mark, codec in _MARKS:
        if content.startswith(mark):
            return codec
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def _looks_chinese(sample: bytes) -> bool:
    """Hanzi come as pairs of high bytes; accents come alone, or as in "Größe" inside a word."""
    chinese = latin = 0
    for run in re.finditer(rb"[\x80-\xff]+", sample):
        around = sample[max(run.start() - 1, 0) : run.start()] + sample[run.end() : run.end() + 1]
        size = len(run[0])
        letters = size == 2 and min(run[0]) >= 0xC0
        in_word = letters and (
            (min(run[0]) >= 0xDF and re.search(rb"[A-Za-z]", around))
            or re.fullmatch(rb"[A-Za-z]{2}", around)
        )
        if size == 1 or in_word:
            latin += size
        else:
            chinese += size
    return chinese > latin


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("crowdtwin-windows-1252", _as_windows_1252)
