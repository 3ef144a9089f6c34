"""A simulation's queues, trains, groups and levels as text."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from crowdtwin.languages.messages import marked, say
from crowdtwin.report.cells import KIND_NAMES, Rows, shown, with_range
from crowdtwin.report.results import Result
from crowdtwin.report.summary import spread

_PEOPLE = {
    marked("People"): ("people", 0),
    marked("Left"): ("exited", 0),
    marked("Last out (s)"): ("last_left_seconds", 1),
    marked("Mean transit (s)"): ("mean_transit_seconds", 1),
    marked("Mean queue time (s)"): ("mean_queue_seconds", 1),
}
_QUEUES = {
    marked("People"): ("people", 0),
    marked("Mean (s)"): ("mean_seconds", 1),
    marked("Longest (s)"): ("longest_seconds", 1),
}
_TRAINS = {
    marked("Arrives (s)"): ("arrives", 0),
    marked("People"): ("people", 0),
    marked("Off its level after (s)"): ("level_clear_seconds", 1),
    marked("Out of the site after (s)"): ("site_clear_seconds", 1),
}


def result_tables(runs: Sequence[Result]) -> dict[str, Rows]:
    """By caption, the tables that have something to say. Cells are medians with their range."""
    queues = [{_place(key): vars(at) for key, at in run.queues.items()} for run in runs]
    trains = [
        {say("{group}, no. {number}", group=t.group, number=t.number): vars(t) for t in run.trains}
        for run in runs
    ]
    levels = [{n: {"clear": t} for n, t in run.level_clear_seconds.items() if n} for run in runs]
    groups = [{name: vars(group) for name, group in run.groups.items()} for run in runs]
    profiles = [{name: vars(group) for name, group in run.profiles.items()} for run in runs]
    tables = {
        say("Queue times"): _rows(say("Before"), _QUEUES, queues),
        say("Clearance per train"): _rows(say("Arrival"), _TRAINS, trains),
        say("Clearance of levels"): _rows(
            say("Level"), {marked("Last person off it (s)"): ("clear", 1)}, levels
        ),
        say("By group"): _rows(say("Group"), _PEOPLE, groups),
        say("By profile"): _rows(say("Profile"), _PEOPLE, profiles),
    }
    return {caption: rows for caption, rows in tables.items() if len(rows) > 1}


def _place(key: str) -> str:
    kind, _, name = key.partition(".")
    return f"{say(KIND_NAMES[kind.removesuffix('s')])} {name}"


def _rows(
    heading: str,
    columns: Mapping[str, tuple[str, int]],
    runs: Sequence[Mapping[str, Mapping[str, Any]]],
) -> Rows:
    def cell(name: str, key: str, decimals: int) -> str:
        found = spread([run.get(name, {}).get(key) for run in runs])
        return with_range(found, partial(shown, decimals=decimals), len(runs))

    names = dict.fromkeys(name for run in runs for name in run)
    return [
        [heading, *map(say, columns)],
        *([n, *(cell(n, *of) for of in columns.values())] for n in names),
    ]
