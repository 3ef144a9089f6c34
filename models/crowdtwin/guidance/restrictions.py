"""What advice must never do, however well it does in the simulator."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.crowd.plan import CloseExit, OpenExit, Plan, PostGuide, Send
from crowdtwin.crowd.simulation import Simulation
from crowdtwin.guidance.sight import BLIND_SHARE
from crowdtwin.guidance.standing import Executed, open_exits
from crowdtwin.guidance.wording import title
from crowdtwin.site.simulation import SimulationSettings
from crowdtwin.site.site import Site

UNSEEN_WAY = 1.5
"""Metres of a way that may be out of view, as at a picture's edge or behind a pillar."""

WALKERS = 5
"""People walked from different parts of a zone to find the ways that an order sends people."""

LONGEST_WALK = 600.0


@dataclass(frozen=True, eq=False)
class Restrictions:
    """The site at time `t`, after the `executed` plans, with the floor that no camera sees."""

    site: Site
    executed: Sequence[Executed]
    t: float
    unseen: BaseGeometry = field(default_factory=shapely.Polygon)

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
        shut |= {n for n, e in site.exits.items() if (e.opens_at, e.closes_at) != (None, None)}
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
            if self._way_is_unseen(action, zone):
                return f"The way to {title(name)} is not seen."
        return ""

    def _is_blind(self, zone: str) -> bool:
        area = self.site.zones[zone].area & self.site.floor
        return not self.unseen.is_empty and (area & self.unseen).area > BLIND_SHARE * area.area

    def _way_is_unseen(self, action: OpenExit | Send | PostGuide, zone: str) -> bool:
        if self.unseen.is_empty:
            return False
        order = Send(None, action.exit)
        if isinstance(action, PostGuide):
            starts = np.array([action.position])
        else:
            if isinstance(action, Send):
                order = replace(order, via=action.via)
                zone = action.zone or zone
            starts = _spread((self.site.zones[zone].area & self.site.floor) - self.unseen)
        if not len(starts):
            return True
        empty = self.site.model_copy(update={"crowd": (), "simulation": SimulationSettings()})
        walk = Simulation(empty, fps=2.5)
        ids = walk.add_people(starts, speed=1.3)
        walk.apply((OpenExit(action.exit), order))
        while walk.inside and walk.time < LONGEST_WALK:
            walk.advance(20.0)
        tracks = walk.tracks
        ways = [shapely.LineString(xy) for i in ids if len(xy := tracks.xy[tracks.ids == i]) > 1]
        return any((way & self.unseen).length > UNSEEN_WAY for way in ways)


def _spread(area: BaseGeometry) -> np.ndarray:
    """A point in each of some strips across an area."""
    if area.is_empty:
        return np.empty((0, 2))
    west, south, east, north = area.bounds
    edges = np.linspace(west, east, WALKERS + 1)
    strips = [area & shapely.box(left, south, right, north) for left, right in pairwise(edges)]
    return shapely.get_coordinates([strip.point_on_surface() for strip in strips if strip.area])
