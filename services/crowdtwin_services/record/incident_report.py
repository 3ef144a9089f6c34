"""What the log has of an incident, gathered for its report."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from crowdtwin.errors import InputError
from crowdtwin.languages.messages import say, span, stored
from crowdtwin.report.cells import Rows
from crowdtwin.report.incident import (
    LOOK_AHEAD,
    FloorAtPeak,
    Incident,
    ZoneCourse,
    clock_time,
    incident_page,
)
from crowdtwin.site.site import Site
from crowdtwin.site.unfolding.parts import folded
from crowdtwin.twin.demand.calls import time_zone
from crowdtwin.vision.levels import plane_with_levels
from crowdtwin_services.record.event_table import event_name, repeats_a_decision
from crowdtwin_services.record.events import Event, read_events
from crowdtwin_services.record.periods import Period, outlooks_of, steps_of
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import decode_site_view


def incident_report(journal: Journal, site: Site, kept: pb.Incident) -> str:
    """The page, for an unfolded site and a journal that unfolds."""
    period = Period(site.name, kept.header.run, kept.start, kept.stop)
    times, readings, most, peak = [], [], 0, 0.0
    worst: tuple[float, str, pb.Tracks] | None = None
    for _, step in steps_of(journal, period):
        times.append(step.header.t)
        known = {z.zone: z for z in step.zones if z.HasField("density") and z.zone in site.zones}
        readings.append(
            {name: (z.density, z.sight != pb.Sight.SIGHT_SEEN) for name, z in known.items()}
        )
        most, peak = max(most, decode_site_view(step).count), max(peak, step.peak_density)
        for name, zone in known.items():
            if (load := zone.density / site.zones[name].threshold) > (worst[0] if worst else 0):
                worst = load, name, step
    if not times:
        raise InputError(stored("The log has no tracks of this period. They are kept for 7 days."))
    everything = read_events(journal, site.name)
    # What is written later about an alarm or a decision of the period belongs to it too.
    own = {e.record.id for e in everything if period.holds(e.record.header)}
    events = [
        e
        for e in everything
        if e.kind != "incident" and {e.record.id, getattr(e.record, "about", None)} & own
    ]
    expected = _expected(journal, period)
    zones = {}
    for name, part in site.zones.items():
        observed, is_low = np.array([step.get(name, (math.nan, False)) for step in readings]).T
        alarms = (
            e.record for e in events if isinstance(e.record, pb.Alarm) and e.state == "raised"
        )
        raised = [alarm.header.t for alarm in alarms if name in (alarm.subject, alarm.zone)]
        zones[name] = ZoneCourse(
            part.threshold, observed, is_low > 0, np.array(expected[name]), raised
        )
    incident = Incident(
        site=site.name,
        title=kept.title,
        by=kept.by,
        run=period.run,
        simulated=step.simulated,
        time_zone=time_zone(site),
        t=np.array(times),
        most_people=most,
        peak_density=peak,
        zones=zones,
        floor=_floor(site, *worst[1:]) if worst else None,
        events=_event_rows(site, events),
        responses=_response_rows(site, events),
    )
    return incident_page(incident)


def _expected(journal: Journal, period: Period) -> dict[str, list[list[float]]]:
    rows = defaultdict(list)
    for outlook in outlooks_of(journal, period.from_earlier(LOOK_AHEAD)):
        for zone in (zone for zone in outlook.zones if zone.median):
            band = (
                np.interp(LOOK_AHEAD, outlook.ahead, v) for v in (zone.low, zone.median, zone.high)
            )
            rows[zone.zone].append([outlook.header.t + LOOK_AHEAD, *map(float, band)])
    return rows


def _floor(site: Site, name: str, step: pb.Tracks) -> FloorAtPeak:
    view, zone, plane = decode_site_view(step), site.zones[name], plane_with_levels(site)
    xy, cells = view.tracked, np.column_stack([view.field.xy, view.field.people])
    if plane is None:
        return FloorAtPeak(view.t, name, site.floor, zone.area, xy, cells)
    zone = folded(zone, plane)
    (xy, on), (cells[:, :2], cells_on) = plane.fold(xy), plane.fold(cells[:, :2])
    here, floor = plane.number(zone.level), site.floor_of(zone.level)
    return FloorAtPeak(view.t, name, floor, zone.area, xy[on == here], cells[cells_on == here])


def _time(site: Site, header: pb.Header) -> str:
    return clock_time(header.t, header.run, time_zone(site))


def _event_rows(site: Site, events: Sequence[Event]) -> Rows:
    rows = [[say("Time"), say("Event"), say("What"), say("Who, and why")]]
    for event in events:
        if not repeats_a_decision(fields := event.fields(site)):
            who = say(": ").join(filter(None, (fields["by"], fields["reason"])))
            rows.append(
                [_time(site, event.record.header), event_name(fields), fields["message"], who]
            )
    return rows


def _response_rows(site: Site, events: Sequence[Event]) -> Rows:
    states: dict[str, dict[str, pb.Alarm]] = defaultdict(dict)
    names = {}
    for event in events:
        if isinstance(event.record, pb.Alarm):
            states[event.record.id][event.state] = event.record
            names[event.record.id] = event.fields(site).get("name", event.record.condition)
    rows = [
        [say("Alarm"), say("Raised"), say("Acknowledged after"), say("Escalated"), say("Cleared")]
    ]
    for name, seen in states.items():
        first, answer = next(iter(seen.values())), seen.get("acknowledged")
        rows.append(
            [
                names[name],
                _time(site, pb.Header(run=first.header.run, t=first.raised)),
                f"{span(answer.at - answer.raised_at)}\n{answer.by}" if answer else say("Never"),
                *(
                    _time(site, seen[state].header) if state in seen else "–"
                    for state in ("escalated", "cleared")
                ),
            ]
        )
    return rows
