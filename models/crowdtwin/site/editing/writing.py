"""New values as YAML, in the style of the examples."""

import json
import re
from typing import Any

from crowdtwin.site.yaml_text import parse_yaml

WIDTH = 100


def inline(value: Any) -> str:
    """On one line."""
    if isinstance(value, dict):
        return (
            "{" + ", ".join(f"{inline(key)}: {inline(item)}" for key, item in value.items()) + "}"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    if not isinstance(value, str):
        return json.dumps(value)
    if re.fullmatch(r"[^\W\d]([\w ./-]*\w)?", value) and parse_yaml(value) == value:
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in quoted)


def after_colon(value: Any, indent: int) -> str:
    """The value of a key that stands at a column."""
    pad, line = "\n" + " " * (indent + 2), inline(value)
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return "".join(f"{pad}- {inline(item)}" for item in value)
    if isinstance(value, dict) and value and (not indent or len(line) + indent + 20 > WIDTH):
        return "".join(f"{pad}{inline(k)}:{after_colon(v, indent + 2)}" for k, v in value.items())
    return f" {line}"
