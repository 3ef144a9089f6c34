"""Texts from templates, in the language that is being spoken: English, unless `speaking` says."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from crowdtwin.languages.catalogue import ENGLISH, Catalogue, catalogues

_spoken = ContextVar("language", default=Catalogue(ENGLISH, "English"))  # noqa: B039


@contextmanager
def speaking(code: str) -> Iterator[None]:
    """Within it, this thread or task speaks a known language."""
    before = _spoken.set(catalogues()[code])
    try:
        yield
    finally:
        _spoken.reset(before)


def spoken() -> Catalogue:
    """The language that is being spoken."""
    return _spoken.get()


def say(template: str, /, **values: object) -> str:
    """The template, translated and filled in."""
    return _spoken.get().messages.get(template, template).format(**values)


def marked(template: str, /) -> str:
    """Puts a template into the catalogues, for a later `say`."""
    return template


def stored(template: str, /, **values: object) -> str:
    """English, for a log or another service. Its reader passes it to `translated`.

    Values are shown as they are, but for those whose name starts with "phrase": they are stored
    texts themselves.
    """
    return template.format(**values)


def title(name: str) -> str:
    """A name from the site file, as it stands in a sentence."""
    return name[:1].upper() + name[1:].replace("_", " ")


def listed(parts: Sequence[str]) -> str:
    """As "A, B and C"."""
    if len(parts) < 2:
        return "".join(parts)
    return say("{first} and {last}", first=say(", ").join(parts[:-1]), last=parts[-1])


def span(seconds: float) -> str:
    """A length of time, in the largest unit of which it has two."""
    units = (marked("{n} days"), 86400), (marked("{n} h"), 3600), (marked("{n} min"), 60)
    template, length = next(
        (unit for unit in units if seconds >= 2 * unit[1]), (marked("{n} s"), 1)
    )
    return say(template, n=f"{seconds / length:.0f}")
