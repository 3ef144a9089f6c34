"""The few pieces that a report's page is built from. Each escapes the text that it is given."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from crowdtwin.languages.messages import say, spoken
from crowdtwin.report.canvas import WIDTH, data_address
from crowdtwin.report.web_font import page_font

_POLICY = "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'"


def document(title: str, subtitle: str, body: Iterable[str]) -> str:
    """A whole page that loads nothing and runs nothing."""
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    pieces = [paragraph(subtitle, "lead"), *body]
    style += page_font("".join([title, *pieces]))
    head = (
        f'<!doctype html>\n<html lang="{spoken().code}">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<main>\n"
        f"<h1>{escape(title)}</h1>"
    )
    return "\n".join([head, *pieces, "</main>\n</body>\n</html>\n"])


def section(heading: str, *parts: str) -> str:
    """A heading over other pieces."""
    return "\n".join([f"<section>\n<h2>{escape(heading)}</h2>", *parts, "</section>"])


def paragraph(text: str, kind: str = "plain") -> str:
    """`kind` is a class of the style sheet."""
    return f'<p class="{kind}">{escape(text)}</p>'


def bullets(items: Iterable[str]) -> str:
    """A list."""
    return "<ul>" + "".join(f"<li>{escape(item)}</li>\n" for item in items) + "</ul>"


def tiles(figures: Mapping[str, str]) -> str:
    """Headline figures under their names."""
    pairs = (f"<div><dt>{escape(k)}</dt><dd>{_figure(v)}</dd></div>\n" for k, v in figures.items())
    return f"<dl>{''.join(pairs)}</dl>"


def table(rows: Sequence[Sequence[str]], kind: str = "figures", *, caption: str = "") -> str:
    """A table whose first row names its columns, and whose first column names its rows.

    `kind` is a class of the style sheet. With no other row, there is no table.
    """
    if len(rows) < 2:
        return ""
    verdicts = {say("Pass"): ' class="pass"', say("FAIL"): ' class="fail"'}
    titles = "".join(f'<th scope="col">{_figure(title)}</th>' for title in rows[0])
    body = "".join(
        f'<tr><th scope="row">{escape(name)}</th>'
        + "".join(f"<td{verdicts.get(cell, '')}>{_figure(cell)}</td>" for cell in cells)
        + "</tr>\n"
        for name, *cells in rows[1:]
    )
    head = f"<caption>{escape(caption)}</caption>" * bool(caption) + f"<thead><tr>{titles}</tr>"
    return f'<div class="table {kind}"><table>{head}</thead>\n{body}</table></div>'


def form(entries: Mapping[str, str]) -> str:
    """Entries under their names. One that is empty is a line to write on."""
    return f'<div class="form">{tiles(entries)}</div>'


def row(*parts: str) -> str:
    """Pieces side by side."""
    cells = "".join(f"<div>{part}</div>" for part in parts)
    return f'<div class="row">{cells}</div>'


def picture(figure: Figure, caption: str) -> str:
    """A figure at its own share of the page's width."""
    share = 100 * figure.get_figwidth() / WIDTH
    return (
        f'<figure style="width: {share:.0f}%"><img src="{data_address(figure)}" '
        f'alt="{escape(caption)}"><figcaption>{escape(caption)}</figcaption></figure>'
    )


def _figure(text: str) -> str:
    """The lines after the first are in small print."""
    first, *others = map(escape, text.split("\n"))
    return first + "".join(f"<small>{line}</small>" for line in others)
