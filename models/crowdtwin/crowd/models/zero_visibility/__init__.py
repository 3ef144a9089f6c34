"""Pairs in zero visibility (Chen et al. 2024): a cellular automaton of touch and hearing.

docs/researchers/model-zero-visibility.md gives the rules and what differs.
"""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import shapely
from pydantic import Field

from crowdtwin.arrays import Bools, Ints
from crowdtwin.crowd.geometry.grid import own_copy
from crowdtwin.crowd.models import _cellular
from crowdtwin.crowd.models._cellular.lattice import Lattice
from crowdtwin.crowd.models._groups import by_group, check_groups
from crowdtwin.crowd.models.zero_visibility import rules
from crowdtwin.crowd.models.zero_visibility.senses import LEAVING, Flood
from crowdtwin.crowd.numerics.rng import uniform
from crowdtwin.crowd.people import NONE, Crowd, positions
from crowdtwin.site.section import Section
from crowdtwin.site.shapes import Area, Shape
from crowdtwin.site.site import Site

CELL = 0.5

MODES = ("I", "II", "III")

MODE_COUNTS = (64, 17, 33)
"""The pairs that used each mode in the experiment."""

OPEN_FLOOR, CORNER, WALL, FAMILIAR = range(4)

CORNER_ANGLE = np.radians(45)
"""A wall that turns by more than this has a corner."""

STRETCH = 8.0
"""Metres: the side of the squares within which people spread over an area pair up."""

Mode = Literal["I", "II", "III", "mixed", "alone"]
Speed = Annotated[float, Field(ge=0.05, le=2)]
Speeds = tuple[Speed, Speed, Speed, Speed]


class DarkSettings(Section):
    """How people pair up and feel their way."""

    mode: Mode = "mixed"
    """How two of a group come together: `I` at once, `II` when one has found an exit, `III` also
    when they come within `hearing`. `mixed` draws for each pair; `alone` has no pairs."""

    groups: dict[str, Mode] = Field(default_factory=dict)
    """The `mode` of the groups with these names."""

    hearing: float = Field(4.0, ge=0)
    """γ: the metres within which partners in mode III notice each other."""

    hearing_error: bool = True
    """Whether a voice may seem to come from a cell beside the true one."""

    sharpness: float = Field(rules.SURE, ge=0.5, le=rules.SURE)
    """How surely people step towards where they hear a voice. With 1, one step in four strays."""

    clockwise: float = Field(0.5, ge=0, le=1)
    """The chance of following a wall with the left hand, which is clockwise inside a room."""

    familiar: Area | None = None
    """Where people know the way out even in the dark, such as a corridor."""

    speeds: tuple[Speeds, Speeds, Speeds] = (
        (0.25, 0.10, 0.30, 0.40),
        (0.30, 0.15, 0.35, 0.45),
        (0.20, 0.15, 0.35, 0.45),
    )
    """For modes I to III, the m/s on open floor, at a corner, along a wall, and in `familiar`."""


