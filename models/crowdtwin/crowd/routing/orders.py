"""Sending people to an exit, by a message to a zone or by a guide."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.geometry.grid import NodeGrid
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.geometry.walls import in_sight
from crowdtwin.crowd.numerics.rng import draw, purpose
from crowdtwin.crowd.people import NONE, Crowd, Records, positions
from crowdtwin.crowd.plan import Plan, Point, PostGuide, Send
from crowdtwin.crowd.routing.journeys import Routing, Stop, Ways, leads_there
from crowdtwin.jit import inline, kernel
from crowdtwin.site.site import Site

VIA_RADIUS = 1.5
"""Metres from a `via` point at which it is passed; wide enough not to be a bottleneck."""

_COMPLY = purpose("comply")


@dataclass(frozen=True, eq=False)
class _Message:
    serial: int
    until: float
    exit: int
    zone_name: str | None
    zone: Bools
    """For each node, whether the message is heard there. Empty for the whole floor."""

    lottery: int
    tickets: tuple[float, float]
    """It asks those whose draw in the `lottery` falls in this range."""

    exempt: Ints
    first_leg: int
    via: Floats


@dataclass(frozen=True, eq=False)
class _Guide:
    since: float
    until: float
    exit: int
    post: tuple[float, float, float]
    """x, y and reach."""

    exempt: Ints


class Orders:
    """The messages and guides in force.

    Whether someone is asked and whether they comply are fixed draws, so asking again changes
    nothing, and those whom a share of 40 % moves are among those whom 60 % moves.
    """

    def __init__(
        self, site: Site, terrain: Terrain, crowd: Crowd, routing: Routing, compliance: float
    ) -> None:
        self._site, self._terrain, self._crowd, self._routing = site, terrain, crowd, routing
        self._compliance = float(compliance)
        self._messages: list[_Message] = []
        self._guides: dict[str, _Guide] = {}
        self._serial = 0
        self._own_legs_from = len(routing.ways.legs)

    def give(self, plan: Plan, t: float) -> None:
        """Put a plan's `Send` and `PostGuide` actions in force."""
        # A sign shows one thing: a zone's new messages take the place of its old ones.
        zones = {action.zone for action in plan if isinstance(action, Send)}
        self._messages = [old for old in self._messages if old.zone_name not in zones]
        if not any(len(message.via) for message in self._messages):
            self._routing.forget_legs_from(self._own_legs_from)
        asked: dict[str | None, float] = {}
        lottery = purpose("ask", round(t, 3))
        for action in plan:
            if isinstance(action, Send):
                low = asked.get(action.zone, 0.0)
                asked[action.zone] = low + action.share
                self._messages.append(self._message(action, t, lottery, low))
            elif isinstance(action, PostGuide):
                self._guides.pop(action.name, None)
                self._guides[action.name] = self._guide(action, t)

    def carry_out(self, t: float) -> bool:
        """Redirect whoever is newly reached; whether there was anyone."""
        if not (self._messages or self._guides):
            return False
        self._messages = [order for order in self._messages if t <= order.until]
        self._guides = {name: guide for name, guide in self._guides.items() if t <= guide.until}
        people, is_open, moved = self._crowd.people, self._routing.ways.open, 0
        for order in self._messages:
            if is_open[order.exit]:
                audience = order.zone, order.exempt, order.lottery, order.tickets, self._compliance
                moved += _announce(
                    self._routing.ways,
                    people,
                    *audience,
                    order.serial,
                    order.exit,
                    order.first_leg,
                    order.via,
                )
        for guide in self._guides.values():
            if is_open[guide.exit] and t >= guide.since:
                moved += _point_the_way(
                    self._crowd.grid,
                    self._routing.ways,
                    people,
                    guide.post,
                    guide.exempt,
                    self._compliance,
                    guide.exit,
                )
        return moved > 0

    def _message(self, send: Send, t: float, lottery: int, low: float) -> _Message:
        terrain, people = self._terrain, self._crowd.people
        zone, within = np.zeros(0, bool), np.ones(len(people), bool)
        if send.zone is not None:
            zone = terrain.mask(self._site.zones[send.zone].area)
            within = zone[people["node"]]
        self._serial += 1
        via = self._unfolded(send.via, send.level)
        return _Message(
            serial=self._serial,
            until=t + send.seconds,
            exit=list(self._site.exits).index(send.exit),
            zone_name=send.zone,
            zone=zone,
            lottery=lottery,
            tickets=(low, low + send.share),
            exempt=np.sort(people["id"][within & send.newcomers_only]),
            first_leg=self._routing.first_leg(
                tuple(Stop(terrain.around(point, VIA_RADIUS)) for point in via)
            ),
            via=terrain.onto_floor(via),
        )

    def _guide(self, guide: PostGuide, t: float) -> _Guide:
        people = self._crowd.people
        x, y = self._terrain.onto_floor(self._unfolded([guide.position], guide.level))[0]
        within = np.hypot(*(positions(people) - (x, y)).T) <= guide.reach
        return _Guide(
            since=t + guide.after,
            until=t + guide.seconds,
            exit=list(self._site.exits).index(guide.exit),
            post=(float(x), float(y), float(guide.reach)),
            exempt=np.sort(people["id"][within & (guide.newcomers_only and not guide.after)]),
        )

    def _unfolded(self, points: Sequence[Point], level: str | None) -> Floats:
        xy, plane = np.reshape(points, (-1, 2)), self._terrain.plane
        return plane.unfold(xy, plane.numbers(level, len(xy))) if plane else xy


