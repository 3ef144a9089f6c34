"""The parts of a page that make it one to sign: who and when, criteria, results and inputs."""

from collections.abc import Iterable
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path

from crowdtwin.atomic import atomic_path
from crowdtwin.errors import InputError
from crowdtwin.languages.messages import marked, say, spoken
from crowdtwin.languages.stored_texts import translated
from crowdtwin.report.case import Case
from crowdtwin.report.criteria import overall, verdict_rows
from crowdtwin.report.markup import document, form, paragraph, picture, section, table
from crowdtwin.report.plan_picture import level_figures
from crowdtwin.report.result_tables import result_tables
from crowdtwin.site.sketch import sketch_of

SIMULATED = marked(
    "These people are simulated. No figure on this page was measured on a real crowd."
)

QUEUEING = marked(
    "Someone queues while they wish to walk and go at under a third of their own "
    "speed there. The time counts towards the next connector, gate line, door or exit "
    "that they pass."
)

_ON_WAYS = marked(
    "Arrows show what is one-way, and thick lines doors and where connectors meet it."
)


def check_report_path(path: str | PathLike[str]) -> None:
    """Refuse, before long work, a name that a browser would not open as a page."""
    if Path(path).suffix.lower() not in (".html", ".htm") or Path(path).is_dir():
        raise InputError("a report is a web page. Name a file that ends in .html.", file=path)


def save_page(
    path: str | PathLike[str],
    title: str,
    source: str,
    body: Iterable[str],
    case: Case,
    author: str | None,
) -> None:
    """Write a page that begins with who answers for it. The `author` defaults to the site's."""
    stated = case.site.report if case.site else None
    entries = {say("Project"): stated.project} if stated and stated.project else {}
    entries |= {
        say("Author"): author or (stated and stated.author) or "",
        say("Date"): datetime.now().astimezone().strftime("%Y-%m-%d\n%H:%M UTC%z"),
        say("Made by"): _product(),
        say("Signature"): "",
    }
    pieces = [
        paragraph(say(SIMULATED), "simulated") if case.analysis.simulated else "",
        form(entries),
        *body,
        small_print(),
    ]
    with atomic_path(path) as scratch:
        scratch.write_text(
            document(title, translated(source), pieces), encoding="utf-8", errors="replace"
        )


def small_print() -> str:
    """The last line of every page."""
    said = say(
        "Made by {product}: decision support, not a certified safety system.", product=_product()
    )
    return paragraph(f"{said} {spoken().notice}".strip(), "small")


def criteria_of(case: Case) -> str:
    """The verdicts, or why there are none although the site has criteria."""
    name = f"{translated(case.name)}. " * bool(case.name)
    if not case.verdicts:
        unjudged = say(
            "{name}The site's criteria are for simulations, and are not judged on tracks.",
            name=name,
        )
        return paragraph(unjudged) if case.site and case.site.report.criteria else ""
    kind = "passed" if all(verdict.passed for verdict in case.verdicts) else "warning"
    return paragraph(name + overall(case.verdicts), kind) + table(verdict_rows(case.verdicts))


def results_section(case: Case) -> str:
    """Queues, trains, levels, groups and profiles, as the simulator counted them."""
    tables = [table(rows, caption=name) for name, rows in result_tables(case.results).items()]
    return (
        section(say("Queues, clearance and groups"), *tables, paragraph(say(QUEUEING), "small"))
        if tables
        else ""
    )


def inputs_section(case: Case, heading: str = "") -> str:
    """Every level drawn, and every input listed."""
    site = case.own_site
    on_ways = f" {say(_ON_WAYS)}" if site and site.unfolding else ""
    plans = [
        picture(figure, say("The plan of {name}.", name=name or site.name) + on_ways)
        for name, figure in level_figures(sketch_of(site))
    ] if site else []  # fmt: skip
    tables = [table(rows, "words", caption=name) for name, rows in case.inputs.items()]
    if site is not None:
        said = say(
            "Keys are those of the site file. Those that are not listed have their defaults."
        )
        tables.append(paragraph(said, "small"))
    elif case.site is not None:
        tables.append(paragraph(say("The site was given unfolded, so its parts are not listed.")))
    return section(heading or say("Inputs"), *plans, *tables) if any(tables) else ""


def _product() -> str:
    try:
        return f"crowdtwin {version('crowdtwin')}"
    except PackageNotFoundError:
        return "crowdtwin"
