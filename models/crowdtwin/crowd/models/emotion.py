"""Social force with emotion (Zheng 2022): anxiety sets speed, field of view and personal space.

docs/researchers/model-emotion.md gives the equations and what differs.
"""

import math
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.geometry.floor_field import Fields
from crowdtwin.crowd.geometry.grid import SIGHT, NodeGrid
from crowdtwin.crowd.geometry.neighbour_search import (
    FURTHEST,
    CellList,
    Neighbours,
    sort_into_cells,
)
from crowdtwin.crowd.geometry.walls import locate
from crowdtwin.crowd.models._groups import by_group, check_groups
from crowdtwin.crowd.models._surroundings import in_view
from crowdtwin.crowd.models.social_force import LOOK_EVERY, ForceSettings, SocialForce
from crowdtwin.crowd.models.social_force.forces import MEMORY
from crowdtwin.crowd.numerics.rng import amounts
from crowdtwin.crowd.people import Crowd, Records, desired_velocity
from crowdtwin.jit import inline, kernel
from crowdtwin.site.groups import MAX_SPEED, Spread
from crowdtwin.site.section import BadKey, Section
from crowdtwin.site.site import Site

STATES = {"calm": 0.125, "anxiety": 0.375, "panic": 0.625, "hysteria": 0.875}
"""The middle of each state's quarter of the scale."""

TABLE_STEP = 0.01
"""Metres between the entries of the table of forces."""


def _level(given: Any) -> Any:
    if isinstance(given, dict):
        given = Spread.model_validate(given)
    if isinstance(given, str):
        given = STATES.get(given.strip().casefold(), given)
    values = (given.mean, given.min, given.max) if isinstance(given, Spread) else (given,)
    if not all(v is None or (isinstance(v, int | float) and 0 <= v <= 1) for v in values):
        raise ValueError(f"give a level from 0 to 1, a spread, or one of: {', '.join(STATES)}.")
    return given


Level = Annotated[
    float | Spread, BeforeValidator(_level, json_schema_input_type=float | str | Spread)
]
Speed = Annotated[float, Field(gt=0, le=MAX_SPEED)]
Angle = Annotated[float, Field(gt=0, le=360)]
Order = Annotated[float, Field(ge=1, le=5)]


class EmotionSettings(ForceSettings):
    """Social force, and the anxiety that changes it."""

    level: Level = Spread(min=0, max=1)
    """Anxiety from 0 to 1, as a number, a spread, or `calm`, `anxiety`, `panic` or `hysteria`.
    Each state takes a quarter of the scale. Unset: spread evenly over it."""

    groups: dict[str, Level] = Field(default_factory=dict)
    """The `level` of the groups with these names."""

    speeds: tuple[Speed, Speed, Speed, Speed] = (1.0, 1.5, 2.0, 2.5)
    """Each state's free speed in m/s, from calm to hysteria. A group's own `speed` wins."""

    views: tuple[Angle, Angle, Angle, Angle] = (180.0, 135.0, 90.0, 45.0)
    """Each state's field of view in degrees."""

    orders: tuple[Order, Order, Order, Order] = (1.7, 2.5, 3.2, 4.5)
    """Each state's order n of the emotion field."""

    strength: float = Field(1000.0, ge=0, le=10_000)
    """The height of the emotion field in N·m. With 0, the states differ in speed alone."""

    nearest: float = Field(1.0, ge=0.1)
    """Metres within which the emotion field is flat."""

    furthest: float = Field(5.0, le=FURTHEST)
    """Metres at which the emotion field ends."""

    swerving: float = Field(0.5, ge=0, le=2)
    """The most that emotion forces push someone sideways, as a share of their driving force."""

    braking: float = Field(0.1, ge=0, le=0.9)
    """The most that they hold someone back, as such a share."""

    contagion: float = Field(0.0, ge=0, le=5)
    """Per second: how fast people rise to the level of more anxious ones within 2 m."""

    calming: float = Field(0.0, ge=0, le=5)
    """Per second: how fast anxiety fades."""

    @model_validator(mode="after")
    def _field_has_a_depth(self) -> Self:
        if self.furthest < self.nearest + 0.1:
            raise BadKey("furthest", "the field has no depth. Put this 0.1 or more past `nearest`.")
        return self


def emotion_force(distance: Floats, *, order: float, nearest: float, furthest: float) -> Floats:
    """The repulsion, per metre, of a field that falls from 1 at `nearest` to 0 at `furthest`.

    It is −dU/dr for U = (r^(n−2) − furthest^(n−2)) / (nearest^(n−2) − furthest^(n−2)).
    """
    power, span = order - 2, math.log(furthest / nearest)
    scale = 1 / span if power == 0 else power / math.expm1(power * span)
    force = scale / nearest * (np.maximum(distance, nearest) / nearest) ** (power - 1)
    return np.where((distance >= nearest) & (distance <= furthest), force, 0.0)


