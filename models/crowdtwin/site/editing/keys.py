"""A site file's keys as an editor works on them."""

from typing import Any

from crowdtwin.errors import InputError
from crowdtwin.site.section import plain_key
from crowdtwin.site.yaml_text import parse_yaml

NAMED = frozenset(
    {
        *("levels", "connectors", "gates", "doors", "exits", "entrances", "zones", "lines"),
        *("slow_areas", "profiles", "timetables", "upstream", "cameras", "signs"),
    }
)
"""The keys at the top whose own keys are the user's names."""

OPAQUE = frozenset({"models", "destinations", "profile", "report", "levels"})
"""Inside these are names or settings that no editor touches."""


def editable_keys(text: str) -> dict[str, Any]:
    """With each key spelt as the manual does, and without those that have no value."""
    content = parse_yaml(text)
    if not isinstance(content, dict | None):
        raise InputError("this does not hold keys and values, as a site file does.")
    return {
        plain_key(key): {name: _plain(part) for name, part in value.items()}
        if plain_key(key) in NAMED and isinstance(value, dict)
        else _plain({key: value})[plain_key(key)]
        for key, value in (content or {}).items()
        if value is not None
    }


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        plain_key(key): item if plain_key(key) in OPAQUE else _plain(item)
        for key, item in value.items()
        if item is not None
    }
