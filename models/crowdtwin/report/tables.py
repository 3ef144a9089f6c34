"""A report's headline figures and tables as text. Each table's first row is its header."""

from functools import partial
from typing import Any

from crowdtwin.languages.messages import marked, say
from crowdtwin.languages.stored_texts import translated
from crowdtwin.measures.pressure import DENSE
from crowdtwin.report.analysis import Analysis
from crowdtwin.report.cells import Rows, percent, shown, whole, with_range
from crowdtwin.report.curves import FLOW_WINDOW
from crowdtwin.report.level_of_service import SCALES
from crowdtwin.report.summary import Figures, percentile, spread

_RANKS = {
    marked("Fastest run"): 0,
    marked("5th percentile"): 5,
    marked("Median"): 50,
    marked("95th percentile"): 95,
    marked("Slowest run"): 100,
}
_GRADED = {"walkway": marked("walking"), "queue": marked("queueing"), "stairs": marked("on stairs")}
_SCALE_NAMES = {"walkway": marked("walkway"), "queue": marked("queue"), "stairs": marked("stairs")}


def headline(analysis: Analysis) -> dict[str, str]:
    """By name, the figures that stand at the top."""
    at, runs = spread(analysis.figures), analysis.runs
    figures = {
        say("People"): _cell(at, "people", 0, runs),
        say("Most at once"): _cell(at, "most_at_once", 0, runs),
        say("Duration"): _cell(at, "seconds", 1, runs, " s"),
        say("Mean speed"): _cell(at, "mean_speed", 2, runs, " m/s"),
        say("Highest local density"): shown(at["peak_density"]["max"], 1, " /m²"),
    }
    if runs > 1:
        median = shown(at["peak_density"]["median"], 1)
        figures[say("Highest local density")] += "\n" + say(
            "worst run; median {median}", median=median
        )
    if analysis.first.counted_share:
        del figures[say("People")]
    if analysis.scene.exits:
        del figures[say("Duration")]
        low, median, high = (_time(analysis, 1.0, rank) for rank in (0, 50, 100))
        name = say("Evacuation time") if runs == 1 else say("Median evacuation time")
        figures[name] = median + ("\n" + say("{low} to {high}", low=low, high=high)) * (low != high)
    return figures


def level_rows(summary: Figures) -> Rows:
    """For each of Fruin's scales, its bounds and the share of people's time that it grades."""
    rows = [[say("Fruin level of service"), *summary["fruin_shares"]]]
    for scale, by_level in summary["level_shares"].items():
        shares, bounds, who = by_level.values(), SCALES[scale], say(_GRADED[scale])
        limits = [
            *(say("to {bound:g}", bound=bound) for bound in bounds),
            say("over {bounds:g}", bounds=bounds[-1]),
        ]
        rows.append(
            [
                say(
                    "{scale} scale (people/m²)",
                    scale=say(_SCALE_NAMES[scale]).capitalize(),
                ),
                *limits,
            ]
        )
        rows.append(
            [
                say("People's time {who} ({share})", who=who, share=percent(sum(shares))),
                *map(percent, shares),
            ]
        )
    return rows


def zone_rows(analysis: Analysis, summary: Figures) -> Rows:
    """Each zone's density, level of service and speed."""
    runs = analysis.runs
    grade = say("Fruin level at peak") + say(", worst run") * (runs > 1)
    header = [
        say("Zone"),
        say("Area (m²)"),
        say("Mean (/m²)"),
        say("Peak (/m²)"),
        grade,
        say("Threshold (/m²)"),
    ]
    rows = [[*header, say("Time above it (s)"), say("Mean speed (m/s)")]]
    for name, at in spread(analysis.figures)["zones"].items():
        zone = summary["zones"][name]
        rows.append([
            name,
            shown(zone["area"], 1),
            _cell(at, "mean_density", 2, runs),
            _cell(at, "peak_density", 2, runs),
            _grade(zone),
            f"{zone['threshold']:g}",
            with_range(at["seconds_above_threshold"], whole, runs),
            _cell(at, "mean_speed", 2, runs),
        ])  # fmt: skip
    return rows


