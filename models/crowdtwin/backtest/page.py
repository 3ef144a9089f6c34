"""A backtest as one self-contained HTML page."""

from collections.abc import Sequence
from os import PathLike

import numpy as np
from matplotlib.figure import Figure

from crowdtwin.atomic import atomic_path
from crowdtwin.backtest import tables
from crowdtwin.backtest.lead_errors import LeadError
from crowdtwin.backtest.replay import AHEAD
from crowdtwin.backtest.run import Backtest
from crowdtwin.backtest.warning_record import LEEWAY, PAUSE, SHORTEST_JAM
from crowdtwin.languages.messages import say, speaking
from crowdtwin.languages.stored_texts import translated
from crowdtwin.report.canvas import BLUE, COLOURS, FAINT, INK, WIDTH, house_style
from crowdtwin.report.labels import label
from crowdtwin.report.markup import bullets, document, paragraph, picture, section, table
from crowdtwin.report.signing import SIMULATED, small_print

MOST_PANELS = 8


def write_page(
    path: str | PathLike[str],
    result: Backtest,
    *,
    source: str,
    notes: Sequence[str],
    simulated: bool,
) -> None:
    """`source` stands under the title, and the `notes` under the method."""
    leads = result.errors()
    with house_style(), speaking(result.site.language):
        body = [
            paragraph(say(SIMULATED), "simulated") if simulated else "",
            bullets(tables.verdicts(result)),
            _errors(result, leads) if leads else "",
            section(say("Warnings"), rows) if (rows := table(tables.warning_rows(result))) else "",
            section(say("Method"), bullets([*_method(), *notes])),
            small_print(),
        ]
        page = document(say("Backtest: {name}", name=result.site.name), translated(source), body)
    with atomic_path(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def _errors(result: Backtest, leads: Sequence[LeadError]) -> str:
    ahead = max(lead.ahead for lead in leads if lead.ahead <= 30 or lead is leads[0])
    densest = say(", in the {most_panels} densest zones", most_panels=MOST_PANELS) * (
        len(result.zones) > MOST_PANELS
    )
    return section(
        say("Error by lead time"),
        picture(_lead_chart(leads), say("The error beside that of the plain rules, and the band.")),
        table(tables.error_rows(leads)),
    ) + section(
        say("Zones"),
        picture(
            _zone_chart(result, ahead),
            say(
                "What came, and its outlook {ahead} s earlier{densest}.",
                ahead=ahead,
                densest=densest,
            ),
        ),
        table(
            tables.zone_rows(result),
            caption=say("The error as a share of the best rule's, and under it what the band held"),
        ),
    )


def _lead_chart(leads: Sequence[LeadError]) -> Figure:
    figure = Figure((WIDTH, 3.2))
    (errors, held), places = figure.subplots(1, 2), range(len(leads))
    errors.plot([lead.error for lead in leads], "o-", color=BLUE, lw=2, label=say("Outlook"))
    for (rule, name), colour in zip(tables.RULE_NAMES.items(), COLOURS[1:], strict=False):
        errors.plot(
            [lead.rule_errors[rule] for lead in leads], ".--", color=colour, label=say(name)
        )
    errors.set_ylim(bottom=0)
    errors.legend(loc="best")
    held.axhspan(85, 95, color=FAINT, alpha=0.15, lw=0)
    held.plot([100 * lead.coverage for lead in leads], "o-", color=BLUE, lw=2, clip_on=False)
    held.set_ylim(0, 100)
    for axes, name in ((errors, say("Error (people/m²)")), (held, say("Within the band (%)"))):
        axes.set_xticks(places, [tables.lead_name(lead.ahead) for lead in leads])
        axes.set(xlabel=say("Ahead"), ylabel=name, axisbelow=True)
        axes.grid()
    return figure


def _zone_chart(result: Backtest, ahead: int) -> Figure:
    observed, names = result.observed, list(result.site.zones)
    t = np.array([outlook.t for outlook in result.outlooks]) + ahead
    shown = (observed.t >= t[0] - ahead) & (observed.t <= t[-1])
    peaks = np.nan_to_num(observed.densities[shown]).max(axis=0, initial=0)
    numbers = sorted(map(names.index, result.zones), key=lambda zone: -peaks[zone])[:MOST_PANELS]
    figure = Figure((WIDTH, 0.8 + 1.3 * len(numbers)))
    panels = figure.subplots(len(numbers), sharex=True, squeeze=False)[:, 0]
    for zone, axes in zip(numbers, panels, strict=True):
        low, median, high = np.array([o.bands[zone, AHEAD.index(ahead)] for o in result.outlooks]).T
        axes.fill_between(t, low, high, color=BLUE, alpha=0.2, lw=0, label=say("Band"))
        axes.plot(
            observed.t[shown], observed.densities[shown, zone], INK, lw=0.6, label=say("Observed")
        )
        axes.plot(t, median, color=BLUE, lw=1.3, label=say("Median"))
        if (threshold := result.site.zones[names[zone]].threshold) < axes.get_ylim()[1]:
            axes.axhline(threshold, color=FAINT, lw=0.8, ls=":")
        axes.set(title=label(names[zone]), ylabel=say("People/m²"), ylim=(0, None))
    panels[-1].set_xlabel(say("Time (s)"))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def _method() -> tuple[str, ...]:
    return (
        say(
            "Each outlook is made by the live loop's code from the rows up to its time. The "
            "twin starts with no knowledge of the site, and learns it as the recording plays."
        ),
        say(
            "An error is the mean absolute difference between the outlook's median and the "
            "zone's density, in people/m². The bias is the mean difference. The band should "
            "hold 90 %."
        ),
        say(
            "The plain rules expect the density now, or its mean over the last 1 or 5 "
            "minutes, to go on."
        ),
        say(
            "A jam is a zone at its threshold for {shortest_jam:.0f} s in all, with no pause "
            "over {pause:.0f} s. It is found if a warning that names its time within "
            "{leeway:.0f} s stands when it begins. A warning is undecided if the recording "
            "does not show the time that it names.",
            shortest_jam=SHORTEST_JAM,
            pause=PAUSE,
            leeway=LEEWAY,
        ),
        say("The twin is told of no guidance, delays or pushed counts of that day."),
    )
