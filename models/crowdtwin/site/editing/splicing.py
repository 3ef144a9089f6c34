"""A site file's text with other keys, by replacing only the spans of the values that differ.

Round-trip YAML libraries write the whole text anew, and change its indentation, quotes and folds.
"""

import json
import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from typing import Any

import yaml

from crowdtwin.errors import InputError
from crowdtwin.site.editing.keys import editable_keys
from crowdtwin.site.editing.spans import Entry, Span, spans_of
from crowdtwin.site.editing.writing import after_colon, inline
from crowdtwin.site.section import plain_key
from crowdtwin.site.yaml_text import parse_with_anchors

Renamed = Mapping[str, Mapping[str, str]]
"""For a key such as `zones`, the new name of each part that has one."""


def edited_text(text: str, keys: dict[str, Any], renamed: Renamed | None = None) -> str:
    """A text whose `editable_keys` are `keys`. A comment goes only with a part that is deleted."""
    old, keys = editable_keys(text), editable_keys(inline(keys))
    if old == keys:
        return text
    text += "\n" * bool(text and not text.endswith("\n"))
    if (root := spans_of(text)) is None:
        return text + "".join(f"{inline(k)}:{after_colon(v, 0)}\n" for k, v in keys.items())
    splices = _Splices(text, root, renamed or {})
    splices.change(Entry(None, root, root.start), old, keys, in_flow=False)
    try:
        if editable_keys(edited := splices.applied()) == keys:
            return edited
    except InputError:
        pass
    raise InputError("this change cannot be made without harm to the file. Make it in its text.")


