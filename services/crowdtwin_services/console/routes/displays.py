"""What a sign and a steward's phone show. They get nothing else of a site."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict

from fastapi import APIRouter, HTTPException

from crowdtwin.guidance.signage import Signage, steward_tasks
from crowdtwin.languages.catalogue import language_code
from crowdtwin.languages.messages import marked, say, speaking, spoken
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import Executed
from crowdtwin_services.console.encoding import Json
from crowdtwin_services.console.state.snapshot import Snapshot
from crowdtwin_services.console.state.snapshot_stage import SnapshotStage
from crowdtwin_services.console.state.summary import site_kind
from crowdtwin_services.console.state.verdict import is_watched
from crowdtwin_services.wire.plans import executed_plans

NOT_REAL = {
    "drill": marked("DRILL: this is not a real instruction"),
    "replay": marked("RECORDING: this is not a real instruction"),
}


def display_routes(watches: Mapping[str, SnapshotStage]) -> APIRouter:
    """Both speak the site's language, unless they are asked for another."""
    routes, signages = APIRouter(), dict[str, tuple[Site, Signage]]()

    @contextmanager
    def showing(site: str, language: str) -> Iterator[tuple[Snapshot, Json]]:
        if site not in watches:
            raise HTTPException(404, say("There is no such site."))
        snapshot = watches[site].snapshot
        with speaking(language_code(language or snapshot.site.language)):
            kind = site_kind(snapshot.site.is_drill, snapshot.tracks)
            not_real = say(NOT_REAL[kind]) if kind in NOT_REAL else ""
            is_current = is_watched(snapshot, time.time())
            yield (
                snapshot,
                {"language": spoken().code, "not_real": not_real, "is_current": is_current},
            )

    @routes.get("/api/display/sign")
    def sign(site: str, sign: str, language: str = "") -> Json:
        with showing(site, language) as (snapshot, shown):
            own, tracks = snapshot.site, snapshot.tracks
            if sign not in own.signs:
                raise HTTPException(404, say("The site file has no sign of this name."))
            if signages.get(site, (None,))[0] is not own:
                signages[site] = own, Signage(own)
            if not (tracks and shown["is_current"]):
                return shown | {"messages": []}
            messages = signages[site][1].messages(
                own.signs[sign], *_plans(snapshot), tracks.started
            )
            return shown | {"messages": [asdict(message) for message in messages]}

    @routes.get("/api/display/stewards")
    def stewards(site: str, language: str = "") -> Json:
        with showing(site, language) as (snapshot, shown):
            tasks = steward_tasks(snapshot.site, *_plans(snapshot)) if shown["is_current"] else []
            return shown | {"tasks": [asdict(task) for task in tasks]}

    return routes


def _plans(snapshot: Snapshot) -> tuple[tuple[Executed, ...], float]:
    assert snapshot.tracks
    header, past = snapshot.tracks.header, snapshot.past
    executed = executed_plans([*past.settings.values(), *past.executions.values()], header.run)
    # An execution may overtake the step at which it was made.
    return executed, max([header.t, *(done.t for done in executed if done.t < header.t + 5)])
