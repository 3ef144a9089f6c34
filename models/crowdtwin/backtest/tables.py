"""A backtest's figures in words and rows, for a page and a terminal alike."""

from collections.abc import Sequence

from crowdtwin.backtest.lead_errors import LeadError
from crowdtwin.backtest.run import Backtest
from crowdtwin.languages.messages import marked, say
from crowdtwin.report.cells import Rows, percent, shown

RULE_NAMES = {
    "no_change": marked("No change"),
    "mean_of_1_min": marked("1 min mean"),
    "mean_of_5_min": marked("5 min mean"),
}

FEW_CASES = 100


def lead_name(seconds: float) -> str:
    """Such as "30 s" or "5 min"."""
    return (
        say("{n} min", n=f"{seconds / 60:.3g}")
        if seconds >= 120
        else say("{n} s", n=f"{seconds:.0f}")
    )


def error_rows(leads: Sequence[LeadError]) -> Rows:
    """A row for each lead time."""
    head = [
        say("Ahead"),
        say("Cases"),
        say("Outlook"),
        *map(say, RULE_NAMES.values()),
        say("Share of best"),
        say("Bias"),
        say("In band"),
    ]
    return [head] + [
        [
            lead_name(lead.ahead),
            f"{lead.cases:,}",
            *(shown(error, 3) for error in (lead.error, *lead.rule_errors.values())),
            shown(lead.share_of_best_rule, 2),
            f"{round(lead.bias, 3) + 0.0:+.3f}",
            percent(lead.coverage),
        ]
        for lead in leads
    ]


def zone_rows(result: Backtest) -> Rows:
    """For each zone and lead time, the share of the best rule's error and the band's coverage."""
    aheads = [lead.ahead for lead in result.errors()]
    rows = [[say("Zone"), *map(lead_name, aheads)]]
    for name in result.zones:
        cells = {
            lead.ahead: f"{shown(lead.share_of_best_rule, 2)}\n{percent(lead.coverage)}"
            for lead in result.errors(name)
        }
        rows.append([name, *(cells.get(ahead, "–") for ahead in aheads)])
    return rows


def warning_rows(result: Backtest) -> Rows:
    """Each jam, and each warning that none followed."""
    jams, warnings = result.record
    events = [
        (jam.start, jam.stop, jam.zone, say("Missed"), f"{jam.peak:.1f}", "–")
        if jam.lead is None
        else (jam.start, jam.stop, jam.zone, say("Found"), f"{jam.peak:.1f}", f"{jam.lead:.0f}")
        for jam in jams
    ]
    events += [
        (
            one.start,
            one.stop,
            one.zone,
            say("Undecided") if one.came_true is None else say("False"),
            "–",
            "–",
        )
        for one in warnings
        if not one.came_true
    ]
    return [
        [
            say("Zone"),
            say("From (s)"),
            say("To (s)"),
            say("Warning"),
            say("Peak (/m²)"),
            say("Lead (s)"),
        ]
    ] + [
        [zone, f"{start:.0f}", f"{stop:.0f}", *rest] for start, stop, zone, *rest in sorted(events)
    ]


def verdicts(result: Backtest) -> list[str]:
    """What the figures come to, in a few sentences."""
    leads, counts = result.errors(), result.summary()["warnings"]
    said = (
        []
        if leads
        else [say("No outlook can be scored: the recording does not show what followed.")]
    )
    rated = [(lead_name(lead.ahead), lead.share_of_best_rule) for lead in leads]
    if better := [name for name, share in rated if share is not None and share < 1]:
        said.append(
            say(
                "The outlook beats all three plain rules at {better}.",
                better=say(", ").join(better),
            )
        )
    if worse := [name for name, share in rated if name not in better]:
        said.append(
            say("A plain rule is as good or better at {worse}.", worse=say(", ").join(worse))
        )
    if few := [lead_name(lead.ahead) for lead in leads if lead.cases < FEW_CASES]:
        said.append(
            say(
                "From {few} on, the figures rest on fewer than {few_cases} cases.",
                few=few[0],
                few_cases=FEW_CASES,
            )
        )
    if not counts["jams"]:
        said.append(say("No jam began in this period, so it does not show whether jams are found."))
    lead = counts["median_lead_seconds"]
    found = say("{found} found", found=counts["found"]) + (
        (" " + say("(median lead {lead:.0f} s)", lead=lead)) if lead is not None else ""
    )
    undecided = say(", {undecided} undecided", undecided=counts["undecided"]) * bool(
        counts["undecided"]
    )
    return [
        *said,
        say(
            "Warnings: {found}, {missed} missed, {false} false{undecided}.",
            found=found,
            missed=counts["missed"],
            false=counts["false"],
            undecided=undecided,
        ),
    ]
