"""What the plans in force ask of the crowd at a sign, and of each steward."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.crowd.plan import (
    Action,
    CloseExit,
    CloseWay,
    HoldAt,
    HoldEntrance,
    OpenExit,
    Order,
    Plan,
    PostGuide,
    RunEscalator,
    Send,
    SetOneWay,
    StopEscalator,
    WayAction,
    only_ends,
)
from crowdtwin.crowd.validation import still_fits, still_fitting
from crowdtwin.guidance.instructions import instruction
from crowdtwin.guidance.ordered_routes import ways
from crowdtwin.guidance.places import in_plane
from crowdtwin.languages.messages import say, title
from crowdtwin.site.signs import Sign
from crowdtwin.site.site import Site
from crowdtwin.site.unfolding.seams import COMPASS
from crowdtwin.twin.active_plans import Executed, active_plan, in_force, open_exits

ZONE_REACH = 5.0
"""Metres from a zone within which a sign shows its messages."""

NEAR = 15.0
"""Metres from an exit, an entrance or a way within which a sign speaks of it."""

AHEAD = 4.0
"""Metres along the way at which an arrow aims."""

NEWS_SECONDS = 300.0
"""For which a lasting change is news: an exit that was opened, or a way that was set."""

ENDING_SECONDS = 60.0
"""For which a steward is told that an order has been ended."""


@dataclass(frozen=True)
class SignMessage:
    """A symbol and a few words."""

    symbol: Literal["arrow", "wait", "closed", "notice"]
    words: str
    turn: int = 0
    """Of an arrow: degrees clockwise from straight on."""

    whom: str = ""
    """Whom it is for, where exits lead to different places."""


@dataclass(frozen=True)
class Task:
    """What one steward is to do."""

    post: str
    """The guide, exit, entrance, way or zone, which stays the same from plan to plan."""

    instruction: str
    seconds_left: float | None
    is_ending: bool


class Signage:
    """For an unfolded site. Ways are traced once, since that takes a simulation."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._turns: dict[tuple[Sign, frozenset[str], Plan], int | None] = {}

    def messages(
        self, sign: Sign, executed: Sequence[Executed], t: float, started: float
    ) -> list[SignMessage]:
        """The most pressing first. With none, the sign is neutral."""
        site, here = self._site, shapely.Point(in_plane(self._site, sign.position, sign.level))
        opened = open_exits(site.started_at(started), executed, t)
        settings = tuple(
            replace(action, seconds=1.0) if isinstance(action, HoldAt) else action
            for action in active_plan(executed, t)
            if isinstance(action, WayAction) and still_fits(site, action)
        )
        found: dict[object, SignMessage] = {}
        for done, action in reversed(list(_in_force(executed, t))):
            is_news = t - done.t <= NEWS_SECONDS
            if isinstance(action, Send | PostGuide | OpenExit):
                if action.exit in opened and self._points_from(action, sign, here, is_news):
                    route = (*settings, _route(action))
                    if (turn := self._turn(sign, here, opened, route)) is not None:
                        found.setdefault(action.exit, self._arrow(action, turn))
            elif (place := self._place_of(action)) and place.dwithin(here, NEAR):
                is_outdated = isinstance(action, CloseExit) and action.exit in opened
                if not is_outdated and (message := _about(action, is_news)):
                    found[action] = message
        order = ["wait", "arrow", "closed", "notice"]
        return sorted(found.values(), key=lambda message: order.index(message.symbol))

    def _points_from(
        self, action: Send | PostGuide | OpenExit, sign: Sign, here: shapely.Point, is_news: bool
    ) -> bool:
        site = self._site
        if isinstance(action, OpenExit):
            return is_news and site.exits[action.exit].area.dwithin(here, 2 * NEAR)
        if isinstance(action, PostGuide):
            if action.level and action.level not in site.walked_levels:
                return False
            post = shapely.Point(in_plane(site, action.position, action.level))
            return post.dwithin(here, action.reach + ZONE_REACH)
        if action.zone is None or action.zone in sign.zones:
            return True
        zone = site.zones.get(action.zone)
        return not sign.zones and zone is not None and zone.area.dwithin(here, ZONE_REACH)

    def _arrow(self, action: Send | PostGuide | OpenExit, turn: int) -> SignMessage:
        name, site = title(action.exit), self._site
        if isinstance(action, OpenExit):
            words = say("{exit} is open", exit=name)
        elif isinstance(action, Send) and action.share < 1:
            words = say("Also use {exit}", exit=name)
        else:
            words = say("Use {exit}", exit=name)
        whom = say("For {place}", place=title(site.exits[action.exit].leads_to))
        return SignMessage("arrow", words, turn, whom if len(site.destinations) > 1 else "")

    def _turn(
        self, sign: Sign, here: shapely.Point, opened: frozenset[str], route: Plan
    ) -> int | None:
        """None where there is no way from the sign."""
        if (key := (sign, opened, route)) not in self._turns:
            walkable = tuple(action for action in route if not isinstance(action, HoldAt))
            lines, turn = ways(self._site, opened, shapely.get_coordinates(here), walkable), None
            exit_ = self._site.exits[route[-1].exit].area if isinstance(route[-1], Send) else here
            if lines and shapely.get_parts(lines[0])[-1].dwithin(exit_, 2.0):
                ahead = shapely.get_parts(lines[0])[0].interpolate(AHEAD)
                turn = sign.turn_to(*np.subtract(ahead.coords[0], here.coords[0]))
            self._turns = dict(list(self._turns.items())[-999:]) | {key: turn}
        return self._turns[key]

    def _place_of(self, action: Action) -> BaseGeometry | None:
        site, plane = self._site, self._site.unfolding
        if isinstance(action, CloseExit) and action.exit in site.exits:
            return site.exits[action.exit].area
        if isinstance(action, HoldEntrance) and action.entrance in site.entrances:
            return site.entrances[action.entrance].area
        if isinstance(action, WayAction) and plane and action.way in plane.ways:
            towards = getattr(action, "towards", None) if isinstance(action, HoldAt) else None
            seams = (seam for seam in plane.ways[action.way].seams if seam.near != towards)
            return shapely.union_all([plane.unfold_shape(seam.line, seam.near) for seam in seams])
        return None


