"""What advice must never do, however well it does in the simulator."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.crowd.plan import CloseExit, OpenExit, Plan, PostGuide, Send
from crowdtwin.guidance.instructions import title
from crowdtwin.guidance.ordered_routes import spread, ways
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import Executed, open_exits
from crowdtwin.twin.zone_readings import BLIND_SHARE

UNSEEN_WAY = 1.5
"""Metres of a way that may be out of view, as at a picture's edge or behind a pillar."""

DOORWAY = 1.5
"""Metres around an exit in which those who are sent there gather."""

UNSEEN, UNDERCOUNTED = "is not seen", "crosses floor where the count is a lower bound"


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

    def objection(self, plan: Plan, zone: str) -> str:
        """Why `plan` may not be advised for a warning in `zone`; empty if it may."""
        if self._is_blind(zone):
            return f"There is no data for {title(zone)}."
        opened = {action.exit for action in plan if isinstance(action, OpenExit)}
        closed = {action.exit for action in plan if isinstance(action, CloseExit)}
        for action in plan:
            if not isinstance(action, OpenExit | Send | PostGuide):
                continue
            name = action.exit
            if name not in self.usable or name not in (self.open | opened) - closed:
                return f"{title(name)} is closed."
            if doubt := self._doubt_on_the_way(action, zone):
                return f"The way to {title(name)} {doubt}."
        if not self.undercounted.is_empty:
            for name in sorted(closed & self.open):
                door = self.site.exits[name].area.buffer(2 * DOORWAY) & self.site.floor
                orders = tuple(a for a in plan if isinstance(a, OpenExit | CloseExit))
                if self._is_undercounted(ways(self.site, self.open, spread(door), orders)):
                    return f"The way from {title(name)} to another exit {UNDERCOUNTED}."
        return ""

    def _is_blind(self, zone: str) -> bool:
        area = self.site.zones[zone].area & self.site.floor
        return not self.unseen.is_empty and (area & self.unseen).area > BLIND_SHARE * area.area

    def _doubt_on_the_way(self, action: OpenExit | Send | PostGuide, zone: str) -> str:
        site, order = self.site, Send(None, action.exit)
        if self.unseen.is_empty and self.undercounted.is_empty:
            return ""
        if self._is_undercounted([site.exits[action.exit].area.buffer(DOORWAY, quad_segs=2)]):
            return UNDERCOUNTED
        if isinstance(action, PostGuide):
            starts = np.array([action.position])
        else:
            if isinstance(action, Send):
                order, zone = replace(order, via=action.via), action.zone or zone
            starts = spread((site.zones[zone].area & site.floor) - self.unseen)
        if not len(starts):
            return UNSEEN
        orders = OpenExit(action.exit), order
        walked = ways(site, self.open, starts, orders)
        if any((way & self.unseen).length > UNSEEN_WAY for way in walked):
            return UNSEEN
        if isinstance(action, Send) and action.zone is None and not self.undercounted.is_empty:
            walked += ways(site, self.open, spread(site.floor - self.undercounted), orders)
        return UNDERCOUNTED if self._is_undercounted(walked) else ""

    def _is_undercounted(self, shapes: Sequence[BaseGeometry]) -> bool:
        return any(shape.intersects(self.undercounted) for shape in shapes)
