"""The report: one self-contained HTML page."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

from crowdtwin.languages.messages import say, speaking
from crowdtwin.languages.stored_texts import translated
from crowdtwin.measures.pressure import TURBULENCE
from crowdtwin.report import charts, maps, tables
from crowdtwin.report.analysis import Analysis, analyze
from crowdtwin.report.canvas import house_style
from crowdtwin.report.case import Case
from crowdtwin.report.cells import whole
from crowdtwin.report.exposure_table import exposure_rows
from crowdtwin.report.markup import bullets, paragraph, picture, section, table, tiles
from crowdtwin.report.method import doubts, method
from crowdtwin.report.results import Result
from crowdtwin.report.side_by_side import side_by_side
from crowdtwin.report.signing import (
    check_report_path,
    criteria_of,
    inputs_section,
    results_section,
    save_page,
)
from crowdtwin.report.summary import Figures
from crowdtwin.site.site import Site
from crowdtwin.tracks.density_field import DensityField
from crowdtwin.tracks.tracks import Tracks

_NOTES_AT_THE_TOP = 16


def write_report(
    path: str | PathLike[str],
    runs: Tracks | Iterable[Tracks],
    site: Site | None = None,
    *,
    source: str = "",
    assumptions: Sequence[str] = (),
    figures: Mapping[str, str] | None = None,
    fields: Mapping[float, DensityField] | None = None,
    simulated: bool = False,
    run_names: Sequence[str] = (),
    results: Sequence[Result] = (),
    author: str | None = None,
    settings: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Measure one run, or several of one scenario, write the page, and return its figures.

    `source` says under the title where the tracks are from. `assumptions` are sentences, which
    stand under the headline figures, and `figures` further headline figures by name. `fields` adds
    the people who were counted and not tracked, at each time. `simulated` says so in the title
    and in a banner, as do tracks that are marked as simulated. Several runs are pooled;
    `run_names` are for what is of one run only.

    `results` are the `Run`s that gave the tracks. With them the page has the verdicts of the
    site's criteria, queue times, trains and groups. `author` replaces the site's, and `settings`
    are further inputs to list, by name.
    """
    check_report_path(path)
    start = 0.0 if results else None
    analysis = analyze(runs, site, fields, names=run_names, simulated=simulated, start=start)
    case = Case(analysis, site, results, settings or {})
    write_case(path, case, source=source, assumptions=assumptions, figures=figures, author=author)
    return analysis.summary()


def write_case(
    path: str | PathLike[str],
    case: Case,
    *,
    source: str,
    assumptions: Sequence[str],
    figures: Mapping[str, str] | None,
    author: str | None,
    baseline: Case | None = None,
) -> None:
    """The page of `write_report`, for tracks that are measured. A `baseline` stands beside them."""
    analysis, summary = case.analysis, case.analysis.summary()
    with house_style(), speaking(case.language):
        criteria = "".join(criteria_of(one) for one in (case, baseline) if one)
        assumptions = [translated(each) for each in assumptions]
        body = [
            *(paragraph(doubt, "warning") for doubt in doubts(analysis)),
            tiles(
                tables.headline(analysis) | {translated(k): v for k, v in (figures or {}).items()}
            ),
            _pooling(analysis),
            section(say("Criteria"), criteria) if criteria else "",
            _notes(assumptions),
            side_by_side(baseline, case) if baseline else results_section(case),
            paragraph(say("The rest is of this case only: {name}.", name=translated(case.name)))
            if baseline
            else "",
            "" if analysis.first.counted_share else _paths(analysis),
            _density(analysis, summary),
            _levels(analysis, summary),
            _exposure(summary),
            _zones(analysis, summary),
            _flow(analysis),
            _evacuation(analysis) if analysis.evacuations else "",
            _speed(analysis),
            inputs_section(case),
            section(
                say("Assumptions"), bullets([*assumptions[_NOTES_AT_THE_TOP:], *method(analysis)])
            ),
        ]
        title = say("Simulated crowd report") if analysis.simulated else say("Crowd report")
        title += f": {case.site.name}" if case.site else ""
        save_page(path, title, source, body, case, author)


def _pooling(analysis: Analysis) -> str:
    if analysis.runs == 1:
        return ""
    return paragraph(
        say(
            "This page pools {runs:,} runs. Unless it says otherwise, a figure is their "
            "median, with the lowest and the highest run in small print.",
            runs=analysis.runs,
        ),
        "small",
    )


def _notes(notes: Sequence[str]) -> str:
    shown = list(notes[:_NOTES_AT_THE_TOP])
    if rest := len(notes) - len(shown):
        shown.append(say("And {rest:,} more, under Assumptions at the end of the page.", rest=rest))
    return section(say("Notes"), bullets(shown)) if shown else ""


def _paths(analysis: Analysis) -> str:
    people = analysis.first.tracks.people
    whose = (
        say("{most_paths} of {people:,} people", most_paths=maps.MOST_PATHS, people=people)
        if people > maps.MOST_PATHS
        else say("everyone")
    )
    caption = say("The paths of {whose}, by speed.", whose=whose)
    if analysis.runs > 1:
        caption += " " + say(
            "They are of one run only: {names}.", names=translated(analysis.names[0])
        )
    sheets = maps.sheets_in_use(analysis)
    return section(say("Paths"), *(picture(maps.paths_map(analysis, on), caption) for on in sheets))


