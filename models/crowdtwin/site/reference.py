"""The manual's tables of site keys, and the schema file, written from the code.

After changing a key or its docstring: python -m crowdtwin.site.reference docs
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from crowdtwin.site.schema import Schema, site_schema

MARK = "<!-- The rest of this page is written by: python -m crowdtwin.site.reference docs -->"

_WORDS = {
    "string": "text",
    "number": "number",
    "integer": "whole number",
    "boolean": "true or false",
}
_LIMITS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}


def current_files(docs: Path) -> dict[Path, str]:
    """What the schema file and the page in the folder `docs` should hold."""
    schema, page = site_schema(), docs / "start" / "site-file.md"
    prose = page.read_text(encoding="utf-8").partition(MARK)[0]
    tables = "\n".join(_tables(schema, "", schema["$defs"], set()))
    return {
        docs / "site.schema.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n",
        page: f"{prose}{MARK}\n\n{tables}",
    }


def _tables(section: Schema, place: str, known: Schema, done: set[str]) -> Iterator[str]:
    """A table for this section, then one for each kind of section in it."""
    lines = [f"### `{place}`" if place else "### Top level", ""]
    if place:
        lines += [section.get("description", "").partition("\n\n")[0].replace("\n", " "), ""]
    lines += ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
    for key, field in section["properties"].items():
        default = f"`{json.dumps(field['default'])}`".replace('"', "") if "default" in field else ""
        default = "required" if key in section.get("required", ()) else default
        meaning = field.get("description", "").replace("|", r"\|")
        lines.append(f"| `{key}` | {_kind(field, known)} | {default} | {meaning} |")
    yield "\n".join(lines) + "\n"
    for key, field in section["properties"].items():
        for name, inner in _sections(field, f"{place}.{key}".lstrip(".")):
            if name not in done and known[name].get("properties"):
                done.add(name)
                yield from _tables(known[name], inner, known, done)


def _sections(field: Schema, place: str) -> Iterator[tuple[str, str]]:
    if "$ref" in field:
        yield field["$ref"].rpartition("/")[2], place
    for form in field.get("anyOf", ()):
        yield from _sections(form, place)
    for key, inner in field.get("properties", {}).items():
        yield from _sections(inner, f"{place}.{key}")
    for key, step in (("items", "N"), ("additionalProperties", "NAME")):
        if isinstance(field.get(key), dict):
            yield from _sections(field[key], f"{place}.{step}")


def _kind(field: Schema, known: Schema) -> str:
    if "$ref" in field:
        target = known[field["$ref"].rpartition("/")[2]]
        return "keys" if "properties" in target else _kind(target, known)
    if "anyOf" in field:
        forms = " or ".join(dict.fromkeys(_kind(form, known) for form in field["anyOf"]))
        return forms.replace("text or list of [a, b]", "shape")
    if "enum" in field or "const" in field:
        return ", ".join(f"`{choice}`" for choice in field.get("enum", [field.get("const")]))
    if "prefixItems" in field:
        return f"[{', '.join('abcdefgh'[: len(field['prefixItems'])])}]"
    if field.get("type") == "array":
        return f"list of {_kind(field['items'], known)}"
    if field.get("type") == "object":
        each = field.get("additionalProperties")
        return f"name: {_kind(each, known) if isinstance(each, dict) else 'keys'}"
    limits = [f"{sign} {field[key]:,.10g}" for key, sign in _LIMITS.items() if key in field]
    return f"{_WORDS.get(field.get('type', ''), 'text')} {', '.join(limits)}".strip()


if __name__ == "__main__":
    for path, text in current_files(Path(sys.argv[1])).items():
        path.write_text(text, encoding="utf-8")
