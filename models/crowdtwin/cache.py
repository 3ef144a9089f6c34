"""The user's cache: public files that are fetched once and checked by SHA-256."""

import hashlib
import http.client
import os
import shutil
import urllib.request
from pathlib import Path

import platformdirs

from crowdtwin.atomic import atomic_path
from crowdtwin.errors import UnavailableError

TIMEOUT = 15.0
"""Seconds without an answer after which a download is given up."""


def cache_folder() -> Path:
    """`CROWDTWIN_CACHE`, or the platform's cache folder for this user."""
    return Path(os.environ.get("CROWDTWIN_CACHE") or platformdirs.user_cache_dir("crowdtwin"))


def has_checksum(path: Path, sha256: str) -> bool:
    """Whether the file exists and has this SHA-256."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == sha256


def fetch(url: str, path: Path) -> None:
    """Write what `url` holds to a file, unchecked."""
    try:
        with urllib.request.urlopen(url, timeout=TIMEOUT) as reply, path.open("wb") as file:
            shutil.copyfileobj(reply, file)
    except (OSError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise UnavailableError(f"{url} cannot be downloaded ({reason}).") from error


def download(url: str, target: Path, *, sha256: str) -> Path:
    """Fetch `url` to `target`, unless a file with the right checksum is already there."""
    if has_checksum(target, sha256):
        return target
    with atomic_path(target) as scratch:
        fetch(url, scratch)
        if not has_checksum(scratch, sha256):
            raise UnavailableError(f"{url} did not have the expected SHA-256.")
    return target
