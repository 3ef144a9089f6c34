"""A site, whole."""

from os import PathLike
from typing import Any, Literal, Self, cast

import numpy as np
import shapely
from pydantic import (
    Field,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from crowdtwin.crowd.registry import model_names, model_settings, require_model_for
from crowdtwin.errors import InputError
from crowdtwin.languages.catalogue import ENGLISH, language_code
from crowdtwin.site.advice import AdviceSettings
from crowdtwin.site.alarms import AlarmSettings
from crowdtwin.site.cameras import Camera
from crowdtwin.site.checks import check_site, require_name
from crowdtwin.site.connectors import Connector
from crowdtwin.site.expected_arrivals import ArrivalTimetable, TimeZone, Upstream
from crowdtwin.site.floor import Floor
from crowdtwin.site.gates import Door, Gate
from crowdtwin.site.georeference import Georeference
from crowdtwin.site.groups import Group
from crowdtwin.site.layout import OUTSIDE, Entrance, Exit, SlowArea, Zone
from crowdtwin.site.levels import Level, PlacedLine
from crowdtwin.site.loading import load_section, parse_section
from crowdtwin.site.notify import Receiver
from crowdtwin.site.plans.plan_floor import PlanFloor, Provenance
from crowdtwin.site.profiles import Profile
from crowdtwin.site.report import ReportSettings
from crowdtwin.site.section import BadKey, Section
from crowdtwin.site.shapes import Line, Shape
from crowdtwin.site.signs import Sign
from crowdtwin.site.simulation import SimulationSettings
from crowdtwin.site.timetable import Timetable
from crowdtwin.site.underlay import Underlay
from crowdtwin.site.unfolding.parts import level_keys, unfolded_keys
from crowdtwin.site.unfolding.plane import Unfolding, unfolding_of


class Site(Section):
    """One venue, in metres and seconds."""

    version: Literal[1] = 1
    """The version of the file format."""

    name: str = "site"
    """Unset: the name of the file."""

    floor: Floor = Field(default_factory=shapely.Polygon)
    """Where people can walk. Holes are obstacles. A site has either this or `levels`."""

    underlay: Underlay | None = None
    """A picture of the floor's plan, for the console. With `levels`, each has its own."""

    levels: dict[str, Level] = {}
    """The storeys, by name. Whatever has a place then names its `level`."""

    connectors: dict[str, Connector] = {}
    """Stairs, ramps, escalators and lifts, by name."""

    gates: dict[str, Gate] = {}
    """Gate lines, by name."""

    doors: dict[str, Door] = {}
    """Doors inside the floor, and one-way passages, by name."""

    exits: dict[str, Exit] = {}
    """Where people leave, by name."""

    entrances: dict[str, Entrance] = {}
    """Where people arrive, by name."""

    zones: dict[str, Zone] = {}
    """Areas to measure, warn about and advise, by name."""

    lines: dict[str, Line | PlacedLine] = {}
    """Lines across which reports count people, by name."""

    slow_areas: dict[str, SlowArea] = {}
    """Areas where people walk slower, by name."""

    profiles: dict[str, Profile] = {}
    """Kinds of people besides the built-in ones, or changes to those, by name."""

    time_zone: TimeZone | None = None
    """Of the timetables' times and of the learnt week, such as `Europe/Berlin`. Unset: the
    machine's."""

    timetables: dict[str, ArrivalTimetable] = {}
    """When loads of people are due at entrances, by name."""

    upstream: dict[str, Upstream] = {}
    """Counters of people who are on their way to entrances, by name."""

    crowd: tuple[Group, ...] = ()
    """The people of a simulation or drill. A live site takes people from its cameras."""

    cameras: dict[str, Camera] = {}
    """The cameras, by name."""

    simulation: SimulationSettings = SimulationSettings()
    """The crowd model and its parameter set."""

    models: dict[str, dict[str, Any]] = {}
    """Each crowd model's own settings, by the model's name."""

    advice: AdviceSettings = AdviceSettings()
    """Who accepts advice, and how far it looks ahead."""

    alarms: AlarmSettings = AlarmSettings()
    """When alarms are raised, escalated and cleared."""

    notify: tuple[Receiver, ...] = Field((), max_length=50)
    """Webhooks and MQTT brokers that are told of alarms and other events."""

    signs: dict[str, Sign] = {}
    """Displays for the crowd, by name."""

    language: str = ENGLISH
    """Of signs, stewards' pages, notifications and reports: `en` or `zh`. At the console, each
    browser has its own."""

    report: ReportSettings = ReportSettings()
    """Who signs the report, and the criteria that a simulation must meet."""

    _provenance: Provenance = PrivateAttr(Provenance())
    _plane: Unfolding | None = PrivateAttr(None)

    @field_validator("language")
    @classmethod
    def _is_known(cls, language: str) -> str:
        try:
            return language_code(language)
        except InputError as error:
            raise ValueError(str(error)) from None

    @model_validator(mode="after")
    def _unpack_plan(self) -> Self:
        floor: object = self.floor
        if isinstance(floor, PlanFloor):
            object.__setattr__(self, "floor", floor.area)
            self._provenance = floor.provenance
        if self.floor.is_empty and not self.levels:
            raise BadKey("floor", "this key is missing. Add it, or `levels`.")
        if self.levels and "floor" in self.model_fields_set:
            raise BadKey("floor", "a site has either `floor` or `levels`. Move this to a level.")
        if self.levels and self.underlay:
            raise BadKey("underlay", "in a site with `levels`, each has its own. Move it to one.")
        if self.levels:
            footprint = shapely.union_all([level.floor for level in self.levels.values()])
            object.__setattr__(self, "floor", footprint)
            self._provenance = Provenance.of_all(part.provenance for part in self.levels.values())
        return self

    @model_serializer(mode="wrap")
    def _without_the_footprint(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {
            key: value for key, value in dump(self).items() if key != "floor" or not self.levels
        }

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        check_site(self)
        self.report.check_names(self)
        require_name(self.simulation.model, model_names(), "model", place="simulation.model")
        try:
            require_model_for(self, self.simulation.model)
        except InputError as error:
            raise InputError(error.problem, place="simulation.model") from None
        for name in self.models:
            require_name(name, model_names(), "model", place=f"models.{name}")
            model_settings(name, self)
        return self

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Site":
        """Read a site file. Raises `InputError` with the key and the remedy."""
        return load_section(cls, path)

    @classmethod
    def from_text(cls, text: str) -> "Site":
        """A site from YAML or JSON in memory. It cannot name files."""
        return parse_section(cls, text)

    @property
    def georeference(self) -> Georeference | None:
        """Where the floor lies on the earth. None unless its plan says so."""
        return self._provenance.georeference

    @property
    def provenance(self) -> Provenance:
        """What was left out of the floor's plan, or assumed about it."""
        return self._provenance

    @property
    def unfolding(self) -> Unfolding | None:
        """Its levels and ways in one plane. None for a plain floor with no gate or door."""
        if self._plane is not None or not (self.levels or self.gates or self.doors):
            return self._plane
        levels = self.levels or {"": Level.model_construct(floor=self.floor, elevation=0.0)}
        ways = self.connectors, self.gates, self.doors
        return unfolding_of(*(tuple(parts.items()) for parts in (levels, *ways)))

    @property
    def is_unfolded(self) -> bool:
        """Whether its shapes are those of the plane, as they always are without `levels`."""
        return self._plane is not None or not self.levels

    def unfolded(self) -> "Site":
        """The site in the plane, where `floor` is all floors side by side. All code that takes a
        site to be one plane needs this one. Cameras and ways keep the site's own x and y."""
        if self._plane is not None or (plane := self.unfolding) is None:
            return self
        copy = self.model_copy(update=unfolded_keys(self, plane))
        copy._plane = plane
        return copy

    def on_level(self, level: str | None) -> "Site":
        """One level or connector as a site of its own, with its cameras and without a crowd."""
        if not self.levels or (plane := self.unfolding) is None:
            return self
        name = plane.names[plane.number(level)]
        copy = self.model_copy(update=level_keys(self.unfolded(), plane, name))
        copy._plane = None
        return copy

    def floor_of(self, level: str | None) -> Shape:
        """The floor of a level or connector, in the site's own x and y."""
        if not self.levels:
            return self.floor
        if level is None or level in self.levels:
            return self.levels[level or next(iter(self.levels))].floor
        return cast(Shape, cast(Unfolding, self.unfolding).ways[level].shape)

    @property
    def walked_levels(self) -> list[str]:
        """What a `level` key can name: the levels, and the connectors other than lifts."""
        return [*self.levels, *(n for n, part in self.connectors.items() if part.kind != "lift")]

    @property
    def floor_area(self) -> float:
        """m² on all levels together."""
        return sum(level.floor.area for level in self.levels.values()) or self.floor.area

    @property
    def line_shapes(self) -> dict[str, shapely.LineString]:
        """The `lines` without their levels."""
        lines = self.lines.items()
        return {name: part.line if isinstance(part, PlacedLine) else part for name, part in lines}

    @property
    def is_drill(self) -> bool:
        """Whether the live loop runs against a stand-in crowd here."""
        return bool(self.crowd) and not self.cameras

    @property
    def timetable(self) -> Timetable:
        """When the exits open and close."""
        return Timetable(self.exits)

    def open_exits_at(self, t: float) -> frozenset[str]:
        """The exits that are open at site time `t` if nobody intervenes."""
        return self.timetable.open_at(t)

    def started_at(self, t: float) -> "Site":
        """A copy with its timed changes on a clock that read `t` at the start. Dates stay."""
        exits = {name: part.started_at(t) for name, part in self.exits.items()}
        doors = {name: part.started_at(t) for name, part in self.doors.items()}
        return self.model_copy(update={"exits": exits, "doors": doors})

    @property
    def door_timetable(self) -> Timetable:
        """When the doors open and close."""
        return Timetable(self.doors, "doors")

    @property
    def destinations(self) -> list[str]:
        """What the exits lead to, with `outside` first if any leads there."""
        ends = dict.fromkeys(part.leads_to for part in self.exits.values())
        return sorted(ends, key=lambda name: name != OUTSIDE)

    def exits_of(self, group: Group) -> list[list[str]]:
        """For each destination of a group that has a share, the exits among which people choose."""
        if group.exit is not None:
            return [[group.exit]]
        wanted = [name for name, share in group.destinations.items() if share]
        return [
            [end]
            if end in self.exits and wanted
            else [name for name, part in self.exits.items() if part.leads_to == end]
            or list(self.exits)
            for end in wanted or [OUTSIDE]
        ]

    def exit_width(self, name: str) -> float:
        """The length in metres of the part of an exit that lies on the floor."""
        site = self.unfolded()
        box = shapely.oriented_envelope(site.exits[name].area & site.floor)
        return float(np.hypot(*np.diff(shapely.get_coordinates(box), axis=0).T).max(initial=0.0))

    def level_of(self, group: Group) -> str | None:
        """The level on which a group stands or arrives."""
        if group.area is None and group.entrance is not None:
            return self.entrances[group.entrance].level
        return group.level

    def area_of(self, group: Group) -> Shape:
        """Where a group without `positions` stands or arrives."""
        return self.entrances[str(group.entrance)].area if group.area is None else group.area

    def entrance_of(self, group: Group) -> str | None:
        """The entrance that a group names, or else the one that its area overlaps most."""
        if group.entrance is not None or group.area is None:
            return group.entrance
        shared = {
            name: way.area.intersection(group.area).area
            for name, way in self.entrances.items()
            if way.level == group.level or len(self.levels) < 2
        }
        return max(shared, key=shared.__getitem__) if any(shared.values()) else None
