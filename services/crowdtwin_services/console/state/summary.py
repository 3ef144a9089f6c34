"""What every page shows of every site, small enough to go with each update."""

from dataclasses import asdict

from crowdtwin.guidance.endings import ending
from crowdtwin.guidance.instructions import instruction
from crowdtwin.languages.stored_texts import translated
from crowdtwin.site.timetable import KnownExits
from crowdtwin.twin.active_plans import open_exits
from crowdtwin_services.console.encoding import Json, fields
from crowdtwin_services.console.state.alarm_list import alarm_list
from crowdtwin_services.console.state.level_states import level_states
from crowdtwin_services.console.state.snapshot import Snapshot
from crowdtwin_services.console.state.spoken_records import spoken_fields
from crowdtwin_services.console.state.verdict import current_outlook, judge, just_decided, offers
from crowdtwin_services.console.state.way_settings import way_settings
from crowdtwin_services.record.events import instruction_of
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import executed_plans


def summarise(snapshot: Snapshot, now: float) -> Json:
    """The verdict at a wall-clock time, with the advice on offer and the site's clock."""
    site, tracks = snapshot.site, snapshot.tracks
    verdict, outlook, decided = (
        judge(snapshot, now),
        current_outlook(snapshot),
        just_decided(snapshot),
    )
    seen = tracks is not None and verdict.level not in ("no-data", "ended")
    summary = (
        asdict(verdict)
        | {
            "name": site.name,
            "kind": site_kind(site.is_drill, tracks),
            "t": tracks.header.t if tracks else None,
            "run": tracks.header.run if tracks else None,
            "people": snapshot.view.count if seen else None,
            "is_counted": seen and len(snapshot.view.field) > 0,
            "at_least": bool(tracks and (tracks.unseen or tracks.undercounted)),
            "has_outlook": seen and outlook is not None,
            "open_exits": _open_exits(snapshot, outlook, tracks.header.t)
            if outlook and tracks
            else None,
            "standing": _standing(outlook, tracks.header.t) if outlook and tracks else [],
            "endable": _endable(snapshot, tracks) if tracks and seen else [],
            "offers": [spoken_fields(advice, site) for advice in offers(snapshot)],
            "decided": spoken_fields(decided, site)
            | {"was_advised": decided.id in snapshot.past.advice}
            if decided
            else None,
            "events": snapshot.events,
            "paused": snapshot.paused,
        }
        | alarm_list(snapshot, now)
    )
    if site.levels:
        summary["levels"] = level_states(snapshot, verdict, tracks if seen else None)
    if site.connectors or site.gates or site.doors:
        summary["ways"] = way_settings(snapshot, tracks) if tracks and seen else []
    return summary


def _open_exits(snapshot: Snapshot, outlook: pb.Outlook, t: float) -> list[str]:
    """The outlook's, with what the timetable and staff have changed by site time `t`."""
    executed = executed_plans(snapshot.past.executions.values(), outlook.header.run)
    known = KnownExits(outlook.header.t, outlook.open_exits)
    site = snapshot.site.started_at(outlook.started)
    # An execution may overtake the step at which it was made.
    newest = max(t, known.t, *(done.t for done in executed))
    return sorted(open_exits(site, executed, newest, known))


def _standing(outlook: pb.Outlook, t: float) -> list[Json]:
    """The orders in force, with the seconds that are left of each at site time `t`."""
    actions = []
    for action in fields(outlook.standing)["actions"]:
        [details] = action.values()
        if details.get("place"):
            details["place"] = translated(details["place"])
        if details.get("seconds"):
            details["seconds"] -= t - outlook.header.t
            if details["seconds"] < 1:
                continue
        actions.append(action)
    return actions


def _endable(snapshot: Snapshot, tracks: pb.Tracks) -> list[Json]:
    """The plans in force that can be ended, each with what staff must do to end it."""
    run, past = tracks.header.run, snapshot.past.executions.values()
    accepted = [done for done in past if done.accepted and done.header.run == run]
    accepted.sort(key=lambda done: done.header.t)
    executed, site = executed_plans(accepted, run), snapshot.site.started_at(tracks.started)
    t = max([tracks.header.t, *(done.t for done in executed)])
    return [
        {"id": done.id, "instruction": instruction_of(done, site), "ending": instruction(plan)}
        for index, done in enumerate(accepted)
        if (plan := ending(site, executed, index, t))
    ]


def site_kind(drill: bool, tracks: pb.Tracks | None) -> str | None:
    """A drill, a replay or live; None while that is not known."""
    if drill or (tracks and tracks.simulated):
        return "drill"
    if tracks is None:
        return None
    return "replay" if tracks.header.run else "live"
