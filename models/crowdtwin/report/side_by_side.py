"""Two cases on one page."""

from collections.abc import Mapping, Sequence
from os import PathLike

from crowdtwin.languages.messages import say, speaking
from crowdtwin.languages.stored_texts import translated
from crowdtwin.report import charts, maps, tables
from crowdtwin.report.canvas import house_style
from crowdtwin.report.case import Case
from crowdtwin.report.cells import Rows, with_range
from crowdtwin.report.markup import bullets, paragraph, picture, row, section, table
from crowdtwin.report.method import doubts, method
from crowdtwin.report.result_tables import result_tables
from crowdtwin.report.signing import (
    QUEUEING,
    check_report_path,
    criteria_of,
    inputs_section,
    save_page,
)
from crowdtwin.report.summary import spread


def write_comparison(
    path: str | PathLike[str],
    first: Case,
    second: Case,
    *,
    changes: Rows,
    source: str = "",
    notes: Sequence[str] = (),
    author: str | None = None,
) -> None:
    """Write a page on two cases. `changes` is a table of their differences, under its header."""
    check_report_path(path)
    cases = first, second
    with house_style(), speaking(first.language):
        criteria = "".join(map(criteria_of, cases))
        body = [
            *(
                paragraph(f"{c.name}: {doubt}", "warning")
                for c in cases
                for doubt in doubts(c.analysis)
            ),
            *(paragraph(translated(note), "warning") for note in notes),
            section(say("What differs"), table(_differing(first, second), "words")),
            section(say("Criteria"), criteria) if criteria else "",
            section(say("What changes"), table([[*map(translated, row)] for row in changes])),
            side_by_side(first, second),
            *(inputs_section(case, say("Inputs of {name}", name=case.name)) for case in cases),
            section(
                say("Assumptions"),
                bullets(dict.fromkeys(s for c in cases for s in method(c.analysis))),
            ),
        ]
        names = say(" and ").join(dict.fromkeys(case.site.name for case in cases if case.site))
        save_page(
            path, say("Simulated comparison: {names}", names=names), source, body, first, author
        )


def side_by_side(first: Case, second: Case) -> str:
    """The figures, curves, maps and tables of two cases next to each other."""
    names = translated(first.name), translated(second.name)
    ours, theirs = result_tables(first.results), result_tables(second.results)
    chart = charts.cases_chart({translated(case.name): case.analysis for case in (first, second)})
    pooled = " " + say(
        "Figures and lines are medians, with the lowest and the highest run around them."
    )
    return section(
        say("Side by side"),
        table(_paired(_headline(first), _headline(second), names)),
        picture(
            chart,
            say("The evacuation curve and the head count.") + pooled * (first.analysis.runs > 1),
        ),
        *_maps(first, second),
        *(
            table(_paired(ours.get(name, []), theirs.get(name, []), names), "pairs", caption=name)
            for name in ours | theirs
        ),
        paragraph(say(QUEUEING), "small") if ours or theirs else "",
    )


def _headline(case: Case) -> Rows:
    figures = tables.headline(case.analysis)
    if transit := spread([run.mean_transit_seconds for run in case.results] or [None]):
        figures[say("Mean transit")] = with_range(
            transit, "{:,.1f}".format, len(case.results), " s"
        )
    return [[say("Figure"), ""], *map(list, figures.items())]


def _maps(first: Case, second: Case) -> list[str]:
    drawn: dict[str, list[str]] = {}
    for side, (case, other) in enumerate([(first, second), (second, first)]):
        for sheet in maps.sheets_in_use(case.analysis):
            figure = maps.density_map(case.analysis, sheet, highest=True, beside=other.analysis)
            caption = say("{name}: the highest density.", name=translated(case.name))
            if case.analysis.runs > 1:
                caption = say("{name}: the highest density in any run.", name=translated(case.name))
            drawn.setdefault(sheet.level, ["", ""])[side] = picture(figure, caption)
    return [row(*pair) for pair in drawn.values()]


def _paired(ours: Rows, theirs: Rows, names: tuple[str, str]) -> Rows:
    """Two tables with the same header as one, with each column twice."""
    heading, *columns = (ours or theirs)[0]
    sides = [_by_name(rows) for rows in (ours, theirs)]
    header = [f"{column}\n{name}".strip() for column in columns for name in names]
    return [[heading, *header]] + [
        [
            key,
            *(
                side[key][at] if key in side else "–"
                for at in range(len(columns))
                for side in sides
            ),
        ]
        for key in sides[0] | sides[1]
    ]


def _differing(first: Case, second: Case) -> Rows:
    """The inputs that are not the same in both."""
    ours, theirs = _flat(first.inputs), _flat(second.inputs)
    return [[say("Input"), first.name, second.name]] + [
        [key, ours.get(key, "–"), theirs.get(key, "–")]
        for key in ours | theirs
        if ours.get(key) != theirs.get(key) and "SHA-256" not in key
    ]


def _flat(inputs: Mapping[str, Rows]) -> dict[str, str]:
    return {
        f"{caption}: {name}": "; ".join(filter(None, cells))
        for caption, rows in inputs.items()
        for name, cells in _by_name(rows).items()
    }


def _by_name(rows: Rows) -> dict[str, list[str]]:
    return {name: cells for name, *cells in rows[1:]}
