"""Reading a site file."""

import logging
import unicodedata
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from crowdtwin.errors import InputError
from crowdtwin.site.problems import explain
from crowdtwin.site.section import Section, plain_key
from crowdtwin.site.yaml_text import parse_yaml
from crowdtwin.text import UNICODE, decode, read_bytes

VERSION = 1
MAX_BYTES = 20_000_000

S = TypeVar("S", bound=Section)
log = logging.getLogger(__name__)


def load_section(kind: type[S], path: str | PathLike[str]) -> S:
    """The YAML file at `path` as a `kind`, named after the file unless it names itself."""
    file = Path(path)
    text, encoding = decode(read_bytes(file, limit=MAX_BYTES))
    if encoding != UNICODE:
        log.warning("%s: read as %s. If names look wrong, save it as UTF-8.", file, encoding)
    return section_at(kind, text, file)


def section_at(kind: type[S], text: str, file: Path) -> S:
    """The `kind` that a file would give if it held this text."""
    try:
        content = _content(text)
        if not any(plain_key(key) == "name" and content[key] is not None for key in content):
            content = {k: v for k, v in content.items() if plain_key(k) != "name"}
            content["name"] = unicodedata.normalize("NFC", file.stem)
        return _validated(kind, content, file.absolute().parent)
    except InputError as error:
        raise InputError(error.problem, file=error.file or file, place=error.place) from None


def read_keys(path: Path) -> dict[str, Any]:
    """The keys and values of a YAML file, unchecked."""
    return _content(decode(read_bytes(path, limit=MAX_BYTES))[0])


def parse_section(kind: type[S], text: str) -> S:
    """YAML or JSON `text` as a `kind`. It may come from anyone: every file it names is refused."""
    if len(text) > MAX_BYTES:
        raise InputError(f"this is longer than {MAX_BYTES / 1e6:.0f} MB. Simplify it.")
    return _validated(kind, _content(text), None)


def _content(text: str) -> dict[str, Any]:
    content = parse_yaml(unicodedata.normalize("NFC", text))
    if not isinstance(content, dict):
        found = "this is empty" if content is None else "this does not hold keys and values"
        raise InputError(
            f"{found}. A site file needs at least a floor, as in `floor: plan.dxf` or "
            "`floor: [[0, 0], [10, 0], [10, 5], [0, 5]]`."
        )
    # First of all, since a newer file's keys would otherwise be called mistakes.
    for key in [key for key in content if plain_key(key) == "version"]:
        content[key] = _version(content[key])
    return content


def _version(given: Any) -> int:
    try:
        number = VERSION if given is None else float(given)
    except (TypeError, ValueError):
        number = 0
    if number > VERSION:
        raise InputError(
            f"this site file has version {number:g}, and this crowdtwin reads version {VERSION}. "
            "Update crowdtwin.",
            place="version",
        )
    if number != VERSION:
        raise InputError(f"this is not a known version. Write {VERSION}.", place="version")
    return VERSION


def _validated(kind: type[S], content: dict[str, Any], folder: Path | None) -> S:
    try:
        return kind.model_validate(content, context={"folder": folder})
    except ValidationError as error:
        problem = explain(error, content)
    # Raised out here so that it carries no link to pydantic's error, which holds the input.
    raise problem
