"""The options, the running and the wording that `simulate`, `compare` and `drill` share."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.cells import cell_len

from crowdtwin.errors import InputError
from crowdtwin.languages.messages import stored
from crowdtwin.report.exposure_table import exposure_rows
from crowdtwin_services.cli.output import note, progress

if TYPE_CHECKING:
    from crowdtwin.crowd.runs import Run
    from crowdtwin.site.site import Site

ModelOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The crowd model. Default: the site's, or headway."),
]
ParametersOption = Annotated[
    str | None,
    typer.Option(metavar="SET", help="default, or cautious for design work. Default: the site's."),
]
SeedOption = Annotated[int, typer.Option(metavar="N", help="The seed of the first run.")]
DurationOption = Annotated[
    float | None,
    typer.Option(metavar="S", help="Stop after this many seconds. Default: when all have left."),
]

_FLAGS = ("duration", "runs")
_LABELS = {
    "evacuation_seconds": "Last person out (s)",
    "mean_transit_seconds": "Mean transit (s)",
    "exited": "People who left",
    "exit_counts": "Left by {}",
    "connector_counts": "Used {}",
    "gate_counts": "Passed {}",
    "door_counts": "Passed {}",
    "level_clear_seconds": "Last person off {} (s)",
    "peak_densities": "Peak in {} (/m²)",
}
_EXPOSURE_LABELS = {
    "seconds_above_4": "Above 4 /m² {} (s)",
    "seconds_above_6": "Above 6 /m² {} (s)",
    "person_seconds_above_4": "Above 4 /m² {} (person-s)",
    "person_seconds_above_6": "Above 6 /m² {} (person-s)",
    "peak_pressure": "Pressure {} (/s²)",
}


def load_crowded_site(path: Path) -> "Site":
    """A site that has someone to simulate."""
    from crowdtwin.site.site import Site

    site = Site.load(path)
    if not site.crowd:
        raise InputError(
            "there is nobody to simulate. Add a group, such as `- {area: ..., count: 100}`.",
            file=path,
            place="crowd",
        )
    note_ignored_dates(path, site)
    return site


def note_ignored_dates(path: Path, site: "Site") -> None:
    """Say which of the exits' times a run without a date leaves out."""
    for line in site.timetable.notes_on_dates() + site.door_timetable.notes_on_dates():
        note(f"{path}, {line}")


def run_site(path: Path, site: "Site", **options: Any) -> "list[Run]":
    """`what_if.repeat` with progress, the file in its errors, and a note on unfinished runs."""
    from crowdtwin.crowd.batch import repeat

    try:
        with progress(f"Simulating {site.name}") as show:
            runs = repeat(site, progress=show, **options)
    except InputError as error:
        if error.place in _FLAGS:
            raise InputError(error.problem, place=f"--{error.place}") from None
        raise InputError(error.problem, file=error.place and path, place=error.place) from None
    unfinished = [run for run in runs if not run.finished]
    if unfinished and options["duration"] is None:
        which = f", seed {unfinished[0].seed}" * (len(runs) > 1)
        note(f"{path}{which}: {_why_unfinished(site, unfinished[0])}")
    return runs


def seeds(runs: "list[Run]") -> str:
    """Which runs these are."""
    first, last = runs[0], runs[-1]
    if first is last:
        return stored("seed {seed}", seed=first.seed)
    return stored("seeds {first} to {last}", first=first.seed, last=last.seed)


def extremes(runs: "list[Run]") -> dict[str, dict[str, float]]:
    """Each figure's `min` and `max` over the runs, and the seed of the run with the `max`."""
    from crowdtwin.crowd.batch import figures

    return {
        name: {
            "min": min(values),
            "max": max(values),
            "max_seed": runs[values.index(max(values))].seed,
        }
        for name, values in figures(runs).items()
    }


def unfinished_warning(runs: "list[Run]") -> list[str]:
    """A line on the runs that ended with people inside, if there were any."""
    count = sum(not run.finished for run in runs)
    words = (
        f"{count} of {len(runs)} runs ended before everyone had left. Their mean transit counts "
        "only those who had."
    )
    return [words] if count else []


def label(figure: str) -> str:
    """A key of `what_if.figures` in words."""
    kind, dot, name = figure.partition(".")
    if is_exposure(figure):
        return _EXPOSURE_LABELS[kind].format(f"in {name}" if dot else "anywhere")
    return _LABELS[kind].format(name)


def is_exposure(figure: str) -> bool:
    """Whether a figure is one of exposure. Text leaves those out where they are 0."""
    return figure.partition(".")[0] in _EXPOSURE_LABELS


def decimals(figure: str) -> int:
    """How many a figure is printed with."""
    return 3 if figure.startswith("peak_pressure") else 1


def exposure_lines(exposure: Mapping[str, Any]) -> list[str]:
    """A table of the exposure as the JSON has it, after an empty line, if there was any."""
    rows = exposure_rows(exposure)
    return ["", table(rows)] if rows else []


def shut_in_warning(runs: "list[Run]") -> list[str]:
    """A line on the people who had no open exit, if there were any."""
    most, longest = max(run.shut_in for run in runs), max(run.shut_in_seconds for run in runs)
    if not most:
        return []
    count = sum(bool(run.shut_in) for run in runs)
    when = f"in {count} of {len(runs)} runs, at worst " * (len(runs) > 1) + f"for {longest:,.0f} s"
    return [f"People were inside with no open exit {when}: up to {most:,} at once."]


def table(rows: list[list[str]]) -> str:
    """Rows as aligned text: the first column to the left, the others to the right."""
    # A Chinese character takes two columns of a terminal.
    first, *widths = (max(map(cell_len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name + " " * (first - cell_len(name)), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    )


def _why_unfinished(site: "Site", run: "Run") -> str:
    stopped = f"stopped after {run.simulated_seconds:,.0f} s"
    if any(math.isinf(group.people) for group in site.crowd):
        return f"{stopped}, since arrivals never end. Pass --duration, or give them a `stop`."
    inside = f"{stopped}, with {run.people - run.exited:,} people who"
    if run.held_up and any(group.wait_for_exit for group in site.crowd):
        return f"{inside} wait for an exit that stays shut. Give it an `opens_at`."
    return f"{inside} cannot get to an open exit."
