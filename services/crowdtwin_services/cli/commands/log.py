"""`crowdtwin log`: a site's alarms, advice, decisions and notes."""

import getpass
import math
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from crowdtwin.errors import InputError
from crowdtwin_services.cli.loop import options
from crowdtwin_services.cli.moments import MOMENT, seconds
from crowdtwin_services.cli.output import JsonFlag, LanguageOption, refuse_overwriting, report

if TYPE_CHECKING:
    from crowdtwin.site.site import Site
    from crowdtwin_services.record.events import Event
    from crowdtwin_services.runtime.bus.journal import Journal


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(log)


def log(
    site: options.SiteName,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help=MOMENT)] = None,
    stop: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Likewise.")] = None,
    run: Annotated[
        int | None, typer.Option(min=0, help="Only this run of a recording or drill.")
    ] = None,
    kind: Annotated[
        list[str] | None, typer.Option(help="Only these kinds, such as alarm or note.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE.csv", help="Also write them as CSV."),
    ] = None,
    page: Annotated[
        Path | None,
        typer.Option(
            "--report",
            metavar="FILE.html",
            help="Write an incident report, and keep the period for good.",
        ),
    ] = None,
    language: LanguageOption = None,
    data: options.Data = options.DATA_FOLDER,
    kafka: options.Kafka = None,
    as_json: JsonFlag = False,
) -> None:
    """List a site's alarms, advice, decisions and notes, the oldest first.

    Example: crowdtwin log station.yaml --from 2026-12-21T17:00 --to 2026-12-21T18:00 -o evening.csv
    """
    from crowdtwin.atomic import atomic_path
    from crowdtwin.languages.messages import speaking
    from crowdtwin.site.checks import require_name
    from crowdtwin.site.moments import is_date
    from crowdtwin.twin.demand.calls import time_zone
    from crowdtwin_services.cli.loop.build_node import open_bus
    from crowdtwin_services.record.event_table import events_csv
    from crowdtwin_services.record.events import KINDS, read_events
    from crowdtwin_services.runtime.bus.journal import Journal
    from crowdtwin_services.wire import pb
    from crowdtwin_services.wire.folding import Folding

    loaded = _loaded(site, needed=page is not None)
    name, zone = (loaded.name, time_zone(loaded)) if loaded else (site, None)
    first, last = seconds(start, "--from", -math.inf, zone), seconds(stop, "--to", math.inf, zone)
    if first > last:
        raise InputError("this is before --from. Swap the two.", place="--to")
    for each in kind or ():
        require_name(each, KINDS.values(), "kind", place="--kind")
    refuse_overwriting([Path(site)], [output, page])

    def is_wanted(event: "Event") -> bool:
        header = event.record.header
        after, before = (event.time if is_date(limit) else header.t for limit in (first, last))
        return first <= after and before <= last and run in (None, header.run)

    with (
        closing(open_bus(data, kafka, guest=True)) as bus,
        speaking(language or (loaded.language if loaded else "en")),
    ):
        journal = Journal(bus, folding=Folding([loaded] if loaded else []))
        everything = read_events(journal, name)
        if not (everything or journal.last(pb.Tracks, name)):
            raise InputError(f"The log has nothing of {name!r}. Check the name and --data.")
        wanted = [e for e in everything if is_wanted(e) and e.kind in (kind or [e.kind])]
        events = [event.fields(loaded, zone) for event in wanted]
        if output:
            with atomic_path(output) as scratch:
                scratch.write_bytes(events_csv(events))
        if page and loaded:
            _write_report(journal, loaded, page, run, first, last)
        text = "\n".join(map(_line, events)) or "Nothing was recorded in this period."
    report({"site": name, "events": events}, text, as_json=as_json)


def _loaded(name_or_file: str, *, needed: bool) -> "Site | None":
    from crowdtwin.site.site import Site
    from crowdtwin.twin.door_zones import with_door_zones
    from crowdtwin_services.cli.loop.build_node import SITE_SUFFIXES

    if (path := Path(name_or_file)).suffix.lower() in SITE_SUFFIXES and path.exists():
        site = Site.load(path).unfolded()
        return with_door_zones(site) if needed else site
    if needed:
        raise InputError(
            "a report needs the site's file. Give that in place of its name.", place="--report"
        )
    return None


def _write_report(
    journal: "Journal", site: "Site", page: Path, run: int | None, first: float, last: float
) -> None:
    from crowdtwin.atomic import atomic_path
    from crowdtwin.report.signing import check_report_path
    from crowdtwin_services.record.incident_report import incident_report
    from crowdtwin_services.record.periods import Period, keep, site_time_at
    from crowdtwin_services.wire import pb

    check_report_path(page)
    newest = (journal.last(pb.Tracks, site.name) or pb.Tracks()).header
    (own_run, start), (_, stop) = (site_time_at(journal, site.name, t) for t in (first, last))
    run = next(each for each in (run, own_run, newest.run) if each is not None)
    if run:
        start = max(start, 0.0)
    if run == newest.run:
        stop = min(stop, newest.t) if newest.t else stop
    if not math.isfinite(stop - start):
        raise InputError("give the incident's period with --from and --to.", place="--report")
    incident = keep(journal, Period(site.name, run, start, stop), by=getpass.getuser(), title="")
    with atomic_path(page) as scratch:
        scratch.write_text(incident_report(journal, site, incident), "utf-8", errors="replace")


def _line(event: dict[str, Any]) -> str:
    from crowdtwin_services.record.event_table import event_name

    when = event["time"][:19].replace("T", " ")
    when += f"  run {event['run']}, {event['t']:.0f} s" * bool(event["run"])
    who = ": ".join(filter(None, (event["by"], event["reason"])))
    line = f"{when}  {event_name(event)}: {event['message']}" + f" ({who})" * bool(who)
    # Staff's texts must not steer the terminal.
    return "".join(letter if letter.isprintable() else " " for letter in line)
