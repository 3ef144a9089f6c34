"""`crowdtwin simulate`: run a site's crowd."""

import time
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from crowdtwin.languages.messages import stored
from crowdtwin_services.cli.output import JsonFlag, progress, report
from crowdtwin_services.cli.simulation_options import (
    DurationOption,
    ModelOption,
    ParametersOption,
    SeedOption,
    decimals,
    exposure_lines,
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
    from crowdtwin.crowd.runs import Run
    from crowdtwin.report.case import Case
    from crowdtwin.site.site import Site

_RANKS = {"lowest": 0, "5 %": 5, "median": 50, "95 %": 95, "highest": 100}


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def simulate(
    path: Annotated[Path, typer.Argument(metavar="SITE", help="A site file with a crowd.")],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="Write the first run's tracks, in this file's format."),
    ] = None,
    model: ModelOption = None,
    parameters: ParametersOption = None,
    seed: SeedOption = 0,
    duration: DurationOption = None,
    fps: Annotated[float, typer.Option(metavar="N", help="Positions written per second.")] = 10.0,
    runs: Annotated[
        int, typer.Option(metavar="N", help="Run this many seeds, and pool their figures.")
    ] = 1,
    page: Annotated[
        Path | None, typer.Option("--report", help="Also write a report: .html.")
    ] = None,
    animation: Annotated[
        Path | None, typer.Option(help="Also write a film of the first run: .mp4 or .gif.")
    ] = None,
    as_json: JsonFlag = False,
    author: AuthorOption = None,
) -> None:
    """Simulate a site's crowd until everyone has left.

    Example: crowdtwin simulate examples/room.yaml -o tracks.csv --runs 20
    """
    site = load_crowded_site(path)
    _check_outputs(site, output, page, animation)

    from crowdtwin.crowd.simulation import FPS_RANGE
    from crowdtwin.crowd.validation import require_within
    from crowdtwin.report.criteria import judge, overall, verdict_fields, verdict_rows

    require_within(fps, *FPS_RANGE, "--fps")
    options: dict[str, Any] = {"model": model, "parameters": parameters, "duration": duration}
    began = time.perf_counter()
    options |= {"runs": runs, "seed": seed, "fps": fps if output or page or animation else None}
    if page:
        from crowdtwin_services.cli.report_runs import simulated_case

        done, case = simulated_case(path, site, **options)
        seconds = sum(run.wall_seconds for run in done)
    else:
        done = run_site(path, site, **options)
        seconds = time.perf_counter() - began
    verdicts = judge(site, done)
    result = _summary(done[0]) | {"wall_seconds": seconds} | verdict_fields(verdicts)
    if runs > 1:
        result |= _pooled(done)
    if output:
        done[0].tracks.save(output, floor=site.floor)
    if page:
        _write_report(page, case, done, author)
    if animation:
        from crowdtwin.report.animation import write_animation

        title = f"seed {seed}" + f", one of {runs} runs" * (runs > 1)
        with progress("Filming") as show:
            write_animation(
                animation, done[0].tracks, site, title=title, simulated=True, progress=show
            )
    one, every = (f", of seed {seed} only", f", of all {runs} runs") if runs > 1 else ("", "")
    files = ((output, one), (page, every), (animation, one))
    written = [f"Wrote {file}{which}." for file, which in files if file]
    criteria = ["", overall(verdicts), table(verdict_rows(verdicts))] if verdicts else []
    lines = [*_lines(site, done), *_breakdown_lines(site, done), *criteria, *written]
    report(result, "\n".join(lines), as_json=as_json)


def _check_outputs(
    site: "Site", output: Path | None, page: Path | None, animation: Path | None
) -> None:
    """Refuse a wrong name before the long work."""
    if output:
        from crowdtwin.tracks.io.writing import output_format

        output_format(output, levels=len(site.levels) + len(site.connectors))
    if page:
        from crowdtwin.report.signing import check_report_path

        check_report_path(page)
    if animation:
        from crowdtwin.report.animation import check_animation_path

        check_animation_path(animation)


