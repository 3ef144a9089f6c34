"""Writing a file so that a reader, or a crash, sees all of it or none."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from crowdtwin.errors import InputError


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    target = Path(path)
    scratch = target.with_name(f".{target.stem}.{secrets.token_hex(4)}{target.suffix}")
    try:
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            scratch.touch(exist_ok=False)
        except OSError as error:
            raise _cannot_write(target, error) from error
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(target)
        except OSError as error:
            raise _cannot_write(target, error) from error
    finally:
        if scratch.is_file():
            scratch.unlink()


def _cannot_write(target: Path, error: OSError) -> InputError:
    return InputError(
        f"this file cannot be written ({error.strerror or error}). Choose another place.",
        file=target,
    )
