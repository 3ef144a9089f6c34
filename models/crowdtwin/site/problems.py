"""Pydantic's findings as one message with the key and the remedy, and with no secret in it."""

import difflib
import re
from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from crowdtwin.errors import InputError
from crowdtwin.site.section import BadKey, plain_key

_NUMBER = "is not a number. Write one like 1.5, with no unit or thousands separator."
_WHOLE = "is not a whole number. Write one like 300, with no thousands separator."
_FLAG = "is neither true nor false. Write one of the two."
_LIST = "is not a list. Write [a, b], or start each item on a new line with '- '."
_PROBLEMS = {
    "float_type": _NUMBER,
    "float_parsing": _NUMBER,
    "finite_number": "is not a finite number. Write one like 1.5.",
    "int_type": _WHOLE,
    "int_parsing": _WHOLE,
    "int_from_float": _WHOLE,
    "bool_type": _FLAG,
    "bool_parsing": _FLAG,
    "string_type": "is not text. Put it in quotes.",
    "list_type": _LIST,
    "tuple_type": _LIST,
    "dict_type": "should hold names, each with its settings. Indent `name: {{...}}` below.",
    "model_type": "should hold keys and values. Write {{key: value}}, or indent them below.",
    "greater_than": "is too small. Give a number above {gt}.",
    "greater_than_equal": "is too small. Give {ge} or more.",
    "less_than": "is too large. Give a number below {lt}.",
    "less_than_equal": "is too large. Give {le} or less.",
    "too_short": "has too few items. Give {min_length} or more.",
    "too_long": "has too many items. Give at most {max_length}, and write decimals with a point.",
    "string_too_short": "is too short. Give {min_length} or more characters.",
    "string_too_long": "is too long. Give at most {max_length} characters.",
    "literal_error": "is not one of the choices. Write {expected}.",
}
_ADDRESS = re.compile(r"\w+://.*@\S*|\w+://\S*\?\S*")


def explain(error: ValidationError, content: dict[str, Any]) -> InputError:
    """The first problem in `content`."""
    found = [(details, _keys(details, content)) for details in error.errors(include_url=False)]
    # A value that may take several forms fails once for each; the deepest is what was meant.
    first = found[0][1]
    details, keys = max(
        (finding for finding in found if finding[1][: len(first)] == first),
        key=lambda finding: (len(finding[1]), finding[0]["type"] == "value_error"),
    )
    cause = details.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        keys = [*keys, cause.key]
    problem = str(cause) if cause else _problem(details, secret="cameras" in keys[:1])
    place = ".".join("(an address)" if re.search("://|:.*@", key) else key[:60] for key in keys)
    return InputError(_ADDRESS.sub("(an address)", problem), place=place or None)


def _keys(details: ErrorDetails, content: Any) -> list[str]:
    """The way to the value, without the names that pydantic gives to the forms of a union."""
    keys = []
    part: Any
    for part in details["loc"]:
        if isinstance(content, dict):
            content = {plain_key(key): value for key, value in content.items()} | content
        if (isinstance(content, dict) and part in content) or (
            isinstance(content, list) and isinstance(part, int) and part < len(content)
        ):
            keys.append(str(part))
            content = content[part]
    if details["type"] == "missing" and isinstance(last := details["loc"][-1], str):
        return keys if keys[-1:] == [last] else [*keys, last]
    return keys


def _problem(details: ErrorDetails, *, secret: bool) -> str:
    kind, value, context = details["type"], details["input"], details.get("ctx", {})
    if kind == "missing":
        if isinstance(details["loc"][-1], int):
            return "this list is too short. Give all its values, as in [x, y]."
        return "this key is missing. Add it."
    shown = not secret and isinstance(value, str | int | float) and len(str(value)) <= 40
    subject = repr(value) if shown and not re.search("[:@]", str(value)) else "this"
    if kind == "literal_error" and (near := _nearest(value, context["expected"])):
        return f"{subject} is not one of the choices. Did you mean {near[0]!r}?"
    if kind in _PROBLEMS:
        limits = {k: f"{v:,.10g}" if isinstance(v, float) else v for k, v in context.items()}
        return f"{subject} {_PROBLEMS[kind].format(**limits)}"
    return (
        f"{subject} is not accepted ({details['msg']}). See docs/start/site-file.md for this key."
    )


def _nearest(value: Any, expected: str) -> Sequence[str]:
    return difflib.get_close_matches(str(value).lower(), re.findall(r"'(.*?)'", expected), n=1)
