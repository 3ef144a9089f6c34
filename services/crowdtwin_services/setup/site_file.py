"""The site file that is being edited, and the plans that wait to be saved beside it."""

import hashlib
import re
import shutil
import threading
from pathlib import Path
from typing import Any

from crowdtwin.atomic import atomic_path
from crowdtwin.errors import InputError
from crowdtwin.site import underlay
from crowdtwin.site.editing.keys import editable_keys
from crowdtwin.site.editing.writing import inline
from crowdtwin.site.loading import MAX_BYTES, section_at
from crowdtwin.site.section import in_folder
from crowdtwin.site.site import Site
from crowdtwin.text import decode, read_bytes

NEW_FILE = "version: 1\n"


class ChangedMeanwhileError(InputError):
    """Someone else has saved the file since the page read it."""


class SiteFile:
    """It need not exist yet. Raises `InputError` for one that is no YAML."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        self._plans: dict[str, bytes] = {}
        try:
            editable_keys(self.read()[0])
        except InputError as error:
            raise InputError(error.problem, file=path, place=error.place) from None

    def read(self) -> tuple[str, str]:
        """Its text, and an edition that any change to it alters. That is empty for no file."""
        if not self.path.exists():
            return NEW_FILE, ""
        content = read_bytes(self.path, limit=MAX_BYTES)
        return decode(content)[0], hashlib.sha256(content).hexdigest()

    def site(self, keys: dict[str, Any]) -> Site:
        """What the file would give with these keys. Errors name no folder."""
        try:
            return section_at(Site, inline(self._without_new_plans(keys)), self.path)
        except InputError as error:
            other = None if error.file == self.path else error.file
            raise InputError(error.problem, file=other, place=error.place) from None

    def save(self, text: str, edition: str | None) -> str:
        """Write a valid site in UTF-8, if the file is still of that `edition`. Returns its own."""
        self.site(editable_keys(text))
        with self._lock:
            if edition not in (None, self.read()[1]):
                raise ChangedMeanwhileError("The file has been changed since it was opened here.")
            for name in [name for name in self._plans if name in text]:
                with atomic_path(self.path.parent / name) as scratch:
                    scratch.write_bytes(self._plans[name])
                del self._plans[name]
            target = self.path.resolve()
            before = target.read_bytes() if target.exists() else b""
            with atomic_path(target) as scratch:
                if target.exists():
                    shutil.copymode(target, scratch)
                scratch.write_text(text, "utf-8", newline="\r\n" if b"\r\n" in before else "\n")
            return self.read()[1]

    def add_plan(self, name: str, content: bytes) -> str:
        """Hold a plan until the site is saved. Returns a name that overwrites no other file."""
        given = Path(re.sub(r"[^\w.-]+", "-", name).strip(".-")[-80:] or "plan")
        suffix = ".pdf" if b"%PDF-" in content[:1024] else given.suffix.lower()
        suffix = (
            suffix
            if suffix in (".pdf", ".jpg", ".jpeg", ".webp", ".tif", ".tiff", ".bmp")
            else ".png"
        )
        for number in range(1, 1000):
            free = f"{given.stem}{f'-{number}' * (number > 1)}{suffix}"
            if (path := self.path.parent / free).is_file() and path.read_bytes() == content:
                return free
            if not path.exists() and self._plans.setdefault(free, content) == content:
                return free
        raise InputError("there are too many plans of this name. Rename it.")

    def plan(self, name: str) -> bytes:
        """One that is held, or a file that the site names."""
        path = in_folder(self.path.parent, name)
        return self._plans.get(name) or read_bytes(path, limit=underlay.MAX_BYTES)

    def _without_new_plans(self, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {
            key: self._without_new_plans(item)
            for key, item in value.items()
            if not (
                key == "underlay" and isinstance(item, dict) and item.get("file") in self._plans
            )
        }