def _summary(run: "Run") -> dict[str, Any]:
    found = vars(run).items()
    return {key: _plain(value) for key, value in found if key not in ("departures", "recorded")}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return list(map(_plain, value))
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value


def _pooled(runs: "list[Run]") -> dict[str, Any]:
    """The keys that several runs add to those of the first."""
    from crowdtwin.crowd.batch import percentiles

    return {
        "runs": len(runs),
        "scope": f"percentiles, extremes and by_run are of {seeds(runs)}. The figures beside them, "
        f"the tracks and the film are of seed {runs[0].seed} only.",
        "unfinished_runs": sum(not run.finished for run in runs),
        "shut_in_runs": sum(bool(run.shut_in) for run in runs),
        "percentiles": percentiles(runs),
        "extremes": extremes(runs),
        "by_run": [_summary(run) for run in runs],
    }


def _provenance(runs: "list[Run]") -> str:
    return ", ".join(
        [
            stored("model {name}", name=runs[0].model),
            stored("{name} parameters", name=runs[0].parameters),
            seeds(runs),
        ]
    )


def _lines(site: "Site", runs: "list[Run]") -> list[str]:
    from crowdtwin.crowd.batch import figures

    heading, first = f"{site.name}, simulated: {_provenance(runs)}.", runs[0]
    if len(runs) > 1:
        warnings = [*unfinished_warning(runs), *shut_in_warning(runs)]
        if most := max(run.waiting for run in runs):
            warnings.append(f"Up to {most:,} people still wait outside.")
        return [heading, *warnings, table(_spread_rows(runs))]
    outside = f", and {first.waiting:,} still wait outside" if first.waiting else ""
    left = (
        f"{first.exited:,} of {first.people:,} people left in "
        f"{first.simulated_seconds:,.1f} s{outside}."
    )
    rows = [
        [label(name), _number(name, value)]
        for name, (value,) in figures(runs).items()
        if not is_exposure(name)
    ]
    exposure = exposure_lines(asdict(first.exposure))
    return [heading, left, *shut_in_warning(runs), table(rows), *exposure]


def _spread_rows(runs: "list[Run]") -> list[list[str]]:
    from crowdtwin.crowd.batch import figures
    from crowdtwin.report.summary import percentile

    times = [run.evacuation_seconds for run in runs]
    found: dict[str, list[Any]] = {"evacuation_seconds": times, **figures(runs)}
    return [["", *_RANKS]] + [
        [label(name), *(_number(name, percentile(values, rank)) for rank in _RANKS.values())]
        for name, values in found.items()
        if any(values) or not is_exposure(name)
    ]


def _number(figure: str, value: float | None) -> str:
    if value is None:
        return "not reached"
    is_count = figure == "exited" or figure.partition(".")[0].endswith("_counts")
    return f"{value:,.{0 if is_count else decimals(figure)}f}"


def _breakdown_lines(site: "Site", runs: "list[Run]") -> list[str]:
    """Queues, trains, groups and profiles, for a site that has more than exits and adults."""
    from crowdtwin.report.result_tables import result_tables

    if not (site.unfolding or runs[0].trains or len(runs[0].profiles) > 1):
        return []
    lines = []
    for caption, rows in result_tables(runs).items():
        if caption != "Clearance of levels":
            medians = [[cell.partition("\n")[0] for cell in row] for row in rows]
            lines += ["", caption + ", medians" * (len(runs) > 1) + ":", table(medians)]
    return lines


def _write_report(page: Path, case: "Case", runs: "list[Run]", author: str | None) -> None:
    from crowdtwin.report.cells import whole, with_range
    from crowdtwin.report.page import write_case
    from crowdtwin.report.summary import spread

    transit = spread([run.mean_transit_seconds for run in runs])
    is_whole = all(run.finished for run in runs)
    name = stored("Mean transit") if is_whole else stored("Mean transit of those who left")
    write_case(
        page,
        case,
        source=stored("Simulated, not measured: {phrase}.", phrase=_provenance(runs)),
        assumptions=[
            *shut_in_warning(runs),
            stored("Everyone knows the floor, and nobody falls or turns back."),
        ],
        figures=transit and {name: with_range(transit, whole, len(runs), " s")},
        author=author,
    )
