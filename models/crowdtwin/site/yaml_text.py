"""YAML as plain values, with limits, and with errors that never quote the text.

The values are built from PyYAML's events rather than by its constructors. Those follow YAML 1.1,
where an exit named `no` is false and `010` is 8; they let a second key overwrite the first; and
they put no bound on what aliases expand to.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from crowdtwin.errors import InputError

MAX_VALUES = 2_000_000
"""Values after aliases are expanded; long text counts one for every ten characters."""

MAX_DEPTH = 30

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_WHOLE = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
_DECIMAL = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?(0,[0-9]+|[0-9]+,([0-9]{1,2}|[0-9]{4,}))")
"""1,5 is a number; 1,500 could be two different ones, and stays text."""


def parse_yaml(text: str) -> Any:
    """The one document in `text`, as dictionaries with text keys, lists and scalars."""
    return parse_with_anchors(text)[0]


def parse_with_anchors(text: str) -> tuple[Any, dict[str, Any]]:
    """`parse_yaml`, and the value of each `&anchor`."""
    # Text copied from a web page is indented with no-break spaces.
    text = text.replace("\u00a0", " ")
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        builder = _Builder(iter(events))
        return builder.document(), {name: value for name, (value, _) in builder.anchors.items()}
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(
            "this is not a text file: it holds control characters. Save it as plain UTF-8 text."
        ) from None


class _Builder:
    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self._events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self._size = 0

    def document(self) -> Any:
        content = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), 0)
                if content is not None and value is not None:
                    raise _at(event, "a second document starts here. Keep one site in a file.")
                content = value if content is None else content
        return content

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise _at(event, f"this is nested over {MAX_DEPTH} levels deep. Check the brackets.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise _at(event, "this *alias has no finished &anchor above it. Define it first.")
            value, size = self.anchors[event.anchor]
            self._count(event, size)
            return value
        if event.tag and not re.fullmatch(
            r"tag:yaml.org,2002:(str|int|float|bool|seq|map)", event.tag
        ):
            raise _at(event, "tags that start with ! are not read. Write the plain value.")
        before = self._size
        if isinstance(event, yaml.ScalarEvent):
            self._count(event, 1 + len(event.value) // 10)
            is_text = event.style or (event.tag or "").endswith(":str")
            value = event.value if is_text else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            self._count(event, 1)
            value = [self._value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            self._count(event, 1)
            value = self._mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self._size - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise _at(event, "a key must be a plain name. Check the brackets and colons.")
            key, value = event.value, self._value(next(self._events), depth)
            if key == "<<" and not event.style:
                for part in value if isinstance(value, list) else [value]:
                    if not isinstance(part, dict):
                        raise _at(event, "<< merges keys, and needs an *alias of some.")
                    merged = part | merged
                continue
            if key in own:
                shown = repr(key) if re.fullmatch(r"[\w -]{1,40}", key) else "here"
                raise _at(
                    event, f"the key {shown} is also on line {lines[key]}. Rename or delete one."
                )
            own[key], lines[key] = value, _line(event)
        return merged | own

    def _until(self, end: type[yaml.Event]) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _count(self, event: yaml.Event, size: int) -> None:
        self._size += size
        if self._size > MAX_VALUES:
            raise _at(
                event,
                f"with aliases written out, this holds over {MAX_VALUES:,} values. Simplify it.",
            )


def _scalar(text: str) -> Any:
    number = text.replace("−", "-")
    if _WHOLE.fullmatch(number):
        return int(number)
    if _DECIMAL.fullmatch(number) or _DECIMAL_COMMA.fullmatch(number):
        return float(number.replace(",", "."))
    return _WORDS.get(text.lower(), text)


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1


def _at(event: yaml.Event, problem: str) -> InputError:
    return InputError(problem, place=f"line {_line(event)}")


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> InputError:
    lines = text.split("\n")
    number = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    line, context, problem = lines[number], error.context or "", error.problem or ""
    opened = error.context_mark.line + 1 if error.context_mark else number + 1
    if re.match(r" *\t", line):
        remedy = "Indent with spaces, not tabs."
    elif line.startswith("```"):
        remedy = "Delete the lines of ``` around the text."
    elif "escape" in problem or "hex" in problem:
        remedy = "Put a value that holds backslashes in single quotes."
    elif "quoted" in context:
        remedy = f"Close the quotation that starts on line {opened}."
    elif "flow" in context and "${" in line:
        remedy = "Inside { }, put a value that holds ${...} in quotes."
    elif "flow" in context:
        remedy = f"Check the commas, and close the bracket that opens on line {opened}."
    elif "simple key" in context:
        number, remedy = opened - 1, "Put a colon and a space after the key."
    else:
        remedy = (
            "Check the indentation and the space after each colon, here and one line up, and put "
            "quotes around a value that holds ': ' or starts with a sign such as @, % or *."
        )
    return InputError(f"this is not valid YAML. {remedy}", place=f"line {number + 1}")