def _density(analysis: Analysis, summary: Figures) -> str:
    peak, at, pooled = summary["peak_density"], summary["peak_density_at"], analysis.runs > 1
    mean = (
        say("Mean density, over all {runs:,} runs.", runs=analysis.runs)
        if pooled
        else say("Mean density.")
    )
    highest = (
        say("Highest density in any of the {runs:,} runs.", runs=analysis.runs)
        if pooled
        else say("Highest density.")
    )
    place = f"({at['x']:.1f}, {at['y']:.1f})"
    place = say("{place} on {level}", place=place, level=at["level"]) if "level" in at else place
    ring = " " + say(
        "The ring marks {peak:.1f} /m² at {place} after {t:.0f} s.",
        peak=peak,
        place=place,
        t=at["t"],
    )
    if pooled:
        ring = " " + say(
            "The ring marks {peak:.1f} /m² at {place} after {t:.0f} s in {run}.",
            peak=peak,
            place=place,
            t=at["t"],
            run=translated(at["run"]),
        )
    return section(
        say("Density"),
        *(
            picture(maps.density_map(analysis, sheet, highest=False), mean)
            + picture(
                maps.density_map(analysis, sheet, highest=True),
                highest + ring * (peak > 0 and at.get("level", "") in sheet.floors),
            )
            for sheet in maps.sheets_in_use(analysis)
        ),
        table(tables.level_rows(summary)),
        paragraph(
            say(
                "People who stand or queue are graded on the queue scale, which allows more of "
                "them on a square metre."
            )
            + (" " + say("The shares are means over the runs.")) * pooled,
            "small",
        ),
        _danger(analysis),
    )


def _danger(analysis: Analysis) -> str:
    """So that nobody reads a queue's gentler grade as safe."""
    for level in (6, 4):
        seconds = [run["exposure"]["floor"][f"seconds_above_{level}"] for run in analysis.figures]
        if runs := sum(map(bool, seconds)):
            when = say("for {seconds} s", seconds=whole(max(seconds)))
            if analysis.runs > 1:
                when = say(
                    "in {runs} of {total} runs, at worst {when}",
                    runs=runs,
                    total=analysis.runs,
                    when=when,
                )
            return paragraph(
                say(
                    "People were at more than {level} people/m² {when}. That counts as dangerous "
                    "whether they walk or stand, whatever their grade. See Exposure.",
                    level=level,
                    when=when,
                ),
                "warning",
            )
    return ""


def _levels(analysis: Analysis, summary: Figures) -> str:
    if "levels" not in summary:
        return ""
    said = say(
        "A level that nobody was on has no maps. A connector's people are on one level's maps."
    )
    return section(
        say("Levels"), table(tables.storey_rows(analysis, summary)), paragraph(said, "small")
    )


def _exposure(summary: Figures) -> str:
    rows = exposure_rows(summary["exposure"], summary.get("spread", {}).get("exposure"))
    if not rows:
        said = say("Nobody was seen at a density above 4 people/m².")
        if summary["runs"] > 1:
            said = say("Nobody was seen at a density above 4 people/m² in any run.")
        if (peak := summary["peak_density"]) and peak > 4:
            said += " " + say(
                "Exposure is taken where people stand. The highest density of any spot, also "
                "between people or by a wall, was {peak:.1f} /m².",
                peak=peak,
            )
        return section(say("Exposure"), paragraph(said))
    notes = say(
        "Seconds count while a zone's mean density is above the level, and for Anywhere "
        "while anyone's local density is. Person-seconds add up each person's time at a "
        "local density above it."
    )
    if summary["peak_pressure"]:
        notes += " " + say(
            "A crowd pressure over {turbulence} /s² is a reason to look closer, and no proof "
            "of turbulence.",
            turbulence=TURBULENCE,
        )
    return section(
        say("Exposure"), table([[say("Place"), *rows[0][1:]], *rows[1:]]), paragraph(notes)
    )


def _zones(analysis: Analysis, summary: Figures) -> str:
    if not summary["zones"]:
        return ""
    caption = say("Density over time.")
    if len(summary["zones"]) > charts.MOST_CURVES:
        caption = say(
            "Density over time, for the {most_curves} densest zones.",
            most_curves=charts.MOST_CURVES,
        )
    return section(
        say("Zones"),
        picture(charts.zone_chart(analysis), caption + _bands(analysis)),
        table(tables.zone_rows(analysis, summary)),
    )


def _flow(analysis: Analysis) -> str:
    if not analysis.passages:
        return ""
    caption = say("Count and flow over time.")
    if len(analysis.passages) > charts.MOST_CURVES:
        caption = say(
            "Count and flow over time, for the {most_curves} busiest places.",
            most_curves=charts.MOST_CURVES,
        )
    return section(
        say("Flow"),
        picture(charts.flow_chart(analysis), caption + _bands(analysis)),
        table(tables.flow_rows(analysis)),
        paragraph(
            say("Steady flow is the flow while people are passing, without any lulls."), "small"
        ),
    )


def _evacuation(analysis: Analysis) -> str:
    spread = _bands(analysis) or (" " + say("One run shows no spread."))
    return section(
        say("Evacuation"),
        picture(
            charts.evacuation_chart(analysis),
            say("The evacuation curve and the head count.") + spread,
        ),
        table(tables.evacuation_rows(analysis)),
    )


def _speed(analysis: Analysis) -> str:
    runs = say(", drawn from all {runs:,} runs", runs=analysis.runs) * (analysis.runs > 1)
    caption = say(
        "Each dot is one person at one moment{runs}. People who wait by choice, or at the "
        "back of a queue, lie near speed 0.",
        runs=runs,
    )
    return section(say("Speed and density"), picture(charts.speed_density_chart(analysis), caption))


def _bands(analysis: Analysis) -> str:
    if analysis.runs == 1:
        return ""
    return " " + say(
        "Lines are medians of {runs:,} runs, and bands reach from lowest to highest.",
        runs=analysis.runs,
    )