def storey_rows(analysis: Analysis, summary: Figures) -> Rows:
    """The people on each level and connector."""
    runs = analysis.runs
    grade = say("Fruin level on stairs") + say(", worst run") * (runs > 1)
    header = [
        say("Level or connector"),
        say("Area (m²)"),
        say("People"),
        say("Most at once"),
        say("Last seen (s)"),
        grade,
    ]
    rows = [header] + [
        [
            name,
            shown(summary["levels"][name].get("area"), 0),
            *(_cell(at, key, 0, runs) for key in ("people", "most_at_once", "last_seen")),
            summary["levels"][name].get("worst_levels", {}).get("stairs", ""),
        ]
        for name, at in spread(analysis.figures)["levels"].items()
    ]
    return rows if analysis.scene.connectors("stairs") else [row[:-1] for row in rows]


def flow_rows(analysis: Analysis) -> Rows:
    """The count and flow at each exit, line, connector, gate line and door."""
    columns = {
        say("Waves"): ("waves", 0),
        say("Steady flow (people/s)"): ("flow", 2),
        say("Mean with lulls (people/s)"): ("mean_flow", 2),
        say("Busiest {flow_window:g} s (people/s)", flow_window=FLOW_WINDOW): ("peak_flow", 2),
        say("First (s)"): ("first", 1),
        say("Last (s)"): ("last", 1),
    }
    found, runs = spread(analysis.figures), analysis.runs
    places = [at for key in ("exits", "lines", "ways") for at in found.get(key, {}).values()]
    if all(at["waves"]["max"] < 2 and at.get("flow") == at.get("mean_flow") for at in places):
        del columns[say("Waves")], columns[say("Mean with lulls (people/s)")]
    return [[say("Place"), say("People"), *columns]] + [
        [
            translated(name),
            _people(at, runs),
            *(_cell(at, *column, runs) for column in columns.values()),
        ]
        for name, at in zip(analysis.passages, places, strict=True)
    ]


def evacuation_rows(analysis: Analysis) -> Rows:
    """When half, nearly all and all people had left."""
    columns = (
        {say(name): rank for name, rank in _RANKS.items()}
        if analysis.runs > 1
        else {say("Time"): 50}
    )
    return [[say("Share of people who have left"), *columns]] + [
        [f"{share:.0%}", *(_time(analysis, share, rank) for rank in columns.values())]
        for share in (0.5, 0.95, 1.0)
    ]


def _cell(at: dict[str, Any], key: str, decimals: int, runs: int, unit: str = "") -> str:
    return with_range(at.get(key), partial(shown, decimals=decimals), runs, unit)


def _grade(zone: Figures) -> str:
    """The level at the peak, and whatever is worse than it suggests."""
    level, scale = zone["level_at_peak"]["level"], zone["level_at_peak"]["scale"]
    lines = [f"{level} ({say(_SCALE_NAMES[scale])})"]
    if zone["peak_density"] > DENSE:
        lines.append(say("dangerous: over {dense:g} /m²", dense=DENSE))
    for other, worst in zone["worst_levels"].items():
        if worst and worst > level:
            lines.append(
                say(
                    "at other times {worst} ({scale})",
                    worst=worst,
                    scale=say(_SCALE_NAMES[other]),
                )
            )
    return "\n".join(lines)


def _people(at: dict[str, Any], runs: int) -> str:
    right = at["to_the_right"]["median"] if "to_the_right" in at else 0
    both_ways = right not in (0, at["people"]["median"])
    return _cell(
        at, "people", 0, runs, (" " + say("({right:,} to the right)", right=right)) * both_ways
    )


def _time(analysis: Analysis, share: float, rank: float) -> str:
    time = percentile([run.time(share) for run in analysis.evacuations], rank)
    return say("not reached") if time is None else shown(time, 1, " s")
