"""What every page shows of every site, small enough to go with each update."""

from dataclasses import asdict

from crowdtwin.site.timetable import Change
from crowdtwin_services.console.encoding import Json, fields
from crowdtwin_services.console.state.snapshot import Snapshot
from crowdtwin_services.console.state.verdict import current_outlook, judge, just_decided, offers
from crowdtwin_services.wire import pb


def summarise(snapshot: Snapshot, now: float) -> Json:
    """The verdict at a wall-clock time, with the advice on offer and the site's clock."""
    site, tracks = snapshot.site, snapshot.tracks
    verdict, outlook, decided = (
        judge(snapshot, now),
        current_outlook(snapshot),
        just_decided(snapshot),
    )
    seen = tracks is not None and verdict.level not in ("no-data", "ended")
    return asdict(verdict) | {
        "name": site.name,
        "kind": _kind(site.is_drill, tracks),
        "t": tracks.header.t if tracks else None,
        "run": tracks.header.run if tracks else None,
        "people": len(tracks.ids) if tracks and seen else None,
        "at_least": bool(tracks and (tracks.unseen or tracks.undercounted)),
        "has_outlook": seen and outlook is not None,
        "open_exits": _open_exits(snapshot, outlook, tracks.header.t)
        if outlook and tracks
        else None,
        "standing": _standing(outlook, tracks.header.t) if outlook and tracks else [],
        "offers": [fields(advice) for advice in offers(snapshot)],
        "decided": fields(decided) | {"was_advised": decided.id in snapshot.past.advice}
        if decided
        else None,
    }


def _open_exits(snapshot: Snapshot, outlook: pb.Outlook, t: float) -> list[str]:
    """The outlook's, with what the timetable and staff have changed by site time `t`."""
    timetable = snapshot.site.started_at(outlook.started).timetable
    changes = [change for change in timetable.after(outlook.header.t) if change.is_due(t)]
    for done in snapshot.past.executions.values():
        since = done.header.run == outlook.header.run and done.header.t >= outlook.header.t
        for action in done.plan.actions if done.accepted and since else ():
            if action.HasField("open_exit"):
                changes.append(Change(done.header.t, action.open_exit.exit, opens=True))
            elif action.HasField("close_exit"):
                changes.append(Change(done.header.t, action.close_exit.exit, opens=False))
    is_open = dict.fromkeys(outlook.open_exits, True)
    is_open |= {change.exit: change.opens for change in sorted(changes, key=lambda c: c.t)}
    return sorted(name for name in is_open if is_open[name])


def _standing(outlook: pb.Outlook, t: float) -> list[Json]:
    """The orders in force, with the seconds that are left of each at site time `t`."""
    actions = []
    for action in fields(outlook.standing)["actions"]:
        [details] = action.values()
        if details.get("seconds"):
            details["seconds"] -= t - outlook.header.t
            if details["seconds"] < 1:
                continue
        actions.append(action)
    return actions


def _kind(drill: bool, tracks: pb.Tracks | None) -> str | None:
    if drill or (tracks and tracks.simulated):
        return "drill"
    if tracks is None:
        return None
    return "replay" if tracks.header.run else "live"
