"""`crowdtwin compare`: two site files, run with the same seeds."""

from dataclasses import asdict
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Annotated, Any

import typer

from crowdtwin.languages.messages import stored
from crowdtwin_services.cli.output import JsonFlag, report
from crowdtwin_services.cli.simulation_options import (
    DurationOption,
    ModelOption,
    ParametersOption,
    SeedOption,
    decimals,
    extremes,
    is_exposure,
    label,
    load_crowded_site,
    run_site,
    seeds,
    shut_in_warning,
    table,
    unfinished_warning,
)
from crowdtwin_services.cli.track_options import AuthorOption

if TYPE_CHECKING:
    from crowdtwin.crowd.batch import Difference

_NAMES = ("First", "Second")


def register(app: typer.Typer) -> None:
    app.command()(compare)


def compare(
    first: Annotated[Path, typer.Argument(metavar="SITE", help="The site as it is.")],
    second: Annotated[Path, typer.Argument(metavar="OTHER", help="The site as it might be.")],
    runs: Annotated[int, typer.Option(metavar="N", help="Pairs of runs; two or more.")] = 20,
    model: ModelOption = None,
    parameters: ParametersOption = None,
    seed: SeedOption = 0,
    duration: DurationOption = None,
    as_json: JsonFlag = False,
    page: Annotated[
        Path | None,
        typer.Option("--report", metavar="FILE.html", help="Write both cases side by side here."),
    ] = None,
    author: AuthorOption = None,
) -> None:
    """Say what a change to a site does, with 95 % intervals from paired runs.

    Example: crowdtwin compare examples/room.yaml examples/room-two-doors.yaml
    """
    from crowdtwin.crowd.batch import MAX_RUNS, differences, figures
    from crowdtwin.crowd.validation import require_within
    from crowdtwin.report.criteria import judge, overall, verdict_fields, verdict_rows

    require_within(runs, 2, MAX_RUNS, "--runs")
    sites = [(path, load_crowded_site(path)) for path in (first, second)]
    options: dict[str, Any] = {"model": model, "parameters": parameters, "duration": duration}
    options |= {"runs": runs, "seed": seed}
    if page:
        from crowdtwin.report.run_analysis import FINEST_STEP
        from crowdtwin.report.signing import check_report_path
        from crowdtwin_services.cli.report_runs import simulated_case

        check_report_path(page)
        (before, one), (after, other) = (
            simulated_case(*site, name=name, fps=1 / FINEST_STEP, **options)
            for site, name in zip(sites, _NAMES, strict=True)
        )
    else:
        before, after = (run_site(*site, **options) for site in sites)
    verdicts = [judge(site, done) for (_, site), done in zip(sites, (before, after), strict=True)]
    found = differences(before, after)
    described = [
        {
            "file": str(path),
            "model": done[0].model,
            "parameters": done[0].parameters,
            "unfinished_runs": sum(not run.finished for run in done),
            "shut_in": max(run.shut_in for run in done),
            "means": {name: fmean(values) for name, values in figures(done).items()},
            "extremes": extremes(done),
            **verdict_fields(judged),
        }
        for path, done, judged in zip((first, second), (before, after), verdicts, strict=True)
    ]
    files, warnings, criteria = [], [], []
    for which, site, done, judged in zip(_NAMES, described, (before, after), verdicts, strict=True):
        files.append("{}: {file}, model {model}, {parameters} parameters.".format(which, **site))
        warnings += [
            f"{which}: {line}" for line in (*unfinished_warning(done), *shut_in_warning(done))
        ]
        criteria += (
            ["", f"{which}: {overall(judged)}", table(verdict_rows(judged))] if judged else []
        )
    result = {
        "runs": runs,
        "seed": seed,
        "sites": described,
        "differences": {name: asdict(one) | {"clear": one.is_clear} for name, one in found.items()},
    }
    means, rows = (
        stored(
            "Means of {runs} simulated pairs of runs, {phrase}", runs=runs, phrase=seeds(before)
        ),
        _rows(described, found),
    )
    lines = [*files, *warnings, f"{means}:", table(rows), *criteria]
    if page:
        from crowdtwin.report.side_by_side import write_comparison

        changes = [[means, *rows[0][1:]], *rows[1:]]
        source = " ".join(files)
        write_comparison(
            page, one, other, changes=changes, source=source, notes=warnings, author=author
        )
        lines.append(f"Wrote {page}.")
    report(result, "\n".join(lines), as_json=as_json)


def _rows(sites: list[dict[str, Any]], found: "dict[str, Difference]") -> list[list[str]]:
    """A figure that one site lacks, such as a new exit's count, is shown for the other."""
    rows = [
        [
            "",
            stored("first"),
            stored("second"),
            stored("change"),
            stored("95 % interval"),
            stored("highest runs"),
            "",
        ]
    ]
    names = dict.fromkeys(["evacuation_seconds", *sites[0]["means"], *sites[1]["means"]])
    kinds = list(dict.fromkeys(name.partition(".")[0] for name in names))
    for name in sorted(names, key=lambda name: kinds.index(name.partition(".")[0])):
        if is_exposure(name) and not any(site["means"].get(name) for site in sites):
            continue
        rows.append(_row(name, sites, found.get(name)))
    return rows


def _row(figure: str, sites: list[dict[str, Any]], change: "Difference | None") -> list[str]:
    number = f",.{decimals(figure)}f"
    absent = stored("not reached") if figure == "evacuation_seconds" else "–"
    means = [
        f"{site['means'][figure]:{number}}" if figure in site["means"] else absent for site in sites
    ]
    highest = " | ".join(
        f"{site['extremes'][figure]['max']:{number}}" if figure in site["means"] else "–"
        for site in sites
    )
    if change is None:
        return [label(figure), *means, "", "", highest, stored("not compared")]
    return [
        label(figure),
        *means,
        f"{change.second - change.first:+{number}}",
        f"{change.low:+{number}} to {change.high:+{number}}",
        highest,
        "" if change.is_clear else stored("no clear change"),
    ]
