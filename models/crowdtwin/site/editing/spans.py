"""Where each value of a YAML text stands in it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml


@dataclass
class Span:
    """A scalar, an alias, a list or a mapping, from one index of the text up to another."""

    start: int
    end: int
    event: Any
    entries: list["Entry"] = field(default_factory=list)

    @property
    def is_flow(self) -> bool:
        """Whether it is a list or a mapping in brackets."""
        return bool(getattr(self.event, "flow_style", False))

    def walk(self) -> Iterator["Span"]:
        """Itself, and all keys and values within it."""
        yield self
        for entry in self.entries:
            yield from (entry.key,) if entry.key else ()
            yield from entry.value.walk()


@dataclass
class Entry:
    """One key and its value, or one item of a list."""

    key: Span | None
    value: Span
    start: int
    """Of its key or its dash."""


def spans_of(text: str) -> Span | None:
    """Of a text that `parse_yaml` reads. None if it is empty."""
    events = iter(yaml.parse(text.replace("\u00a0", " "), Loader=yaml.SafeLoader))
    found = (_span(e, events, text) for e in events if isinstance(e, yaml.NodeEvent))
    return next((span for span in found if span.end > span.start), None)


def _span(event: Any, events: Iterator[Any], text: str) -> Span:
    start = event.start_mark.index
    if not isinstance(event, yaml.CollectionStartEvent):
        # A folded scalar runs on to the start of the next key.
        return Span(start, start + len(text[start : event.end_mark.index].rstrip()), event)
    span = Span(start, start, event)
    while not isinstance(inner := next(events), yaml.CollectionEndEvent):
        first = _span(inner, events, text)
        if isinstance(event, yaml.MappingStartEvent):
            span.entries.append(Entry(first, _span(next(events), events, text), first.start))
        else:
            dash = first.start if span.is_flow else text.rfind("-", 0, first.start)
            span.entries.append(Entry(None, first, dash))
    last: Any = inner
    span.end = last.end_mark.index if span.is_flow else span.entries[-1].value.end
    return span
