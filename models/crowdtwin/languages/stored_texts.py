"""Translating what the log holds in English, by finding the templates that it was made from."""

import re
from functools import lru_cache
from string import Formatter

from crowdtwin.languages.catalogue import Catalogue
from crowdtwin.languages.messages import say, spoken

LONGEST = 1000
"""Letters. No stored text of ours is longer, and matching a long one would be slow."""

MOST_SENTENCES = 3
"""In one template."""

_VALUE = r"(?:(?!\. ).)+?"


def translated(text: str) -> str:
    """A text that `stored` made, in the language that is being spoken. Any other stays as it is."""
    catalogue = spoken()
    return _sentences(catalogue, text) if catalogue.stored and len(text) <= LONGEST else text


@lru_cache(maxsize=4096)
def _sentences(catalogue: Catalogue, text: str) -> str:
    left, done = re.split(r"(?<=\.) ", text), []
    while left:
        counts = range(min(len(left), MOST_SENTENCES), 1, -1)
        matches = ((count, _matched(catalogue, " ".join(left[:count]))) for count in counts)
        count, found = next((match for match in matches if match[1]), (1, None))
        done.append(found or _phrase(catalogue, left[0]))
        left = left[count:]
    return " ".join(done)


def _phrase(catalogue: Catalogue, text: str) -> str:
    """A sentence, or else a list of clauses."""
    if text.endswith("."):
        clause = _matched(catalogue, text[:-1]) if text[0].islower() else None
        return _matched(catalogue, text) or (say("{clause}.", clause=clause) if clause else text)
    for mark, own_mark in (("; ", say("; ")), (", ", say(", "))):
        clauses = [_matched(catalogue, clause) for clause in text.split(mark)]
        if len(clauses) > 1 and all(clauses):
            return own_mark.join(map(str, clauses))
    return _matched(catalogue, text) or text


def _matched(catalogue: Catalogue, text: str) -> str | None:
    for pattern, template in _patterns(catalogue):
        if match := pattern.fullmatch(text):
            values = {
                name: _phrase(catalogue, value) if name.startswith("phrase") else value
                for name, value in match.groupdict().items()
            }
            pieces = Formatter().parse(template)
            return "".join(words + values.get(name or "", "") for words, name, _, _ in pieces)
    return None


@lru_cache(maxsize=64)
def _patterns(catalogue: Catalogue) -> list[tuple[re.Pattern[str], str]]:
    """The wordiest first, since a value could stand for the words of another template."""
    found = []
    for english, template in catalogue.stored.items():
        pieces = [(words, name) for words, name, _, _ in Formatter().parse(english)]
        pattern = "".join(
            re.escape(words) + (f"(?P<{name}>{_VALUE})" if name else "") for words, name in pieces
        )
        found.append((sum(len(words) for words, _ in pieces), re.compile(pattern), template))
    return [(pattern, template) for _, pattern, template in sorted(found, key=lambda f: -f[0])]
