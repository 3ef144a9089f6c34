"""A site's floor made ready for walking. All simulations of one floor share it."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.geometry.door_jambs import with_jambs
from crowdtwin.crowd.geometry.floor_field import FIELD, Fields, fast_march
from crowdtwin.crowd.geometry.grid import NodeGrid, lay_grid, nodes_within, own_copy
from crowdtwin.crowd.geometry.slits import squeezes, without_slits
from crowdtwin.crowd.geometry.walls import WALL_GAP, locate_all, measure_clearance
from crowdtwin.crowd.network.crossings import Network
from crowdtwin.crowd.numerics.threads import each
from crowdtwin.errors import InputError
from crowdtwin.site.shapes import Shape
from crowdtwin.site.site import Site
from crowdtwin.site.unfolding.plane import Unfolding
from crowdtwin.site.unfolding.seams import polygons

T = TypeVar("T")

CELLS = ((0.1, 5_000.0), (0.2, 250_000.0), (0.4, np.inf))
"""Cell sizes in metres, each with the largest floor in m² that it is used for."""

FIELD_NODES = 100_000_000
"""Nodes of all exits' fields together (8 bytes each) past which the next cell size is taken."""

NETWORK_NODES = 400_000_000
"""The most nodes of all fields in a site with connectors, gates or doors."""

REMEMBERED_BYTES = 200_000_000
REMEMBERED_THINGS = 1024

_choosing = threading.Lock()


