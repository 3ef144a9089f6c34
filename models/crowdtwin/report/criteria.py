"""Judging runs by the criteria of a site file."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from crowdtwin.errors import InputError
from crowdtwin.languages.messages import say, stored
from crowdtwin.languages.stored_texts import translated
from crowdtwin.report.cells import Rows
from crowdtwin.report.results import Result
from crowdtwin.site.report import Criterion
from crowdtwin.site.site import Site


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """How the runs fared by one criterion. A figure that was never reached is None."""

    name: str | None
    description: str
    measure: str
    of: str | None
    at_most: float
    unit: str
    percentile: float
    value: float | None
    """The lowest figure within which `percentile` % of the runs kept."""

    worst: float | None
    worst_seed: int
    runs: int
    runs_within: int
    unfinished_runs: int
    passed: bool


def judge(site: Site, runs: Sequence[Result]) -> list[Verdict]:
    """A verdict for each of the site's `report.criteria`.

    The percentile is a run's own figure, by nearest rank, and never an interpolation. One
    unfinished run fails every criterion, since what it would have come to is unknown.
    """
    if site.report.criteria and not runs:
        raise InputError("there are no runs to judge. Give at least one.")
    return [_verdict(criterion, site.report.percentile, runs) for criterion in site.report.criteria]


def _verdict(criterion: Criterion, percentile: float, runs: Sequence[Result]) -> Verdict:
    values = [_measured(criterion, run) for run in runs]
    value = sorted(values)[math.ceil(percentile / 100 * len(runs) - 1e-9) - 1]
    unfinished = sum(not run.finished for run in runs)
    return Verdict(
        name=criterion.name,
        description=_description(criterion),
        measure=criterion.measure,
        of=criterion.of,
        at_most=criterion.at_most,
        unit="/m²" if criterion.measure == "zone_density" else "s",
        percentile=percentile,
        value=value if math.isfinite(value) else None,
        worst=max(values) if math.isfinite(max(values)) else None,
        worst_seed=runs[values.index(max(values))].seed,
        runs=len(runs),
        runs_within=sum(
            run.finished and found <= criterion.at_most
            for run, found in zip(runs, values, strict=True)
        ),
        unfinished_runs=unfinished,
        passed=value <= criterion.at_most and not unfinished,
    )


def _description(criterion: Criterion) -> str:
    of = criterion.of
    match criterion.measure:
        case "evacuation_seconds":
            return stored("Last person out")
        case "level_clear_seconds":
            return stored("Clearance of {phrase}", phrase=of or stored("every level"))
        case "train_clear_seconds":
            return stored(
                "Clearance after each arrival of {phrase}", phrase=of or stored("any group")
            )
        case "queue_seconds":
            return stored("Longest queue time at {phrase}", phrase=of or stored("any place"))
        case "zone_density":
            return stored("Highest density in {phrase}", phrase=of or stored("any zone"))
    where = of or stored("any place")
    return stored("Time above {density} /m² in {phrase}", density=criterion.density, phrase=where)


def _measured(criterion: Criterion, run: Result) -> float:
    """The worst of whatever the criterion is about; infinite if that was never reached."""
    found: list[tuple[str | None, float | None]]
    match criterion.measure:
        case "evacuation_seconds":
            found = [(None, run.evacuation_seconds)]
        case "level_clear_seconds":
            found = list(run.level_clear_seconds.items())
        case "train_clear_seconds":
            found = [(train.group, train.level_clear_seconds) for train in run.trains]
        case "queue_seconds":
            found = [(key.partition(".")[2], at.longest_seconds) for key, at in run.queues.items()]
        case "zone_density":
            found = list(run.peak_densities.items())
        case "seconds_above_density":
            exposure = run.exposure.zones[criterion.of] if criterion.of else run.exposure.floor
            found = [(criterion.of, getattr(exposure, f"seconds_above_{criterion.density}"))]
    # Once everyone has left, a place without a time is one at which nobody ever was.
    unknown = 0.0 if run.finished else math.inf
    chosen = (value for name, value in found if criterion.of in (None, name))
    return round(max((unknown if value is None else value for value in chosen), default=0.0), 6)


def verdict_fields(verdicts: Sequence[Verdict]) -> dict[str, Any]:
    """Verdicts as JSON values. With no criteria, `passed` is None."""
    passed = all(verdict.passed for verdict in verdicts) if verdicts else None
    return {"criteria": [asdict(verdict) for verdict in verdicts], "passed": passed}


def verdict_rows(verdicts: Sequence[Verdict]) -> Rows:
    """Verdicts as text under a header, for a page and a terminal alike."""
    if not verdicts:
        return []
    rows = [
        [
            f"{verdict.name}: " * bool(verdict.name) + translated(verdict.description),
            f"{verdict.at_most:,.10g} {verdict.unit}",
            _figure(verdict.value, verdict),
            say(
                "{figure}, seed {seed}",
                figure=_figure(verdict.worst, verdict),
                seed=verdict.worst_seed,
            ),
            say("{runs_within} of {runs}", runs_within=verdict.runs_within, runs=verdict.runs),
            say("Pass") if verdict.passed else say("FAIL"),
        ]
        for verdict in verdicts
    ]
    if verdicts[0].runs == 1:
        return [
            [say("Criterion"), say("At most"), say("Found"), say("Verdict")],
            *([*r[:3], r[-1]] for r in rows),
        ]
    found = say("In {percentile:g} % of runs", percentile=verdicts[0].percentile)
    return [
        [
            say("Criterion"),
            say("At most"),
            found,
            say("Worst run"),
            say("Runs within"),
            say("Verdict"),
        ],
        *rows,
    ]


def overall(verdicts: Sequence[Verdict]) -> str:
    """In a few sentences, whether the criteria are met, and how far the runs can tell."""
    failed, first = sum(not verdict.passed for verdict in verdicts), verdicts[0]
    said = say(
        "Criteria met: {count} of {total}.", count=len(verdicts) - failed, total=len(verdicts)
    )
    if first.unfinished_runs:
        which = (
            say(
                "{unfinished_runs} of {runs} runs",
                unfinished_runs=first.unfinished_runs,
                runs=first.runs,
            )
            if first.runs > 1
            else say("The run")
        )
        return said + (
            " " + say("{which} ended before everyone had left, which fails them all.", which=which)
        )
    if first.runs == 1:
        return said + (" " + say("They are judged on one run, which shows no spread."))
    if first.runs * (100 - first.percentile) < 100 - 1e-9:
        return said + (
            " "
            + say(
                "With {runs} runs, {percentile:g} % of them is every one.",
                runs=first.runs,
                percentile=first.percentile,
            )
        )
    return said


def _figure(value: float | None, verdict: Verdict) -> str:
    """With enough decimals to show on which side of its limit it lies."""
    if value is None:
        return say("not reached")
    decimals = 1 if verdict.unit == "s" else 2
    while (round(value, decimals) <= verdict.at_most) != (value <= verdict.at_most):
        decimals += 1
    return f"{value:,.{decimals}f} {verdict.unit}"
