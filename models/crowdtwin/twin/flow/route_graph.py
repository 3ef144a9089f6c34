"""The graph of the flow model. People go from place to goal, and queue at gateways on the way.

The goals are the site's crossings and then its exits. The gateways are the goals, and then each
narrowing in both directions.
"""

from typing import NamedTuple

import numpy as np
import shapely

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.geometry.floor_field import UNIT
from crowdtwin.crowd.geometry.grid import node_positions
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.network.crossings import AT_LINE, CROSSING, OFF
from crowdtwin.site.site import Site
from crowdtwin.twin.flow.fronts import Front
from crowdtwin.twin.flow.narrowings import door_capacity, narrowings

PLACE = 2.0
"""Metres within which people set out from one place."""

PITCH = 0.5
"""Metres between the points of a leg at which its zones are read."""

ONE_OPENING = 2.5
"""Metres along a leg within which only the narrowest of several narrowings counts."""

MOST_LEGS = 50_000


class Leg(NamedTuple):
    """The way from a place to a goal, in stretches that each end at a gateway."""

    gateways: Ints
    shares: Floats
    """Each stretch's share of the length."""

    visits: Floats
    """Rows of a stretch, a zone, and the shares of the stretch at which that begins and ends."""


class RouteGraph:
    """Of an unfolded site. Legs follow the simulator's floor fields, and are traced when needed."""

    def __init__(self, site: Site) -> None:
        self._terrain = terrain = Terrain.of(site)
        self.network = network = terrain.network
        self.crossings = network.graph.crossings if network else np.zeros(0, CROSSING)
        self.goals = len(self.crossings) + len(site.exits)
        exit_rows = network.exit_rows if network else np.arange(len(site.exits))
        self._rows = np.append(self.crossings["row"], exit_rows).astype(np.int64)
        self._zones = shapely.STRtree([zone.area for zone in site.zones.values()])
        self._legs: dict[tuple[int, int], Leg] = {}
        self.fronts: list[Front] = []
        found = narrowings(site.floor)
        self._lines = np.array([opening.line for opening in found], object)
        self.front_of = np.array([*self._way_fronts(site)], np.int64)
        """For each gateway, the place in `fronts` of the floor where its queue stands."""
        at_ways = [front.shape for front in self.fronts]
        openings = [
            opening
            for opening in found
            if not shapely.dwithin(opening.line, at_ways, 1.0).any()
            and not (network and self._is_on_a_connector(opening.line))
        ]
        self._openings = shapely.STRtree([opening.line for opening in openings])
        along = np.diff(shapely.get_coordinates(self._openings.geometries), axis=0)[::2]
        self._normals = along[:, ::-1] * (1, -1) / np.hypot(*along.T)[:, None]
        plain = [Front(site, part.area & site.floor, self._lines) for part in site.exits.values()]
        for opening, normal in zip(openings, self._normals, strict=True):
            plain += [Front(site, opening.line, self._lines, sign * normal) for sign in (1, -1)]
        self.front_of = np.append(self.front_of, len(self.fronts) + np.arange(len(plain)))
        self.fronts += plain
        near = self._zones.query(
            [front.shape for front in self.fronts] or [shapely.Point()], "dwithin", 0.5
        )
        before = np.zeros((len(self.fronts), len(site.zones)), bool)
        before[tuple(near)] = True
        self.zones_before = before[self.front_of]
        """For each gateway and zone, whether they touch."""
        widths = [max(site.exit_width(name), 0.5) for name in site.exits]
        both_ways = np.repeat([opening.capacity for opening in openings], 2)
        self.capacities = np.append([*map(door_capacity, widths)], both_ways)
        """People/s of the gateways after the crossings."""
        own = np.arange(len(self.crossings), self.goals)
        shared = self.goals + (np.arange(len(both_ways)) & ~1)
        is_off, rows = self.crossings["leads"] == OFF, np.arange(len(self.crossings))
        self.meters = np.concatenate(
            [np.where(is_off, rows, self.crossings["meter"]), own, shared]
        ).astype(np.int64)
        """For each gateway, the one under which its turns are booked."""

    @staticmethod
    def of(site: Site) -> "RouteGraph":
        """The graph of a site, built on first use."""
        zones = tuple(zone.area for zone in site.zones.values())
        return Terrain.of(site).remember(("route graph", zones), lambda: RouteGraph(site))

    def places_at(self, xy: Floats) -> Ints:
        """A node for each point: that of its cell's middle, unless a wall or a gate is between."""
        terrain = self._terrain
        own = terrain.nodes_at(terrain.onto_floor(xy))
        shared = terrain.nodes_at(terrain.onto_floor((np.floor(xy / PLACE) + 0.5) * PLACE))
        apart = np.abs(np.minimum(self.metres(own), 1e6) - np.minimum(self.metres(shared), 1e6))
        return np.where(apart.max(axis=1, initial=0) <= PLACE, shared, own)

    def metres(self, nodes: Ints) -> Floats:
        """(nodes, goals), infinite for those that cannot be the next."""
        if self.network:
            return np.hstack(self.network.metres_by_first_goal(nodes))
        return self._terrain.exit_costs_at(nodes)

    def are_traced(self, pairs: list[tuple[int, int]]) -> Bools:
        """For each node and goal, whether its leg is at hand."""
        return np.array([pair in self._legs for pair in pairs], bool)

    def legs(self, pairs: list[tuple[int, int]]) -> list[Leg]:
        """For each node and goal."""
        if len(self._legs) > MOST_LEGS:
            self._legs = {pair: self._legs[pair] for pair in pairs if pair in self._legs}
        if new := [pair for pair in pairs if pair not in self._legs]:
            nodes, goals = np.array(new).T
            paths = self._paths(nodes, goals)
            self._legs |= {
                pair: self._leg(path, pair[1]) for pair, path in zip(new, paths, strict=True)
            }
        return [self._legs[pair] for pair in pairs]

    def _way_fronts(self, site: Site) -> list[int]:
        """The lanes of a gate line share the front on each side."""
        crossings, plane = self.crossings, site.unfolding
        kinds = [way.kind for way in plane.ways.values()] if plane else []
        sides: dict[tuple[int, int], list[int]] = {}
        for row, way in enumerate(crossings["way"].tolist()):
            sides.setdefault((way, row & 1 if kinds[way] == "gate" else row), []).append(row)
        front_of = [0] * len(crossings)
        for (way, _), rows in sides.items():
            own = crossings[rows]
            middle, onward = (
                np.column_stack([own[a], own[b]]) for a, b in ("xy", ("east", "north"))
            )
            half = own["half"][:, None] * onward[:, ::-1] * (1, -1)
            lines = shapely.MultiLineString(list(np.stack([middle - half, middle + half], axis=1)))
            for row in rows:
                front_of[row] = len(self.fronts)
            self.fronts.append(
                Front(site, lines, self._lines, onward[0], kinds[way] in ("gate", "lift"))
            )
        return front_of

    def _is_on_a_connector(self, line: shapely.LineString) -> bool:
        assert self.network
        [region] = self.network.plane.regions_at(shapely.get_coordinates(line.centroid))
        return bool(region >= self.network.graph.levels)

    def _paths(self, nodes: Ints, goals: Ints) -> list[Floats]:
        terrain, grid, rows = self._terrain, self._terrain.routing_grid, self._rows[goals]
        xy, arrived = (
            np.column_stack(node_positions(grid, nodes)),
            AT_LINE * (goals < len(self.crossings)),
        )
        left = terrain.fields["distance"][rows, nodes]
        every, points = max(round(PITCH / grid.cell), 1), [xy]
        for step in range(
            1, round(1.5 * left.max(where=np.isfinite(left), initial=0) / grid.cell) + 2
        ):
            here = terrain.fields[rows, terrain.nodes_at(xy)]
            going = (here["distance"] > arrived) & np.isfinite(here["distance"])
            xy = (
                xy
                + np.column_stack([here["east"], here["north"]])
                * (going * grid.cell / UNIT)[:, None]
            )
            if not going.any():
                break
            if step % every == 0:
                points.append(xy)
        paths = np.stack([*points, xy], axis=1)
        return [path[np.append(True, np.diff(path, axis=0).any(axis=1))] for path in paths]

    def _leg(self, path: Floats, goal: int) -> Leg:
        if len(path) < 2:
            return Leg(np.array([goal]), np.ones(1), np.zeros((0, 4)))
        pieces = shapely.linestrings(np.stack([path[:-1], path[1:]], axis=1))
        lengths = shapely.length(pieces)
        reached = np.cumsum(lengths)
        at, opening = self._openings.query(pieces, "intersects")
        is_back = np.sum(np.diff(path, axis=0)[at] * self._normals[opening], axis=1) < 0
        gateways = self.goals + 2 * opening + is_back
        capacities, kept = self.capacities[gateways - len(self.crossings)], list[int]()
        for row in np.lexsort([at, capacities.round(1)]).tolist():
            if all(abs(reached[at[row]] - reached[at[other]]) > ONE_OPENING for other in kept):
                kept.append(row)
        kept.sort(key=lambda row: at[row])
        stretch = np.searchsorted(at[kept], np.arange(len(path) - 1))
        metres = np.bincount(stretch, lengths, len(kept) + 1)
        ends = (reached - (np.cumsum(metres) - metres)[stretch]) / metres[stretch]
        piece, zone = self._zones.query(shapely.centroid(pieces), "intersects")
        piece, zone = piece[order := np.lexsort([piece, zone])], zone[order]
        breaks = (np.diff(piece) != 1) | (np.diff(zone) != 0) | (np.diff(stretch[piece]) != 0)
        first, last = (
            np.flatnonzero(np.append(*pair)[: len(piece)])
            for pair in ((True, breaks), (breaks, True))
        )
        begins = ends - lengths / metres[stretch]
        visits = np.column_stack(
            [stretch[piece[first]], zone[first], begins[piece[first]], ends[piece[last]]]
        )
        return Leg(
            np.append(gateways[kept], goal),
            metres / metres.sum(),
            visits[np.argsort(visits[:, 0], kind="stable")],
        )