class Terrain:
    """The grid, the exits' fields, and whatever else is worth computing once for a floor."""

    def __init__(
        self,
        floor: Shape,
        exits: tuple[Shape, ...],
        slow: tuple[tuple[Shape, float], ...],
        plane: Unfolding | None = None,
    ) -> None:
        self.floor, self.plane = floor, plane
        if plane is None:
            cell = _cell_size(floor.area, len(exits))
        else:
            cell = _cell_size_with_ways(floor.area, Network.rows_needed(plane, exits))
        self.walkable = with_jambs(without_slits(plane.walkable if plane else floor), exits, cell)
        """The floor as the simulator walks it."""
        self.standing_room: BaseGeometry = self.walkable.buffer(-1.1 * WALL_GAP, quad_segs=4)
        """Where a person's centre can be put."""
        if plane is not None:
            self.standing_room = polygons(self.standing_room & floor.buffer(-0.01))
        if self.standing_room.is_empty:
            raise InputError("this floor has no room for a person. Is it in metres?", place="floor")
        self.grid = lay_grid(self.walkable, cell)
        measure_clearance(self.grid)
        slow += squeezes(floor)
        for area, factor in slow:
            nodes = nodes_within(self.grid, area)
            self.grid.pace[nodes] = np.minimum(self.grid.pace[nodes], factor)
        self._has_slow_areas = bool(slow)
        self._prepared_room = own_copy(self.standing_room)
        self._lock = threading.RLock()
        self._remembered: OrderedDict[Hashable, Any] = OrderedDict()
        goals = [self._goal_nodes(area) for area in exits]
        self.network = None if plane is None else Network(plane, self.grid, goals)
        self.routing_grid = self.network.grid if self.network else self.grid
        """The grid on which fields are solved."""
        self.fields = self.network.fields if self.network else _fields_to(self.grid, goals)
        """A field for each exit, in the order of the site file; or else those of the network."""

    @staticmethod
    def of(site: Site) -> "Terrain":
        """The terrain of a site, built on first use."""
        site = site.unfolded()
        exits = tuple(part.area for part in site.exits.values())
        slow = tuple((part.area, part.factor) for part in site.slow_areas.values())
        with _choosing:
            building = _lock_for(site.floor)
        with building:
            return _terrain(site.floor, exits, slow, site.unfolding)

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, kept under `key` for later simulations. Treat the result as read-only."""
        with self._lock:
            if key not in self._remembered:
                self._remembered[key] = compute()
                self._forget_oldest()
            self._remembered.move_to_end(key)
            return self._remembered[key]

    def field_to(self, area: Shape) -> Fields:
        """The field towards any area."""
        grid = self.routing_grid
        return self.remember(("field", area), lambda: fast_march(grid, self._goal_nodes(area)))

    def node_in(self, area: Shape) -> int:
        """A node of an area; 0 if it has none."""
        return self.remember(("node", area), lambda: int(self._goal_nodes(area).max(initial=0)))

    def in_metres(self, field: Fields) -> Fields:
        """The field of the shortest ways to the same goal, whatever slow areas they cross."""
        if not self._has_slow_areas:
            return field
        goal, level = np.flatnonzero(field["distance"] == 0), np.ones_like(self.grid.pace)
        return self.remember(
            ("in metres", goal.tobytes()), lambda: fast_march(self.grid._replace(pace=level), goal)
        )

    @property  # Before Python 3.12, `cached_property` has a lock that would deadlock with ours.
    def exit_metres(self) -> Floats:
        """The shortest walk from each node, (exits, nodes), that passes no seam."""
        if network := self.network:
            return self.remember("exit metres", network.exit_metres_within_rooms)
        if not (self._has_slow_areas and len(self.fields)):
            return self.fields["distance"]
        return self.remember(
            "exit metres",
            lambda: np.array([self.in_metres(field)["distance"] for field in self.fields]),
        )

    def mask(self, area: Shape) -> Bools:
        """For each node, whether it lies in an area."""

        def compute() -> Bools:
            inside = np.zeros(len(self.grid.links), bool)
            inside[nodes_within(self.grid, area)] = True
            return inside

        return self.remember(("mask", area), compute)

    def cut_off(self, is_open: Bools) -> Bools:
        """For each node, whether no way leads from it to any of the open exits."""

        def compute() -> Bools:
            cut_off = np.ones(len(self.grid.links), bool)
            for way_out in np.flatnonzero(is_open):
                cut_off &= np.isinf(self.fields[way_out]["distance"])
            return cut_off

        return self.remember(("cut off", is_open.tobytes()), compute)

    def around(self, position: ArrayLike, radius: float) -> Shape:
        """The floor within `radius` of a point, without what lies behind a wall."""
        centre = shapely.Point(self.onto_floor(position)[0])
        parts = shapely.get_parts(centre.buffer(radius).intersection(self.floor))
        return parts[np.argmin(shapely.distance(parts, centre))]

    def onto_floor(self, points: ArrayLike) -> Floats:
        """The points, with those in or too near a wall moved to the nearest standing room."""
        xy = np.array(points, np.float64, order="C").reshape(-1, 2)
        with self._lock:
            off = ~shapely.contains_xy(self._prepared_room, xy[:, 0], xy[:, 1])
            if off.any():
                lines = shapely.shortest_line(self._prepared_room, shapely.points(xy[off]))
                xy[off] = shapely.get_coordinates(lines)[::2]
        return xy

    def is_near(self, xy: Floats, reach: float) -> Bools:
        """For each point, whether it is on the floor or within `reach` metres of it."""
        with self._lock:
            wider = self.remember(("near", reach), lambda: own_copy(self.floor.buffer(reach)))
            return shapely.contains_xy(wider, xy[:, 0], xy[:, 1])

    def size(self, area: Shape) -> float:
        """The m² of floor in an area."""
        return self.remember(("size", area), lambda: area.intersection(self.floor).area)

    def nodes_at(self, xy: Floats) -> Ints:
        """The node of each point on the floor."""
        nodes = np.empty(len(xy), np.int64)
        locate_all(self.grid, np.array(xy, np.float64, order="C"), nodes)
        return nodes

    def exit_distances(self, points: ArrayLike) -> Floats:
        """Walking distance in metres, (points, exits); infinite where there is no way."""
        if self.network:
            return self.exit_costs(points)
        return self.exit_metres[:, self.nodes_at(self.onto_floor(points))].T.astype(np.float64)

    def exit_costs(self, points: ArrayLike) -> Floats:
        """The same for the quickest ways, as the metres that a free walk covers in their time."""
        return self.exit_costs_at(self.nodes_at(self.onto_floor(points)))

    def exit_costs_at(self, nodes: Ints) -> Floats:
        """The same from nodes."""
        if self.network:
            return self.network.exit_metres(nodes)
        return self.fields["distance"][:, nodes].T.astype(np.float64)

    def exit_gains(self, before: ArrayLike, now: ArrayLike) -> Floats:
        """Metres by which each move brought someone nearer each exit; 0 where they had no way."""
        nodes = [self.nodes_at(self.onto_floor(points)) for points in (before, now)]
        if self.network:
            return self.network.exit_gains(*nodes)
        earlier, later = (self.exit_metres[:, at].T.astype(np.float64) for at in nodes)
        return np.where(np.isfinite(earlier), earlier - np.minimum(later, 1e6), 0)

    def is_at_a_way(self, nodes: Ints) -> Bools:
        """For each node, whether it is on a connector or near a seam, where nobody walks freely."""
        if self.network is None:
            return np.zeros(len(nodes), bool)
        graph = self.network.graph
        tiles = nodes >> 8
        is_near = graph.near_starts[tiles + 1] > graph.near_starts[tiles]
        return np.asarray(is_near | (graph.regions[tiles] >= graph.levels))

    def quickest_exits(self, points: ArrayLike, is_open: ArrayLike) -> Ints:
        """For each point, the index of the open exit that is reached soonest."""
        return np.where(is_open, self.exit_costs(points), np.inf).argmin(axis=1)

    def _goal_nodes(self, area: Shape) -> Ints:
        """The nodes of an area, which is grown if it is too thin for a person to step into."""
        goal = area.intersection(self.walkable)
        if goal.area == 0:
            return np.zeros(0, np.int64)
        if goal.buffer(-1.2 * self.grid.cell).is_empty:
            grown = shapely.get_parts(goal.buffer(2 * self.grid.cell).intersection(self.walkable))
            goal = shapely.union_all(grown[shapely.area(shapely.intersection(grown, goal)) > 0])
        return nodes_within(self.grid, goal)

    def _forget_oldest(self) -> None:
        kept = self._remembered
        while len(kept) > 1 and (
            len(kept) > REMEMBERED_THINGS
            or sum(getattr(thing, "nbytes", 0) for thing in kept.values()) > REMEMBERED_BYTES
        ):
            kept.popitem(last=False)


_terrain = lru_cache(maxsize=16)(Terrain)


@lru_cache(maxsize=16)
def _lock_for(floor: Shape) -> threading.Lock:
    """One for each floor, so that building a large one holds up no other site."""
    return threading.Lock()


def _fields_to(grid: NodeGrid, goals: list[Ints]) -> Fields:
    fields = np.empty((len(goals), len(grid.links)), FIELD)
    each(lambda index: np.copyto(fields[index], fast_march(grid, goals[index])), range(len(goals)))
    return fields


def _cell_size_with_ways(area: float, rows: int) -> float:
    """The coarsest cells would not fit into a lane or onto an escalator."""
    (fine, largest), (coarse, _) = CELLS[:2]
    if area <= largest and rows * area / fine**2 <= FIELD_NODES / 2:
        return fine
    if rows * area / coarse**2 <= NETWORK_NODES:
        return coarse
    raise InputError(
        f"one level has {rows} exits, ends of connectors and sides of doors and gate lanes. On "
        f"{area:,.0f} m² in all, at most {int(NETWORK_NODES * coarse**2 / area)} can be "
        "simulated. Leave out doors that are never shut, or split the site."
    )


def _cell_size(area: float, exits: int) -> float:
    for cell, largest in CELLS:
        if area <= largest and exits * area / cell**2 <= FIELD_NODES:
            return cell
    most = int(FIELD_NODES * CELLS[-1][0] ** 2 / area)
    raise InputError(
        f"a floor of {area:,.0f} m² can be simulated with at most {most} exits. "
        "Join neighbouring ones into one MULTIPOLYGON.",
        place="exits",
    )
