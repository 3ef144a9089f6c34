"""Plans as instructions for staff."""

from collections.abc import Sequence
from itertools import groupby

from crowdtwin.crowd.plan import (
    Action,
    ChangeInflow,
    CloseExit,
    CloseWay,
    HoldAt,
    HoldEntrance,
    OpenExit,
    OpenWay,
    Plan,
    PostGuide,
    RunEscalator,
    Send,
    SetLanes,
    SetOneWay,
    StopEscalator,
    WayAction,
    only_ends,
)
from crowdtwin.guidance.shares import in_words
from crowdtwin.site.site import Site
from crowdtwin.site.unfolding.seams import COMPASS


def instruction(plan: Plan, site: Site | None = None) -> str:
    """A plan in sentences, such as "Open North. Send about half from Gates to North for 2 min."

    If the `site` has exits to different places, it says whom a message or a guide is for.
    """
    sentences = [_sentence(list(actions)) for _, actions in groupby(plan, _subject)]
    if site is not None and len(site.destinations) > 1:
        orders = (a for a in plan if isinstance(a, Send | PostGuide) and not only_ends(a))
        if ends := list(dict.fromkeys(site.exits[order.exit].leads_to for order in orders)):
            sentences.append(f"This is only for those bound for {_listed([*map(title, ends)])}.")
    return " ".join(sentences)


def title(name: str) -> str:
    """A name from the site file, as it stands in a sentence."""
    return name[:1].upper() + name[1:].replace("_", " ")


def _subject(action: Action) -> object:
    """Neighbouring actions with the same subject share a sentence."""
    if isinstance(action, Send):
        return action.zone, action.seconds, action.via
    return type(action) if isinstance(action, OpenExit | CloseExit) else action


def _sentence(actions: Sequence[Action]) -> str:
    match first := actions[0]:
        case OpenExit() | CloseExit():
            exits = [title(a.exit) for a in actions if isinstance(a, OpenExit | CloseExit)]
            return f"{'Open' if isinstance(first, OpenExit) else 'Close'} {_listed(exits)}."
        case HoldEntrance(seconds=0):
            return f"Let people in again at {title(first.entrance)}."
        case HoldEntrance():
            return f"Hold {title(first.entrance)} for {_duration(first.seconds)}."
        case Send() if all(map(only_ends, actions)):
            return f"Stop redirecting people{f' from {title(first.zone)}' if first.zone else ''}."
        case Send():
            return _sending([action for action in actions if isinstance(action, Send)])
        case PostGuide():
            return _posting(first)
        case ChangeInflow():
            where = f" at {title(first.entrance)}" if first.entrance else ""
            return f"Suppose {first.factor:g} times the arrivals{where}."
        case _:
            return _setting(first)


def _setting(action: WayAction) -> str:
    way = title(action.way)
    match action:
        case OpenWay() | CloseWay():
            return f"{'Open' if isinstance(action, OpenWay) else 'Close'} {way}."
        case StopEscalator():
            return f"Stop {way}, and let people walk on it."
        case RunEscalator():
            return f"Run {way} {_direction(action.towards)}, once it is empty."
        case SetOneWay():
            if action.towards is None:
                return f"Make {way} two-way."
            return f"Make {way} one-way, {_direction(action.towards)}."
        case SetLanes():
            lanes = f"{action.lanes} lane{'s' * (action.lanes != 1)} of {way}"
            return f"Set {lanes} free." if action.free else f"Work {lanes}, and close any others."
        case HoldAt(seconds=0):
            return f"Hold nobody at {way}."
        case HoldAt():
            who = (
                "everyone"
                if action.towards is None
                else f"those going {_direction(action.towards)}"
            )
            return f"Hold {who} at {way} for {_duration(action.seconds)}."


def _direction(towards: str) -> str:
    return towards if towards in COMPASS else f"to {title(towards)}"


def _sending(sends: Sequence[Send]) -> str:
    first, *others = sends
    whence = f" from {title(first.zone)}" if first.zone else " of everyone" * (first.share < 1)
    parts = [f"{in_words(first.share)}{whence} to {title(first.exit)}"]
    parts += [f"{in_words(send.share)} to {title(send.exit)}" for send in others]
    route = " by the sketched route" if first.via else ""
    return f"Send {_listed(parts)}{route} for {_duration(first.seconds)}."


def _posting(guide: PostGuide) -> str:
    x, y = guide.position
    where = guide.place or f"at ({x:.0f}, {y:.0f})"
    where += f" on {title(guide.level)}" if guide.level else ""
    if guide.stands_down:
        return f"Stand down the guide {where}."
    return (
        f"Post a guide {where} who sends people to {title(guide.exit)} "
        f"for {_duration(guide.seconds)}."
    )


def _listed(parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds % 60 == 0 else f"{seconds:.0f} s"