def steward_tasks(site: Site, executed: Sequence[Executed], t: float) -> list[Task]:
    """One for each action that is in force or has just been ended, the newest first."""
    tasks: dict[str, Task] = {}
    for index, done in reversed(list(enumerate(executed))):
        age, lasting = t - done.t, still_fitting(site, (*in_force(executed, index, t),))
        for action in done.plan:
            post = _post_name(action)
            if only_ends(action):
                if 0 <= age <= ENDING_SECONDS and post not in tasks:
                    tasks[post] = Task(post, instruction((action,), site), None, True)
            elif action in lasting and (isinstance(action, Order) or age <= NEWS_SECONDS):
                left = action.seconds - age if isinstance(action, Order) else None
                shared = tuple(a for a in done.plan if _post_name(a) == post and a in lasting)
                tasks.setdefault(post, Task(post, instruction(shared, site), left, False))
    return list(tasks.values())


def _in_force(executed: Sequence[Executed], t: float) -> Iterator[tuple[Executed, Action]]:
    for index, done in enumerate(executed):
        yield from (
            (done, action) for action in in_force(executed, index, t) if not only_ends(action)
        )


def _route(action: Send | PostGuide | OpenExit) -> Send:
    if isinstance(action, Send):
        return Send(None, action.exit, via=action.via, level=action.level)
    return Send(None, action.exit)


def _about(action: Action, is_news: bool) -> SignMessage | None:
    match action:
        case HoldEntrance(entrance=name) | HoldAt(way=name):
            return SignMessage("wait", say("Please wait at {place}", place=title(name)))
        case CloseExit(exit=name) | CloseWay(way=name):
            return SignMessage("closed", say("{place} is closed", place=title(name)))
        case StopEscalator() if is_news:
            return SignMessage("notice", say("{way} is stopped", way=title(action.way)))
        case RunEscalator(towards=str(towards)) | SetOneWay(towards=str(towards)) if is_news:
            if towards in COMPASS:
                return SignMessage("notice", say("{way} is one-way", way=title(action.way)))
            words = say("{way}: only to {level}", way=title(action.way), level=title(towards))
            return SignMessage("notice", words)
    return None


def _post_name(action: Action) -> str:
    match action:
        case PostGuide():
            return title(action.name) or action.place
        case Send():
            return title(action.zone) if action.zone else say("Announcements")
        case OpenExit() | CloseExit():
            return title(action.exit)
    return title(action.way if isinstance(action, WayAction) else action.entrance or "")
