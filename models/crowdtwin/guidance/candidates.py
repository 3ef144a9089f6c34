"""Plans worth a trial. The simulator judges them; this only has to include a good one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from crowdtwin.arrays import Floats
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.plan import HoldEntrance, OpenExit, Plan, PostGuide, Send
from crowdtwin.crowd.state import CrowdState
from crowdtwin.guidance.shares import speakable
from crowdtwin.site.site import Site
from crowdtwin.twin.situation import Situation

MOST_RELIEF_EXITS = 3
HOLD_SECONDS = 30.0

DOOR_FLOW = 1.6
"""People/(m·s), between laboratory and design values. It only ranks exits and sizes shares."""

SHUT_FLOW = 1e-6
"""The share of its flow that a shut exit is given: none, but for dividing by."""

WALKING_SPEED = 1.2


def candidates(site: Site, situation: Situation, zone: str, usable: Sequence[str]) -> list[Plan]:
    """Ways to relieve `zone` with the `usable` exits: open them, split the crowd, hold arrivals."""
    state, plans = situation.state, list[Plan]()
    reliefs = _Reliefs(site, situation, zone, usable)
    for exits in reliefs.choices():
        opening = tuple(OpenExit(name) for name in exits if name not in state.open_exits)
        shares = reliefs.shares(exits)
        for origin in _origins(site, situation, zone):
            plans.append(opening + _sends(origin, shares))
    shut = tuple(OpenExit(name) for name in reliefs.ranked if name not in state.open_exits)
    plans += [(*shut, Send(zone, name)) for name in reliefs.ranked]
    plans.append(shut)
    if reliefs.awaited is not None and reliefs.awaited in usable:
        plans.append((OpenExit(reliefs.awaited),))
    plans.append(tuple(map(OpenExit, _ways_out(site, state, usable))))
    if fed := [source for source in state.sources if source.entrance]:
        busiest = max(fed, key=lambda source: source.rate)
        plans.append((HoldEntrance(str(busiest.entrance), HOLD_SECONDS),))
    return [plan for plan in dict.fromkeys(plans) if plan]


def substitutes(site: Site, situation: Situation, zone: str, usable: Sequence[str]) -> list[str]:
    """The `usable` exits that lead to the same place as the one behind which `zone` fills."""
    return _Reliefs(site, situation, zone, usable).alike


def variations(plan: Plan, closed: Sequence[str]) -> list[Plan]:
    """A plan with other shares, said everywhere, with a guide fewer, or `closed` exits open."""
    sends = [action for action in plan if isinstance(action, Send)]
    others = tuple(action for action in plan if not isinstance(action, Send))
    scaled = [{send.exit: send.share * factor for send in sends} for factor in (0.65, 1.45)]
    varied = [others + _sends(sends[0].zone, shares, like=sends[0]) for shares in scaled if sends]
    if sends and sends[0].zone:
        everywhere = {send.exit: 0.75 * send.share for send in sends}
        varied.append(others + _sends(None, everywhere))
    guides = [action for action in plan if isinstance(action, PostGuide)]
    varied += [tuple(action for action in plan if action != guide) for guide in guides]
    if sends or guides:
        opened = (OpenExit(name) for name in closed if OpenExit(name) not in plan)
        varied.append((*opened, *plan))
    return [other for other in dict.fromkeys(varied) if other and other != plan]


class _Reliefs:
    """The exits that could take people off the one behind which `zone` fills."""

    def __init__(self, site: Site, situation: Situation, zone: str, usable: Sequence[str]) -> None:
        state, self._names = situation.state, list(site.exits)
        self._compliance = max(situation.fit.compliance, 0.1)
        self._horizon = site.advice.horizon
        self._loads: Floats = state.exit_chances.sum(axis=0) + self._horizon * sum(
            (source.rate * source.exit_shares for source in state.sources),
            np.zeros(len(site.exits)),
        )
        for demand in state.expected:
            self._loads += demand.people(0, self._horizon) * demand.exit_shares
        self._flows = DOOR_FLOW * np.array([site.exit_width(name) for name in site.exits])
        self.ranked: list[str] = []
        self.alike: list[str] = []
        self.awaited: str | None = None
        """The exit behind which the zone fills, if it is shut."""
        if not site.exits:
            return
        middle = (site.zones[zone].area & site.floor).point_on_surface()
        walks = Terrain.of(site).exit_costs(shapely.get_coordinates(middle))[0] / WALKING_SPEED
        queues = self._loads / self._flows
        self._jammed = int(np.argmax(queues / (walks + 5.0)))
        if self._names[self._jammed] not in state.open_exits and self._loads[self._jammed] > 0:
            self.awaited = self._names[self._jammed]
            # Its queue never clears, so any other exit is worth the walk, for everyone.
            self._flows[self._jammed] *= SHUT_FLOW
            queues = self._loads / self._flows
        self._detours = np.maximum(walks - walks[self._jammed], 0)
        gains = self._flows * (queues[self._jammed] - queues - self._detours)
        end = site.exits[self._names[self._jammed]].leads_to
        self.alike = [name for name in usable if site.exits[name].leads_to == end]
        order = [i for i in np.argsort(-gains) if gains[i] > 0 and self._names[i] in self.alike]
        self.ranked = [self._names[i] for i in order[:MOST_RELIEF_EXITS]]

    def choices(self) -> list[list[str]]:
        """The best exit alone, and all of them."""
        return [self.ranked[:count] for count in sorted({1, len(self.ranked)}) if self.ranked]

    def shares(self, exits: Sequence[str]) -> dict[str, float]:
        """The shares to ask, so that all these exits and the jammed one clear at the same time."""
        rows = [self._names.index(name) for name in exits]
        both = [*rows, self._jammed]
        flows = self._flows[both]
        clear = (self._loads[both].sum() + flows @ self._detours[both]) / flows.sum()
        moved = np.maximum((clear - self._detours[rows]) * self._flows[rows] - self._loads[rows], 0)
        asked = moved / self._loads[self._jammed] / self._compliance
        return dict(zip(exits, asked.tolist(), strict=True))


def _ways_out(site: Site, state: CrowdState, usable: Sequence[str]) -> list[str]:
    """The nearest usable exit of each person who is shut in, wherever on the floor they are."""
    names = [name for name in usable if name not in state.open_exits]
    if not names:
        return []
    distances = Terrain.of(site).exit_distances(state.xy)
    is_open = [name in state.open_exits for name in site.exits]
    shut_in = np.isinf(distances[:, is_open]).all(axis=1)
    metres = distances[shut_in][:, [list(site.exits).index(name) for name in names]]
    nearest = metres[np.isfinite(metres).any(axis=1)].argmin(axis=1)
    return [names[index] for index in np.unique(nearest)]


def _origins(site: Site, situation: Situation, zone: str) -> list[str | None]:
    """Where to speak to people: in the zone, in the busiest other one, and everywhere."""
    state = situation.state
    arrivals = [(source.position, source.rate * HOLD_SECONDS) for source in state.sources]

    def reach(name: str) -> float:
        area = site.zones[name].area
        coming = sum(
            count for position, count in arrivals if shapely.intersects_xy(area, *position)
        )
        return np.count_nonzero(shapely.intersects_xy(area, *state.xy.T)) + coming

    others = {name: reach(name) for name in site.zones if name != zone}
    upstream = [max(others, key=others.__getitem__)] if others else []
    return [zone, *(name for name in upstream if others[name] >= 0.2 * len(state.ids)), None]


def _sends(zone: str | None, shares: dict[str, float], like: Send | None = None) -> Plan:
    return tuple(
        replace(like or Send(zone, name), exit=name, share=share)
        for name, share in speakable(shares).items()
    )
