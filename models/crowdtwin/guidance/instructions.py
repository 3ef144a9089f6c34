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
from crowdtwin.languages.messages import listed, marked, say, title
from crowdtwin.languages.stored_texts import translated
from crowdtwin.site.site import Site
from crowdtwin.site.unfolding.seams import COMPASS

_OPEN, _CLOSE = marked("Open {name}."), marked("Close {name}.")
_SHARE_TO = marked("{share} to {exit}")
_COMPASS_WORDS = {
    word: word for word in (marked("north"), marked("east"), marked("south"), marked("west"))
}


def instruction(plan: Plan, site: Site | None = None) -> str:
    """A plan in sentences, such as "Open North. Send about half from Gates to North for 2 min."

    If the `site` has exits to different places, it says whom a message or a guide is for.
    """
    sentences = [_sentence(list(actions)) for _, actions in groupby(plan, _subject)]
    if site is not None and len(site.destinations) > 1:
        orders = (a for a in plan if isinstance(a, Send | PostGuide) and not only_ends(a))
        exits = (site.exits[order.exit] for order in orders if order.exit in site.exits)
        if ends := list(dict.fromkeys(each.leads_to for each in exits)):
            sentences.append(
                say(
                    "This is only for those bound for {places}.", places=listed([*map(title, ends)])
                )
            )
    return " ".join(sentences)


def _subject(action: Action) -> object:
    """Neighbouring actions with the same subject share a sentence."""
    if isinstance(action, Send):
        return action.zone, action.seconds, action.via
    return type(action) if isinstance(action, OpenExit | CloseExit) else action


def _sentence(actions: Sequence[Action]) -> str:
    match first := actions[0]:
        case OpenExit() | CloseExit():
            exits = listed([title(a.exit) for a in actions if isinstance(a, OpenExit | CloseExit)])
            return say(_OPEN if isinstance(first, OpenExit) else _CLOSE, name=exits)
        case HoldEntrance(seconds=0):
            return say("Let people in again at {name}.", name=title(first.entrance))
        case HoldEntrance():
            return say(
                "Hold {name} for {time}.", name=title(first.entrance), time=_duration(first.seconds)
            )
        case Send(zone=str(zone)) if zone and all(map(only_ends, actions)):
            return say("Stop redirecting people from {zone}.", zone=title(zone))
        case Send() if all(map(only_ends, actions)):
            return say("Stop redirecting people.")
        case Send():
            return _sending([action for action in actions if isinstance(action, Send)])
        case PostGuide():
            return _posting(first)
        case ChangeInflow(entrance=str(name)) if name:
            return say(
                "Suppose {factor} times the arrivals at {name}.",
                factor=f"{first.factor:g}",
                name=title(name),
            )
        case ChangeInflow():
            return say("Suppose {factor} times the arrivals.", factor=f"{first.factor:g}")
        case _:
            return _setting(first)


def _setting(action: WayAction) -> str:
    way = title(action.way)
    match action:
        case OpenWay() | CloseWay():
            return say(_OPEN if isinstance(action, OpenWay) else _CLOSE, name=way)
        case StopEscalator():
            return say("Stop {way}, and let people walk on it.", way=way)
        case RunEscalator():
            return say(
                "Run {way} {towards}, once it is empty.",
                way=way,
                towards=_direction(action.towards),
            )
        case SetOneWay():
            if action.towards is None:
                return say("Make {way} two-way.", way=way)
            return say(
                "Make {way} one-way, {towards}.", way=way, towards=_direction(action.towards)
            )
        case SetLanes():
            lanes = say("1 lane") if action.lanes == 1 else say("{count} lanes", count=action.lanes)
            if action.free:
                return say("Set {lanes} of {way} free.", lanes=lanes, way=way)
            return say("Work {lanes} of {way}, and close any others.", lanes=lanes, way=way)
        case HoldAt(seconds=0):
            return say("Hold nobody at {way}.", way=way)
        case HoldAt():
            who = say("everyone")
            if action.towards is not None:
                who = say("those going {towards}", towards=_direction(action.towards))
            return say(
                "Hold {who} at {way} for {time}.", who=who, way=way, time=_duration(action.seconds)
            )


def _direction(towards: str) -> str:
    if towards in COMPASS:
        return say(_COMPASS_WORDS[towards])
    return say("to {level}", level=title(towards))


def _sending(sends: Sequence[Send]) -> str:
    first, *others = sends
    template = marked("{share} of everyone to {exit}") if first.share < 1 else _SHARE_TO
    if first.zone:
        template = marked("{share} from {zone} to {exit}")
    parts = [
        say(
            template,
            share=in_words(first.share),
            zone=title(first.zone or ""),
            exit=title(first.exit),
        )
    ]
    parts += [say(_SHARE_TO, share=in_words(send.share), exit=title(send.exit)) for send in others]
    sentence = marked("Send {people} for {time}.")
    if first.via:
        sentence = marked("Send {people} by the sketched route for {time}.")
    return say(sentence, people=listed(parts), time=_duration(first.seconds))


def _posting(guide: PostGuide) -> str:
    x, y = guide.position
    where = translated(guide.place) or say("at ({x:.0f}, {y:.0f})", x=x, y=y)
    if guide.level:
        where = say("{place} on {level}", place=where, level=title(guide.level))
    if guide.stands_down:
        return say("Stand down the guide {where}.", where=where)
    return say(
        "Post a guide {where} who sends people to {exit} for {time}.",
        where=where,
        exit=title(guide.exit),
        time=_duration(guide.seconds),
    )


def _duration(seconds: float) -> str:
    if seconds % 60:
        return say("{n} s", n=f"{seconds:.0f}")
    return say("{n} min", n=f"{seconds / 60:.0f}")