class Temper(NamedTuple):
    """The settings as the kernel needs them. Arrays have a row for each state."""

    speeds: Floats
    cosines: Floats
    forces: Floats
    """Over the mass, at every `TABLE_STEP`."""

    furthest: float
    swerving: float
    braking: float
    """Times the free speed, in m/s²."""

    catching: float
    fading: float
    """Shares of the level that are caught and lost between two looks."""


@inline
def _excess(people: Records, memory: Records, near: Neighbours, row: int) -> float:
    """By how much the neighbours are more anxious, on average; the nearer count for more."""
    excess, weights = 0.0, 0.0
    for entry in range(near.counts[row]):
        other = near.rows[row, entry]
        dx, dy = people[other].x - people[row].x, people[other].y - people[row].y
        weight = max(1 - math.sqrt(dx * dx + dy * dy) / SIGHT, 0.0)
        excess += weight * max(memory[other].level - memory[row].level, 0.0)
        weights += weight
    return excess / max(weights, 1.0)


@kernel
def _feel(
    grid: NodeGrid,
    fields: Fields,
    temper: Temper,
    people: Records,
    memory: Records,
    near: Neighbours,
    cells: CellList,
    seen: Ints,
    t: float,
) -> None:
    for row in range(len(people)):
        memory[row].caught = temper.catching * _excess(people, memory, near, row)
    for row in range(len(people)):
        me, mind = people[row], memory[row]
        state = min(max(math.ceil(4 * mind.level) - 1, 0), 3)
        mind.level = (mind.level + mind.caught) * (1 - temper.fading)
        if not mind.own_speed:
            me.speed = temper.speeds[state]
        east, north, speed, _ = desired_velocity(grid, fields, me, locate(grid, me.x, me.y), t)
        view = (east, north, temper.cosines[state], temper.furthest)
        push_x, push_y = 0.0, 0.0
        for entry in range(in_view(grid, cells, me.x, me.y, view, seen)):
            dx, dy = me.x - people[seen[entry]].x, me.y - people[seen[entry]].y
            distance = math.sqrt(dx * dx + dy * dy)
            force = temper.forces[state, int(distance / TABLE_STEP)] / distance
            push_x, push_y = push_x + force * dx, push_y + force * dy
        # A hundred people in view would otherwise drive anyone backwards.
        most = temper.swerving * speed
        left = min(max(push_y * east - push_x * north, -most), most)
        on = min(max(push_x * east + push_y * north, -temper.braking * speed), 0.0)
        mind.push_x, mind.push_y = on * east - left * north, on * north + left * east


class Emotion(SocialForce):
    """Adds to the social forces one that each person feels from everyone in view."""

    Settings: ClassVar[type[Section]] = EmotionSettings
    memory = np.dtype([*MEMORY, ("level", "f8"), ("caught", "f8"), ("own_speed", "i8")])

    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        settings: EmotionSettings = self.settings
        self._levels = by_group(self.site, settings.groups, settings.level)
        self._own_speed = np.array([group.speed is not None for group in self.site.crowd] + [False])
        distances = np.arange(0, settings.furthest + 2 * TABLE_STEP, TABLE_STEP)
        ends = {"nearest": settings.nearest, "furthest": settings.furthest}
        forces = np.array([emotion_force(distances, order=n, **ends) for n in settings.orders])
        self._temper = Temper(
            speeds=np.array(settings.speeds) * self.parameters.speed,
            cosines=np.cos(np.radians(settings.views) / 2),
            forces=forces * settings.strength / settings.mass,
            furthest=settings.furthest,
            swerving=settings.swerving / self.law.relaxation,
            braking=settings.braking / self.law.relaxation,
            catching=-math.expm1(-settings.contagion * LOOK_EVERY),
            fading=-math.expm1(-settings.calming * LOOK_EVERY),
        )

    @classmethod
    def check(cls, site: Site, settings: Any) -> None:
        check_groups(site, settings.groups, "emotion")

    def on_spawn(self, crowd: Crowd, first: int) -> None:
        groups, keys = crowd.people["group"][first:], crowd.people["key"][first:]
        crowd.memory["own_speed"][first:] = self._own_speed[groups]
        for group in np.unique(groups):
            levels = amounts(self._levels[group], keys[groups == group], "emotion")
            crowd.memory["level"][first:][groups == group] = np.minimum(levels, 1)

    def look(self, crowd: Crowd, t: float) -> None:
        around = crowd.neighbours(), sort_into_cells(crowd.grid, crowd.people)
        seen = np.empty(len(crowd), np.int32)
        _feel(crowd.grid, crowd.fields, self._temper, crowd.people, crowd.memory, *around, seen, t)


MODEL = Emotion
