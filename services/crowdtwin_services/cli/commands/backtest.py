"""`crowdtwin backtest`: how far the twin's outlooks can be trusted, on a recording."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import crowdtwin
from crowdtwin.errors import InputError
from crowdtwin.languages.messages import stored
from crowdtwin_services.cli.output import JsonFlag, note, progress, refuse_overwriting, report
from crowdtwin_services.cli.track_options import (
    CameraOption,
    FpsOption,
    LevelOption,
    UnitOption,
    read_track_file,
)

if TYPE_CHECKING:
    from crowdtwin.backtest.run import Backtest
    from crowdtwin.site.site import Site

MOST_ROWS = 30
"""Of jams and warnings in a terminal."""


def register(app: typer.Typer) -> None:
    app.command()(backtest)


def backtest(
    file: Annotated[Path, typer.Argument(metavar="TRACKS", help="A track file of any format.")],
    site_file: Annotated[Path, typer.Option("--site", help="The site file.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="OUT.csv", help="Write every outlook, in people/m²."
        ),
    ] = None,
    page: Annotated[
        Path | None, typer.Option("--report", metavar="FILE.html", help="Write a report.")
    ] = None,
    start: Annotated[
        float | None,
        typer.Option(metavar="S", help="The first outlook. The twin learns from all before it."),
    ] = None,
    stop: Annotated[float | None, typer.Option(metavar="S", help="The last outlook.")] = None,
    every: Annotated[
        float | None,
        typer.Option(metavar="S", help="Between outlooks. Default: 20, or 4 in a short file."),
    ] = None,
    began: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="When the file's clock read 0, for timetables."),
    ] = None,
    all_zones: Annotated[
        bool, typer.Option("--all-zones", help="Also score the zones that the twin adds at doors.")
    ] = False,
    fps: FpsOption = None,
    unit: UnitOption = None,
    level: LevelOption = None,
    camera: CameraOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Replay a recording through the twin, and score its outlooks and warnings.

    Errors stand beside those of three plain rules. No outlook looks at a row after its time.
    Times are seconds on the file's clock.

    Example: crowdtwin backtest rush.csv --site station.yaml --report trust.html
    """
    from crowdtwin.backtest import run
    from crowdtwin.backtest.page import write_page
    from crowdtwin.report.signing import check_report_path
    from crowdtwin.tracks.gaps.track_gaps import Gaps

    refuse_overwriting([file, site_file], [output, page])
    if output and output.suffix.lower() != ".csv":
        raise InputError("outlooks are written as CSV. End the name in .csv.", file=output)
    if page:
        check_report_path(page)
    site = crowdtwin.Site.load(site_file)
    origin = _date(began, site) if began else None
    read = read_track_file(file, fps=fps, unit=unit, site=site, camera=camera, level=level)
    notes = Gaps.find(read.tracks, site).notes() + _undated(
        site, read.tracks.t[:1].sum() + (origin or 0)
    )
    for text in notes:
        note(f"{file}: {text}")
    with progress("Replaying") as show:
        result = run.backtest(
            read.tracks,
            site,
            start=start,
            stop=stop,
            every=every,
            began=origin,
            all_zones=all_zones,
            progress=show,
        )
    first, last = result.outlooks[0].t, result.outlooks[-1].t
    source = stored(
        "{count:,} outlooks of {file}, from {first:.12g} to {last:.12g} s.",
        count=len(result.outlooks),
        file=file.name,
        first=first,
        last=last,
    )
    if output:
        result.save(output)
    if page:
        said = [text[:1].upper() + text[1:] for text in (*read.notes, *notes)]
        write_page(page, result, source=source, notes=said, simulated=read.tracks.simulated)
    report(result.summary(), _text(result, source), as_json=as_json)


def _date(text: str, site: "Site") -> float:
    from crowdtwin.site.call_times import parse_time
    from crowdtwin.twin.demand.calls import time_zone

    try:
        kind, seconds = parse_time(text, time_zone(site))
    except ValueError:
        kind = "seconds"
    if kind != "date":
        raise InputError("give a date and a time, such as 2030-06-01T07:00.", place="--began")
    return seconds


def _undated(site: "Site", first: float) -> list[str]:
    from crowdtwin.site.moments import is_date
    from crowdtwin.twin.demand.calls import Schedule

    if is_date(first) or not site.timetables:
        return []
    schedule = Schedule(site)
    return [
        f"timetable {name} has no call on this file's clock. Say with --began when that read 0."
        for name in site.timetables
        if not schedule.planned(name, 0.0, 86_400.0)
    ]


def _text(result: "Backtest", source: str) -> str:
    from crowdtwin.backtest import tables

    events = tables.warning_rows(result)
    blocks = [[f"{source} Errors are in people/m²."], _aligned(tables.error_rows(result.errors()))]
    more = [f"And {len(events) - 1 - MOST_ROWS:,} more."] * (len(events) - 1 > MOST_ROWS)
    blocks += [_aligned(events[: MOST_ROWS + 1]) + more, tables.verdicts(result)]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _aligned(rows: list[list[str]]) -> list[str]:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in rows]
    return lines if len(rows) > 1 else []