class _Splices:
    def __init__(self, text: str, root: Span, renamed: Renamed) -> None:
        self._text, self._root, self._renamed = text, root, renamed
        self._made: list[tuple[int, int, str]] = []

    def change(self, entry: Entry, old: Any, new: Any, *, in_flow: bool) -> None:
        span = entry.value
        if old == new:
            return
        if isinstance(span.event, yaml.MappingStartEvent) and isinstance(new, dict) and new and old:
            self._change_keys(entry, old, new)
        elif (
            isinstance(span.event, yaml.SequenceStartEvent)
            and isinstance(new, list)
            and new
            and old
        ):
            self._change_items(span, old, new)
        else:
            self._replace(entry, new, in_flow=in_flow)

    def applied(self) -> str:
        anchors, spans = parse_with_anchors(self._text)[1], list(self._root.walk())
        aliases = [span for span in spans if isinstance(span.event, yaml.AliasEvent)]
        changed = {
            s.event.anchor
            for s in spans
            if s.event.anchor and s not in aliases and self._touches(s)
        }
        for alias in [a for a in aliases if a.event.anchor in changed and not self._covers(a)]:
            self._made.append((alias.start, alias.end, inline(anchors[alias.event.anchor])))
        pieces, at = [], 0
        for start, end, new in sorted(self._made, key=lambda splice: splice[:2]):
            pieces += [self._text[at:start], new]
            at = max(at, end)
        return "".join([*pieces, self._text[at:]])

    def _touches(self, span: Span) -> bool:
        end = span.end if span.is_flow or not span.entries else self._line_end(span.end)
        return any(start <= end and span.start <= stop for start, stop, _ in self._made)

    def _covers(self, span: Span) -> bool:
        return any(start <= span.start and span.end <= stop for start, stop, _ in self._made)

    def _change_keys(self, own: Entry, old: dict[str, Any], new: dict[str, Any]) -> None:
        span = own.value
        is_at_top = own.key is not None and any(own is entry for entry in self._root.entries)
        renamed = (
            self._renamed.get(plain_key(own.key.event.value), {}) if own.key and is_at_top else {}
        )
        typed = {entry.key.event.value: entry for entry in span.entries if entry.key}
        entries = {plain_key(k): e for k, e in typed.items() if k not in old} | typed
        kept, added, gone = set(), {}, []
        for name, value in old.items():
            now, entry = renamed.get(name, name), entries.get(name)
            is_kept = now in new and now not in kept and (now == name or name in renamed)
            if entry is None or entry.key is None:
                # It comes from a `<<` merge, and a key of our own overrides that.
                if new.get(name) != value:
                    added[name] = new.get(name)
                kept.add(name)
            elif is_kept and (name in renamed or name not in renamed.values()):
                kept.add(now)
                if now != name:
                    self._made.append((entry.key.start, entry.key.end, inline(now)))
                self.change(entry, value, new[now], in_flow=span.is_flow)
            else:
                gone.append(entry)
        for name in (name for name in new if name not in kept):
            if name in entries and name not in old:
                self._replace(entries[name], new[name], in_flow=span.is_flow)
            else:
                added[name] = new[name]
        column = self._column(span.entries[0].start)
        lines = [
            f"{inline(key)}:{f' {inline(value)}' if span.is_flow else after_colon(value, column)}"
            for key, value in added.items()
        ]
        self._rearrange(span, gone, {len(span.entries): lines})

    def _change_items(self, span: Span, old: list[Any], new: list[Any]) -> None:
        before, after = (
            [json.dumps(item, sort_keys=True) for item in items] for items in (old, new)
        )
        changes = SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
        gone, added = [], {}
        for _, start, stop, first, last in changes:
            paired = min(stop - start, last - first)
            for step in range(paired):
                self.change(
                    span.entries[start + step],
                    old[start + step],
                    new[first + step],
                    in_flow=span.is_flow,
                )
            gone += span.entries[start + paired : stop]
            added[stop] = [
                "- " * (not span.is_flow) + inline(item) for item in new[first + paired : last]
            ]
        self._rearrange(span, gone, added)

    def _rearrange(self, span: Span, gone: Sequence[Entry], added: Mapping[int, list[str]]) -> None:
        """Delete entries, and add others before the entry of an index."""
        entries, pad = span.entries, " " * self._column(span.entries[0].start)
        stays = [not any(entry is each for each in gone) for entry in entries]
        for index, entry in enumerate(entries):
            if stays[index]:
                continue
            if span.is_flow and any(stays[index:]):
                self._overwrite(entry.start, entries[index + 1].start, "")
            elif span.is_flow:
                self._overwrite(
                    entries[index - 1].value.end if index else entry.start, entry.value.end, ""
                )
            elif self._text[entry.start - len(pad) : entry.start].strip():
                self._made.append((entry.start, self._line_end(entry.value.end), ""))
            else:
                self._made.append((entry.start - len(pad), self._line_end(entry.value.end) + 1, ""))
        for index, texts in added.items():
            if not texts:
                continue
            if not span.is_flow:
                at = self._line_end(entries[index - 1].value.end) + 1 if index else entries[0].start
                lines = "".join(f"{pad}{text}\n" if index else f"{text}\n{pad}" for text in texts)
                self._made.append((at, at, lines))
            elif any(stays[index:]):
                at = entries[index].start
                self._made.append((at, at, ", ".join(texts) + ", "))
            else:
                at = entries[-1].value.end
                self._made.append((at, at, ", " * any(stays) + ", ".join(texts)))

    def _replace(self, entry: Entry, new: Any, *, in_flow: bool) -> None:
        span = entry.value
        if entry.key is None:
            self._overwrite(span.start, span.end, inline(new))
            return
        start = self._text.index(":", entry.key.end) + 1
        is_a_line = (
            in_flow or span.is_flow or "#" in self._text[span.end : self._line_end(span.end)]
        )
        text = f" {inline(new)}" if is_a_line else after_colon(new, self._column(entry.start))
        self._overwrite(start, max(span.end, start), text)

    def _overwrite(self, start: int, end: int, new: str) -> None:
        """Comments in between are moved to the end of the line."""
        self._made.append((start, end, new))
        if "#" not in self._text[start:end]:
            return
        outside = list(self._text[start:end])
        for span in self._root.walk():
            if isinstance(span.event, yaml.ScalarEvent) and start <= span.start <= span.end <= end:
                outside[span.start - start : span.end - start] = " " * (span.end - span.start)
        if comments := re.findall(r"#.*", "".join(outside)):
            at = self._line_end(end)
            self._made.append((at, at, "  " + "  ".join(comments)))

    def _column(self, index: int) -> int:
        return index - self._text.rfind("\n", 0, index) - 1

    def _line_end(self, index: int) -> int:
        return self._text.index("\n", index)
