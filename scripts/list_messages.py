"""Brings catalogues up to date with the code: `python scripts/list_messages.py [FILE.json]...`

Each gets every template that the code has, with an empty translation for a new one, and loses those
that are gone. A file that does not exist is begun. The default is the shipped catalogues.
"""

import ast
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHIPPED = ROOT / "models" / "crowdtwin" / "languages" / "catalogues"
PARTS = {"say": "messages", "marked": "messages", "stored": "stored"}

_IN_A_SCRIPT = re.compile(r'\bsay\(("(?:[^"\\]|\\.)*")')


def templates() -> dict[str, list[str]]:
    """By the part of a catalogue, in the order of the code."""
    found: dict[str, dict[str, None]] = {"messages": {}, "stored": {}}
    for file in sorted(f for top in ("models", "services") for f in (ROOT / top).rglob("*")):
        if file.suffix in (".py", ".js"):
            source = file.read_text(encoding="utf-8")
            for part, template in (_of_python if file.suffix == ".py" else _of_script)(source):
                found[part][template] = None
    return {part: list(own) for part, own in found.items()}


def _of_python(source: str) -> Iterator[tuple[str, str]]:
    calls = ast.walk(ast.parse(source)) if re.search(r"\b(say|marked|stored)\(", source) else ()
    for node in calls:
        match node:
            case ast.Call(func=ast.Name(id=name), args=[ast.Constant(value=str(template))]):
                yield from [(PARTS[name], template)] if name in PARTS else []


def _of_script(source: str) -> Iterator[tuple[str, str]]:
    return (("messages", json.loads(quoted)) for quoted in _IN_A_SCRIPT.findall(source))


def update(file: Path) -> None:
    """Rewrite one catalogue."""
    content = {"version": 1, "name": file.stem, "notice": ""}
    content |= json.loads(file.read_text(encoding="utf-8-sig")) if file.exists() else {}
    parts = {
        part: {template: content.get(part, {}).get(template, "") for template in own}
        for part, own in templates().items()
    }
    text = json.dumps(content | parts, ensure_ascii=False, indent=1)
    file.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    for catalogue in map(Path, sys.argv[1:] or SHIPPED.glob("*.json")):
        update(catalogue)