class ZeroVisibility(_cellular.Cellular):
    """People of one group pair up: in their order, or with someone near if spread over an area."""

    Settings: ClassVar[type[Section]] = DarkSettings
    memory = np.dtype(_cellular.MEMORY + rules.MEMORY)
    step = rules.STEP
    sides = 4

    def __init__(self, *given: Any) -> None:
        super().__init__(*given, cell=CELL)
        settings: DarkSettings = self.settings
        lattice, terrain = self.lattice, self.terrain
        places = terrain.remember("places in the dark", lambda: _places(lattice, terrain.floor))
        walls = terrain.remember("walls in the dark", lambda: _walls(lattice, terrain.floor))
        familiar = np.zeros(len(places), bool)
        if settings.familiar is not None:
            familiar[:] = shapely.intersects_xy(own_copy(settings.familiar), *lattice.xy.T)
        speeds = np.array(settings.speeds)[:, np.where(familiar, FAMILIAR, places)]
        self._dark = rules.Dark(
            speeds=np.array(
                speeds * terrain.grid.pace[lattice.nodes] * self.parameters.speed, order="C"
            ),
            familiar=familiar | _beside(lattice, familiar),
            walls=walls,
            hearing=settings.hearing,
            sharpness=settings.sharpness,
            clockwise=settings.clockwise,
            errs=settings.hearing_error,
        )
        self._modes = by_group(self.site, settings.groups, settings.mode)
        self._flood = Flood.over(len(places))
        self._partners: Ints = np.zeros(0, np.int64)
        self._rows_of = np.zeros(0)

    @classmethod
    def check(cls, site: Site, settings: Any) -> None:
        check_groups(site, settings.groups, "zero-visibility")

    def on_spawn(self, crowd: Crowd, first: int) -> None:
        super().on_spawn(crowd, first)
        people, memory = crowd.people[first:], crowd.memory[first:]
        memory["want"], memory["top_speed"] = NONE, self.settings.speeds[0][OPEN_FLOOR]
        memory["heading"] = 4 * uniform(people["key"], "heading")
        bounds = np.cumsum(MODE_COUNTS) / sum(MODE_COUNTS)
        memory["mode"] = np.searchsorted(bounds, uniform(people["key"], "mode"))
        for group in np.unique(people["group"]):
            mode, members = self._modes[group], people["group"] == group
            if mode in MODES:
                memory["mode"][members] = MODES.index(mode)
            # Nothing says who among the people seen by cameras belongs with whom.
            if mode == "alone" or group == NONE:
                memory["single"][members] = True
            else:
                given = self.site.crowd[group]
                _pair_off(crowd, group, spread=given.positions is None and given.rate is None)

    def choose(self, crowd: Crowd, t: float) -> None:
        if crowd.people is not self._rows_of:
            self._rows_of, self._partners = crowd.people, _partner_rows(crowd)
        everyone = crowd.people, crowd.memory, self._partners, self.holders
        room = self._flood, np.empty(4)
        rules.act(self.lattice, self._dark, self.distances, crowd.open, *everyone, *room, t)


def _pair_off(crowd: Crowd, group: int, *, spread: bool) -> None:
    ids, memory = crowd.people["id"], crowd.memory
    free = (crowd.people["group"] == group) & (memory["partner"] == 0) & (memory["single"] == 0)
    rows = np.flatnonzero(free & (memory["doing"] != LEAVING))
    column, line = (positions(crowd.people[rows]) // STRETCH * spread).T
    # The squares are taken to and fro, so that an odd one out pairs with someone in the next.
    rows = rows[np.lexsort((ids[rows], column * (-1) ** line, line))][: len(rows) // 2 * 2]
    one, other = rows[::2], rows[1::2]
    memory["partner"][one], memory["partner"][other] = ids[other], ids[one]
    memory["mode"][other] = memory["mode"][one]


def _partner_rows(crowd: Crowd) -> Ints:
    ids, partners = crowd.people["id"], crowd.memory["partner"]
    order = np.argsort(ids)
    rows = order[np.minimum(np.searchsorted(ids, partners, sorter=order), len(ids) - 1)]
    return np.where((ids[rows] == partners) & (partners != 0), rows, NONE)


def _beside(lattice: Lattice, marked: Bools) -> Bools:
    return np.asarray(np.append(marked, False)[lattice.links].any(axis=1))


def _walls(lattice: Lattice, floor: Shape) -> Ints:
    """For each site that touches a wall, the number of the nearest outline."""
    walls = np.full(len(lattice.xy), NONE, np.int32)
    touching = np.flatnonzero((lattice.links == NONE).any(axis=1))
    outlines = shapely.STRtree(shapely.get_rings(shapely.get_parts(floor)))
    walls[touching] = outlines.nearest(shapely.points(lattice.xy[touching]))
    return walls


def _places(lattice: Lattice, floor: Shape) -> Ints:
    """Whether each site is on open floor, along a wall, or where a hand turns a wall's corner."""
    from scipy.spatial import KDTree

    places = np.where((lattice.links == NONE).any(axis=1), WALL, OPEN_FLOOR)
    sites = KDTree(lattice.xy)
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(floor.simplify(0.05)))):
        points = shapely.get_coordinates(ring) @ (1, 1j)
        on = np.diff(points) / np.abs(np.diff(points))
        turn = np.angle(on / np.roll(on, 1))
        inward = 1j * on * np.exp(-0.5j * turn)
        spots = (points[:-1] + inward * CELL / np.sqrt(2))[np.abs(turn) > CORNER_ANGLE]
        off, nearest = sites.query(np.column_stack([spots.real, spots.imag]))
        places[nearest[off < CELL]] = CORNER
    return places


MODEL = ZeroVisibility
