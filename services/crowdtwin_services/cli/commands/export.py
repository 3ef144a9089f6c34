"""`crowdtwin export`: a past period of a site, as a tracks file."""

import math
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from crowdtwin.errors import InputError
from crowdtwin_services.cli.loop import options
from crowdtwin_services.cli.moments import MOMENT, seconds
from crowdtwin_services.cli.output import JsonFlag, refuse_overwriting, report


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(export)


def export(
    site: options.SiteName,
    output: Annotated[Path, typer.Option("-o", "--output", help="The tracks file to write.")],
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help=MOMENT)] = None,
    stop: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Likewise.")] = None,
    run: Annotated[
        int | None,
        typer.Option(min=0, help="Which run of a recording or drill. Default: the last."),
    ] = None,
    level: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this level or connector.")
    ] = None,
    zones: options.Zones = None,
    field: options.Field = None,
    data: options.Data = options.DATA_FOLDER,
    kafka: options.Kafka = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the tracks that the log holds of a site, for `analyze` or other tools.

    People in a dense crowd are counted and not tracked: --zones and --field have them.

    Example: crowdtwin export station --from 2026-12-21T17:00 --to 2026-12-21T18:00 -o rush.csv
    """
    from crowdtwin.tracks.density_field import DensityField
    from crowdtwin.tracks.io.field_file import check_field_path, save_fields
    from crowdtwin.tracks.io.writing import output_format
    from crowdtwin.twin.zone_table import save_zone_readings
    from crowdtwin_services.cli.loop.build_node import open_bus, site_name
    from crowdtwin_services.record.periods import Period, kept_steps
    from crowdtwin_services.runtime.bus.journal import Journal
    from crowdtwin_services.wire import pb
    from crowdtwin_services.wire.density_fields import decode_fields
    from crowdtwin_services.wire.tracks import decode_tracks, decode_zones

    first, last = seconds(start, "--from", -math.inf), seconds(stop, "--to", math.inf)
    name, times, blind = site_name(site), set[float](), set[float]()
    output_format(output)
    if field:
        check_field_path(field)
    refuse_overwriting([], [output, zones, field])
    counted, drilled, readings = set[float](), set[float](), {}
    zone_levels: dict[str, str] = {}
    fields: dict[str, dict[float, DensityField]] = {}

    def wanted(step: pb.Tracks) -> bool:
        t = step.header.t
        if step.header.run != run or step.last or t in times or not first <= t <= last:
            return False
        times.add(t)
        if step.simulated:
            drilled.add(t)
        there = [zone for zone in step.zones if level in (None, zone.level)]
        if any(zone.sight != pb.Sight.SIGHT_SEEN for zone in there):
            blind.add(t)
        if step.HasField("field") and level in (None, *step.field.levels.names):
            counted.add(t)
        if field and t in counted:
            for on, part in decode_fields(step.field).items():
                if level in (None, on):
                    fields.setdefault(on, {})[t] = part
        if zones:
            zone_levels.update((zone.zone, zone.level) for zone in there)
            readings[t] = decode_zones(pb.Tracks(zones=there))
        return True

    with closing(open_bus(data, kafka, guest=True)) as bus:
        journal = Journal(bus)
        if run is None and (newest := journal.last(pb.Tracks, name)):
            run = newest.header.run
        incidents = list(journal.history(pb.Incident, name))
        run = incidents[-1].header.run if run is None and incidents else run
        period = Period(name, run or 0, first, last)
        kept = (step for each in incidents for _, step in kept_steps(journal, each, period))
        tracks = decode_tracks(filter(wanted, chain(kept, journal.history(pb.Tracks, name))))
    if level is not None:
        if len(tracks) and level not in tracks.level_names and not counted:
            known = ", ".join(tracks.level_names)
            remedy = f"Give one of: {known}." if known else "These tracks have no levels."
            raise InputError(f"nobody is on {level!r} in this period. {remedy}", place="--level")
        tracks = tracks.select(tracks.are_on([level]))
    if len(fields) > 1:
        problem = f"a field's file holds one level. Pass --level with one of: {', '.join(fields)}."
        raise InputError(problem, place="--field")
    if not (len(tracks) or counted):
        raise InputError(
            f"The log has nobody at {name!r} in this period. Check the name, the times and --data; "
            "tracks are kept for 7 days."
        )
    tracks = replace(tracks, simulated=bool(drilled))
    tracks.save(output)
    if zones:
        save_zone_readings(zones, sorted(readings.items()), zone_levels)
    if field:
        save_fields(field, dict(sorted(next(iter(fields.values()), {}).items())))
    kind = "simulated people" if tracks.simulated else "people"
    text = f"Wrote {tracks.people} {kind} in {len(tracks)} rows to {output}."
    if blind:
        text += f" In {len(blind)} of {len(times)} steps a zone was not fully seen."
    if counted:
        text += (
            f" In {len(counted)} steps a crowd was counted by its heads and is not in the tracks."
        )
        text += "" if zones or field else " --zones and --field write it."
    result = {
        "people": tracks.people,
        "rows": len(tracks),
        "steps_not_fully_seen": len(blind),
        "counted_steps": len(counted),
        "simulated": tracks.simulated,
        "levels": tracks.used_levels,
    }
    report(result, text, as_json=as_json)
