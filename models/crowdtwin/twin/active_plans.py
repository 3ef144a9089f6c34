"""What is still in force of the plans that were executed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from crowdtwin.crowd.plan import (
    Action,
    CloseExit,
    CloseWay,
    OpenExit,
    OpenWay,
    Order,
    Plan,
    PostGuide,
    RunEscalator,
    Send,
    StopEscalator,
    WayAction,
)
from crowdtwin.crowd.validation import still_fits
from crowdtwin.crowd.way_states import WayState, usual_states
from crowdtwin.site.site import Site
from crowdtwin.site.timetable import Change, KnownExits


@dataclass(frozen=True)
class Executed:
    """A plan, and the site time at which it was executed."""

    t: float
    plan: Plan


def open_exits(
    site: Site, executed: Sequence[Executed], t: float, known: KnownExits | None = None
) -> frozenset[str]:
    """The exits that are open at `t`: of the timetable's changes and staff's, the later wins."""
    recorded = (
        Change(done.t, action.exit, isinstance(action, OpenExit))
        for done in executed
        for action in done.plan
        if isinstance(action, OpenExit | CloseExit)
    )
    return site.timetable.open_at(t, recorded, known)


def way_states(site: Site, executed: Sequence[Executed], t: float) -> dict[str, WayState]:
    """How each connector, gate line and door is set at `t`. As for exits, the later wins."""
    states, recorded = usual_states(site, t), []
    for done in executed:
        for action in done.plan if done.t <= t else ():
            if isinstance(action, WayAction) and still_fits(site, action):
                states[action.way] = states[action.way].after(action, done.t)
                if isinstance(action, OpenWay | CloseWay):
                    recorded.append(Change(done.t, action.way, isinstance(action, OpenWay)))
    doors = site.door_timetable.open_at(t, recorded)
    return states | {name: replace(states[name], open=name in doors) for name in site.doors}


def active_plan(executed: Sequence[Executed], t: float) -> Plan:
    """The messages, guides, holds and settings of ways that go on at `t`, for the time left.

    They reach newcomers only: whoever was there has been asked, and shows it by where they walk.
    """
    actions: list[Action] = []
    for index, done in enumerate(executed):
        for action in in_force(executed, index, t):
            if isinstance(action, PostGuide):
                action = replace(action, after=max(done.t + action.after - t, 0.0))
            if isinstance(action, Send | PostGuide):
                action = replace(action, newcomers_only=True)
            if isinstance(action, Order):
                actions.append(replace(action, seconds=done.t + action.seconds - t))
            elif isinstance(action, WayAction):
                actions.append(action)
    return tuple(actions)


def still_matters(executed: Sequence[Executed], index: int, t: float) -> bool:
    """Whether any action of one plan has neither run out nor been replaced by `t`."""
    return bool(in_force(executed, index, t))


def followed_by(standing: Plan, plan: Plan) -> Plan:
    """One plan that does what the two do in turn: a sign shows only its newest message."""
    replaced = {_post(action) for action in plan}
    return (*(action for action in standing if _post(action) not in replaced), *plan)


def replaces(newer: Plan, older: Plan) -> bool:
    """Whether two plans set any of the same doors, signs, guides or gates."""
    return followed_by(older, newer) != (*older, *newer)


def in_force(executed: Sequence[Executed], index: int, t: float) -> list[Action]:
    """The actions of one plan that have neither run out nor been replaced by `t`."""
    done = executed[index]
    if done.t > t:
        return []
    lasting = [a for a in done.plan if done.t + getattr(a, "seconds", float("inf")) > t]
    if not lasting:
        return []
    later = {_post(a) for other in executed[index + 1 :] if other.t <= t for a in other.plan}
    return [action for action in lasting if _post(action) not in later]


def _post(action: Action) -> tuple[str, str | None]:
    """The door, sign, guide or gate that an action sets."""
    match action:
        case OpenExit() | CloseExit():
            return "exit", action.exit
        case Send():
            return "sign", action.zone
        case PostGuide():
            return "guide", action.name
        case OpenWay() | CloseWay():
            return "way", action.way
        case StopEscalator() | RunEscalator():
            return "escalator", action.way
        case _:
            name = action.way if isinstance(action, WayAction) else action.entrance
            return type(action).__name__, name
