"""What advice must never do, however well it does in the simulator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats
from crowdtwin.crowd.plan import (
    CloseExit,
    CloseWay,
    OpenExit,
    OpenWay,
    Plan,
    PostGuide,
    Send,
    WayAction,
    only_ends,
)
from crowdtwin.crowd.validation import still_fits
from crowdtwin.crowd.way_states import WayState, open_directions
from crowdtwin.guidance.ordered_routes import spread, ways
from crowdtwin.languages.messages import stored, title
from crowdtwin.site.profiles import all_profiles
from crowdtwin.site.reachability import RoomGraph
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import Executed, active_plan, open_exits, way_states
from crowdtwin.twin.way_zones import fronts
from crowdtwin.twin.zone_readings import BLIND_SHARE

UNSEEN_WAY = 1.5
"""Metres of a way that may be out of view, as at a picture's edge or behind a pillar."""

DOORWAY = 1.5
"""Metres around an exit in which those who are sent there gather."""

UNSEEN, UNDERCOUNTED = "unseen", "undercounted"


@dataclass(frozen=True, eq=False)
class SafetyRules:
    """The site at time `t`, after the `executed` plans.

    No camera sees the `unseen` floor, and on the `undercounted` floor the count is a lower bound.
    """

    site: Site
    executed: Sequence[Executed]
    t: float
    unseen: BaseGeometry = field(default_factory=shapely.Polygon)
    undercounted: BaseGeometry = field(default_factory=shapely.Polygon)

    @cached_property
    def open(self) -> frozenset[str]:
        """The exits that are open."""
        return open_exits(self.site, self.executed, self.t)

    @cached_property
    def usable(self) -> list[str]:
        """The exits that stay open, or may be opened. One that was shut on purpose may not."""
        site = self.site
        later = open_exits(site, self.executed, self.t + site.advice.horizon)
        shut = {a.exit for done in self.executed for a in done.plan if isinstance(a, CloseExit)}
        shut |= site.timetable.timed_exits
        shut |= set(site.advice.keep_closed)
        return [
            name
            for name in site.exits
            if (name in later if name in self.open else name not in shut)
        ]

    @cached_property
    def ways(self) -> dict[str, WayState]:
        """How each connector, gate line and door is set."""
        return way_states(self.site, self.executed, self.t)

    @cached_property
    def shut_ways(self) -> set[str]:
        """The ways that may not be opened: all that are shut but for a door that starts so."""
        site = self.site
        shut = {a.way for done in self.executed for a in done.plan if isinstance(a, CloseWay)}
        shut |= {*site.door_timetable.timed_exits, *site.advice.keep_closed, *site.connectors}
        return {name for name, state in self.ways.items() if not state.open and name in shut}

    def objection(self, plan: Plan, zone: str) -> str:
        """Why `plan` may not be advised for a warning in `zone`; empty if it may."""
        if self._is_blind(self.site.zones[zone].area & self.site.floor):
            return stored("There is no data for {zone}.", zone=title(zone))
        if objection := self._objection_to_settings([a for a in plan if isinstance(a, WayAction)]):
            return objection
        opened = {action.exit for action in plan if isinstance(action, OpenExit)}
        closed = {action.exit for action in plan if isinstance(action, CloseExit)}
        for action in plan:
            if not isinstance(action, OpenExit | Send | PostGuide) or only_ends(action):
                continue
            name = action.exit
            if name not in self.usable or name not in (self.open | opened) - closed:
                return stored("{name} is closed.", name=title(name))
            if doubt := self._doubt_on_the_way(action, zone):
                return (
                    stored("The way to {name} is not seen.", name=title(name))
                    if doubt == UNSEEN
                    else stored(
                        "The way to {name} crosses floor where the count is a lower bound.",
                        name=title(name),
                    )
                )
        if not self.undercounted.is_empty:
            for name in sorted(closed & self.open):
                door = self.site.exits[name].area.buffer(2 * DOORWAY) & self.site.floor
                orders = tuple(a for a in plan if isinstance(a, OpenExit | CloseExit))
                if self._is_undercounted(self._walked(spread(door), orders)):
                    return stored(
                        "The way from {name} to another exit crosses floor where the count is a "
                        "lower bound.",
                        name=title(name),
                    )
        return ""

    def _objection_to_settings(self, actions: Sequence[WayAction]) -> str:
        plane, after = self.site.unfolding, dict(self.ways)
        if plane is None or not actions:
            return ""
        for action in actions:
            if isinstance(action, OpenWay) and action.way in self.shut_ways:
                return stored("{name} is closed.", name=title(action.way))
            sides = [front for _, front in fronts(plane, plane.ways[action.way]).values()]
            if any(map(self._is_blind, sides)):
                return stored("The floor at one end of {way} is not seen.", way=title(action.way))
            if self._is_undercounted(sides):
                return stored(
                    "The way through {way} crosses floor where the count is a lower bound.",
                    way=title(action.way),
                )
            after[action.way] = after[action.way].after(action, self.t)
        return self._who_is_cut_off(after)

    def _who_is_cut_off(self, after: Mapping[str, WayState]) -> str:
        """Nobody who has a way to where exits lead may lose it, whichever connectors they use."""
        site, graph = self.site, RoomGraph.of(self.site)
        ends: dict[str, set[int]] = {}
        for name in {*self.usable, *self.open, *site.timetable.timed_exits}:
            ends.setdefault(site.exits[name].leads_to, set()).update(
                graph.rooms.at(site.exits[name].area)
            )
        directions = [open_directions(site, states) for states in (self.ways, after)]
        abilities = {frozenset(one.uses or ()) for one in all_profiles(site.profiles).values()}
        for kinds, room in product(abilities, graph.rooms_on_levels):
            now, then = (graph.reached([room], kinds, allowed) for allowed in directions)
            if lost := sorted(
                end for end, rooms in ends.items() if now & rooms and not then & rooms
            ):
                return stored(
                    "It would leave some people with no way to {lost}.", lost=title(lost[0])
                )
        return ""

    def _walked(self, starts: Floats, orders: Plan) -> list[BaseGeometry]:
        settings = (a for a in active_plan(self.executed, self.t) if isinstance(a, WayAction))
        settings = (action for action in settings if still_fits(self.site, action))
        doors = (OpenWay(n) if self.ways[n].open else CloseWay(n) for n in self.site.doors)
        return ways(self.site, self.open, starts, (*settings, *doors, *orders))

    def _is_blind(self, area: BaseGeometry) -> bool:
        return not self.unseen.is_empty and (area & self.unseen).area > BLIND_SHARE * area.area

    def _doubt_on_the_way(self, action: OpenExit | Send | PostGuide, zone: str) -> str:
        site, order = self.site, Send(None, action.exit)
        if self.unseen.is_empty and self.undercounted.is_empty:
            return ""
        if self._is_undercounted([site.exits[action.exit].area.buffer(DOORWAY, quad_segs=2)]):
            return UNDERCOUNTED
        if isinstance(action, PostGuide):
            starts, plane = np.array([action.position]), site.unfolding
            starts = plane.unfold(starts, plane.number(action.level)) if plane else starts
        else:
            if isinstance(action, Send):
                order, zone = (
                    replace(order, via=action.via, level=action.level),
                    action.zone or zone,
                )
            starts = spread((site.zones[zone].area & site.floor) - self.unseen)
        if not len(starts):
            return UNSEEN
        orders = OpenExit(action.exit), order
        walked = self._walked(starts, orders)
        if any((way & self.unseen).length > UNSEEN_WAY for way in walked):
            return UNSEEN
        if isinstance(action, Send) and action.zone is None and not self.undercounted.is_empty:
            walked += self._walked(spread(site.floor - self.undercounted), orders)
        return UNDERCOUNTED if self._is_undercounted(walked) else ""

    def _is_undercounted(self, shapes: Sequence[BaseGeometry]) -> bool:
        return any(shape.intersects(self.undercounted) for shape in shapes)
