"""A language's message catalogue: a JSON file from English templates to their translations."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from string import Formatter

from crowdtwin.errors import InputError
from crowdtwin.text import decode, read_bytes

VERSION = 1
ENGLISH = "en"
FOLDER = "CROWDTWIN_LANGUAGES"
"""The variable that names a folder of further catalogues."""

SHIPPED = Path(__file__).with_name("catalogues")
MAX_BYTES = 5_000_000

_CODE = re.compile(r"[a-z]{2,3}(-[a-z0-9]{2,8})*")


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Whatever it lacks stays English."""

    code: str
    name: str
    """In the language itself."""

    notice: str = ""
    """Who or what made the translation. It is shown wherever the language is."""

    messages: Mapping[str, str] = field(default_factory=dict)
    stored: Mapping[str, str] = field(default_factory=dict)
    """Texts that the log holds in English, and that are translated when they are read."""


def catalogues() -> Mapping[str, Catalogue]:
    """Every language, by its code. A user's file takes the place of a shipped one."""
    return _read_all(os.environ.get(FOLDER, ""))


def language_code(given: str) -> str:
    """The code of a known language, such as "zh" for "zh_CN". Raises `InputError` for another."""
    code = given.strip().lower().replace("_", "-")
    for candidate in (code, code.partition("-")[0]):
        if candidate in catalogues():
            return candidate
    raise InputError(
        f"there is no language {given[:40]!r}. Choose from: {', '.join(catalogues())}, or put its "
        f"catalogue in the folder that {FOLDER} names."
    )


def placeholders(template: str) -> set[tuple[str, str]]:
    """The name and the format of each `{name:format}`."""
    fields = Formatter().parse(template)
    return {
        (name + (f"!{to}" if to else ""), form or "")
        for _, name, form, to in fields
        if name is not None
    }


def read_catalogue(path: Path) -> Catalogue:
    """The file's name is the language's code."""
    code = path.stem.lower().replace("_", "-")
    if not _CODE.fullmatch(code):
        raise InputError("name this file by its language's code, such as fr.json.", file=path)
    try:
        content = json.loads(decode(read_bytes(path, limit=MAX_BYTES))[0])
    except json.JSONDecodeError as error:
        problem = f"this is not JSON ({error.msg}). Check the quotes and commas."
        raise InputError(problem, file=path, place=f"line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise InputError(
            "this is not JSON that can be read. Give a catalogue.", file=path
        ) from None
    if not isinstance(content, dict) or content.get("version") != VERSION:
        raise InputError(f'a catalogue is an object with "version": {VERSION}.', file=path)
    if unknown := sorted({*content} - {"version", "name", "notice", "messages", "stored"}):
        problem = "this key is not known. Use name, notice, messages and stored."
        raise InputError(problem, file=path, place=unknown[0][:40])
    parts = (_checked(content.get(part, {}), path, part) for part in ("messages", "stored"))
    return Catalogue(
        code, str(content.get("name") or code), str(content.get("notice") or ""), *parts
    )


def _checked(entries: object, path: Path, part: str) -> dict[str, str]:
    if not isinstance(entries, dict):
        raise InputError("give an object from English to the translation.", file=path, place=part)
    done = {english: text for english, text in entries.items() if text}
    for english, text in done.items():
        try:
            fits = isinstance(text, str) and placeholders(text) == placeholders(english)
        except ValueError:
            fits = False
        if not fits:
            problem = "the translation must be a text with the same {placeholders} as the English."
            raise InputError(problem, file=path, place=repr(english[:80]))
    return done


@cache
def _read_all(folder: str) -> dict[str, Catalogue]:
    if folder and not Path(folder).is_dir():
        raise InputError("this is no folder. Name the one that holds the catalogues.", place=FOLDER)
    files = [*sorted(SHIPPED.iterdir()), *(sorted(Path(folder).iterdir()) if folder else ())]
    found = (read_catalogue(file) for file in files if file.suffix.lower() == ".json")
    return {ENGLISH: Catalogue(ENGLISH, "English")} | {each.code: each for each in found}