@inline
def _obeys(person: Any, exempt: Ints, compliance: float) -> bool:
    low, high = 0, len(exempt)
    while low < high:
        middle = (low + high) // 2
        if exempt[middle] == person.id:
            return False
        low, high = (middle + 1, high) if exempt[middle] < person.id else (low, middle)
    return draw(person.family, _COMPLY, 1) < compliance


@inline
def _next_via(via: Floats, x: float, y: float) -> int:
    """Where someone joins a sketched way: at its nearest point, or the next if that is behind."""
    nearest, least = 0, np.inf
    for point in range(len(via)):
        square = (via[point, 0] - x) ** 2 + (via[point, 1] - y) ** 2
        if square < least:
            nearest, least = point, square
    if nearest + 1 == len(via):
        return nearest
    on_x, on_y = via[nearest + 1, 0] - via[nearest, 0], via[nearest + 1, 1] - via[nearest, 1]
    past = (x - via[nearest, 0]) * on_x + (y - via[nearest, 1]) * on_y > 0
    return nearest + past


@kernel
def _announce(
    ways: Ways,
    people: Records,
    zone: Bools,
    exempt: Ints,
    lottery: int,
    tickets: tuple[float, float],
    compliance: float,
    serial: int,
    way_out: int,
    first_leg: int,
    via: Floats,
) -> int:
    moved = 0
    for row in range(len(people)):
        person = people[row]
        if person.told >= serial or (len(zone) and not zone[person.node]):
            continue
        asked = tickets[0] <= draw(person.family, lottery, 1) < tickets[1]
        if asked and leads_there(ways, person, way_out) and _obeys(person, exempt, compliance):
            person.told, person.wanted = serial, way_out
            person.leg = first_leg + _next_via(via, person.x, person.y) if len(via) else NONE
            moved += 1
    return moved


@kernel
def _point_the_way(
    grid: NodeGrid,
    ways: Ways,
    people: Records,
    post: tuple[float, float, float],
    exempt: Ints,
    compliance: float,
    way_out: int,
) -> int:
    x, y, reach = post
    moved = 0
    for row in range(len(people)):
        person = people[row]
        dx, dy = person.x - x, person.y - y
        if dx * dx + dy * dy > reach**2 or (person.wanted == way_out and person.leg == NONE):
            continue
        obeys = leads_there(ways, person, way_out) and _obeys(person, exempt, compliance)
        if obeys and in_sight(grid, x, y, dx, dy):
            person.wanted, person.leg = way_out, NONE
            moved += 1
    return moved
