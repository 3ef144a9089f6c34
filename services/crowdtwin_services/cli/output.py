"""What commands print: results to standard output, everything else to standard error."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from crowdtwin.errors import InputError

BAD_INPUT = 2
"""The exit code after an error that the user can mend."""

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]


def _known_language(given: str | None) -> str | None:
    from crowdtwin.languages.catalogue import language_code

    try:
        return given and language_code(given)
    except InputError as error:
        raise InputError(
            error.problem, file=error.file, place=error.place or "--language"
        ) from None


LanguageOption = Annotated[
    str | None,
    typer.Option(
        metavar="CODE", callback=_known_language, help="en or zh. Default: the site's `language`."
    ),
]


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    print(message, file=sys.stderr, flush=True)


def report(result: Mapping[str, Any], text: str, *, as_json: bool) -> None:
    """Print a command's result, for a program or for a person."""
    print(json.dumps(result, allow_nan=False) if as_json else text, flush=True)


def refuse_overwriting(inputs: list[Path], outputs: list[Path | None]) -> None:
    """Refuse outputs that are folders, inputs or each other."""
    taken = [path.resolve() for path in inputs]
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError("this is a folder. Name a file to write.", file=path)
        if path.resolve() in taken:
            raise InputError("this file is named twice. Give each output its own name.", file=path)
        taken.append(path.resolve())


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done, from 0 to 1.

    A terminal gets a bar; a log gets a line every ten seconds.
    """
    if not sys.stderr.isatty():
        yield _progress_lines(description)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=1.0)
        yield lambda done: bar.update(task, completed=done)


def _progress_lines(description: str) -> Callable[[float], None]:
    from time import monotonic

    last = monotonic()

    def show(done: float) -> None:
        nonlocal last
        if monotonic() - last >= 10:
            last = monotonic()
            note(f"{description}: {done:.0%}")

    return show
