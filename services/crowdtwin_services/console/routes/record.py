"""A site's past: its events, playback, notes, and incidents with their reports."""

import math
import re
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Query, Response

from crowdtwin.languages.messages import say
from crowdtwin.site.site import Site
from crowdtwin.twin.demand.calls import time_zone
from crowdtwin_services.console.encoding import Json
from crowdtwin_services.console.grpc_calls import Places, site_named
from crowdtwin_services.console.state.feed_parts import PARTS
from crowdtwin_services.console.state.playback import Playback
from crowdtwin_services.console.state.summary import summarise
from crowdtwin_services.record.event_table import event_name, events_csv, repeats_a_decision
from crowdtwin_services.record.events import Event, read_events
from crowdtwin_services.record.periods import site_time_at
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

LISTED = 500
AT_ONCE = 6
PLAYED_BACK = ("people", "outlook", "densities")

Time = Annotated[float, Query(ge=-1e11, le=1e11)]
Run = Annotated[int, Query(ge=0, le=2**62)]


def record_routes(node: Node) -> APIRouter:
    """`since`, `until` and `time` are seconds since 1970, and `t` is a site time."""
    routes, journal, playback = APIRouter(), node.journal, Playback(node.journal)
    places, drawing = Places(AT_ONCE), Places(1)

    def events_of(site: Site, since: float, until: float, kinds: str) -> list[Event]:
        with places.one():
            return read_events(
                journal,
                site.name,
                since=min(since, 9e9),
                until=until,
                kinds=kinds.split(),
                is_drill=site.is_drill,
            )

    @routes.get("/api/events")
    def events(site: str, since: Time = 0, until: Time = 1e11, kinds: str = "") -> Json:
        own = site_named(node, site)
        found = events_of(own, since, until, kinds)
        newest = (event.fields(own) for event in found[::-1][:LISTED])
        listed = [f | {"event": event_name(f)} for f in newest if not repeats_a_decision(f)]
        return {"events": listed, "left_out": max(len(found) - LISTED, 0)}

    @routes.get("/api/events.csv")
    def table(site: str, since: Time = 0, until: Time = 1e11, kinds: str = "") -> Response:
        own = site_named(node, site)
        rows = (event.fields(own, time_zone(own)) for event in events_of(own, since, until, kinds))
        return _download(events_csv(rows), "text/csv", f"{site}-events.csv")

    @routes.get("/api/playback")
    def moment(site: str, run: Run, t: Time) -> Json:
        with places.one():
            snapshot, wall = playback.at(site_named(node, site), run, t)
        summary = summarise(snapshot, wall) | {"is_past": True, "endable": [], "run": run}
        if summary["people"] is None and summary["level"] == "no-data" and not summary["notes"]:
            summary |= {"headline": say("The log has no tracks of this moment."), "t": t}
            summary["action"] = say(
                "Tracks are kept for 7 days, and those of an incident for good."
            )
        parts = {name: PARTS[name] for name in PLAYED_BACK}
        shown = {
            n: part.content(snapshot) if part.source(snapshot) else None
            for n, part in parts.items()
        }
        return {"site": summary, "parts": shown}

    @routes.get("/api/playback/at")
    def place(site: str, time: Time) -> Json:
        with places.one():
            run, t = site_time_at(journal, site_named(node, site).name, time)
        return {"run": run or 0, "t": t if math.isfinite(t) else 0.0}

    @routes.get("/api/incident-report")
    def report(site: str, id: str) -> Response:
        from crowdtwin_services.record.incident_report import incident_report

        own = site_named(node, site)
        if not (kept := next((i for i in journal.history(pb.Incident, site) if i.id == id), None)):
            raise HTTPException(404, say("There is no such incident."))
        with drawing.one():
            page = incident_report(journal, own, kept).encode(errors="replace")
        return _download(page, "text/html", f"{site}-incident-{id[:8]}.html")

    return routes


def _download(content: bytes, media_type: str, name: str) -> Response:
    name = quote(re.sub(r"[^\w.-]+", "-", name))
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}
    return Response(content, media_type=media_type, headers=headers)
