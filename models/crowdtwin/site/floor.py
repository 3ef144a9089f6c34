"""The walkable floor: a shape, or a plan in a WKT, GeoJSON or DXF file."""

import re
from typing import Annotated, Any, Literal, Self

import shapely
from pydantic import (
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from crowdtwin.errors import InputError
from crowdtwin.site.section import BadKey, Section, beside
from crowdtwin.site.shapes import Area, Point, Shape, parse_shape, to_wkt
from crowdtwin.units import unit_symbol

MAX_SPAN = 2000.0
"""Metres across. A floor beyond this is nearly always a plan in millimetres or centimetres."""

_WKT = re.compile(r"\s*(SRID=\d+;)?\s*[A-Z]+( ?[ZM]+)?\s*(\(|EMPTY\b)", re.IGNORECASE)
_FILE_ENDING = re.compile(r"\.[a-z]\w{1,6}\s*$", re.IGNORECASE)

Layers = Annotated[
    tuple[str, ...],
    BeforeValidator(
        lambda given: given if isinstance(given, list | tuple) else [given],
        json_schema_input_type=str | list[str],
    ),
]
Unit = Annotated[
    Literal["m", "cm", "mm", "ft", "in", "degrees"],
    BeforeValidator(lambda given: unit_symbol(str(given)) or given),
]


class FloorPlan(Section):
    """The long form of `floor`."""

    file: str | None = None
    """A WKT, GeoJSON or DXF file, relative to the site file."""

    area: Area | None = None
    """The outline in metres, in place of a file."""

    obstacles: tuple[Area, ...] = ()
    """Shapes in metres to cut out of the floor. They may touch and overlap."""

    unit: Unit | None = None
    """The file's unit, where it states none or the wrong one."""

    origin: Point | None = None
    """The point of the file, in the file's unit, that becomes (0, 0) of the site."""

    layers: Layers | None = None
    """The layers that outline the floor. Unset: told from their names."""

    obstacle_layers: Layers | None = None
    """The layers of walls and obstacles. Unset: told from their names."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.area is None):
            raise ValueError("this needs either `file` or `area`. Give exactly one of them.")
        for key in ("unit", "origin", "layers", "obstacle_layers"):
            if self.file is None and getattr(self, key) is not None:
                raise BadKey(key, "this describes a `file`, and there is none. Delete it.")
        return self


def parse_floor(value: Any, info: ValidationInfo) -> Shape:
    """The floor in metres, from any form of the `floor` key."""
    if isinstance(value, str) and (_FILE_ENDING.search(value) or not _WKT.match(value)):
        value = {"file": value.strip()}
    if not isinstance(value, dict):
        return _within_limits(parse_shape(value))
    plan = FloorPlan.model_validate(value, context=info.context)
    floor: shapely.Geometry = plan.area if plan.area is not None else _read(plan, info)
    if plan.obstacles:
        floor = shapely.difference(floor, shapely.union_all(plan.obstacles))
        if shapely.is_empty(floor):
            raise BadKey("obstacles", "these cover the whole floor. Make them smaller.")
    return _within_limits(parse_shape(floor))


def _read(plan: FloorPlan, info: ValidationInfo) -> Shape:
    from crowdtwin.site.plans.reading import read_floor

    assert plan.file is not None
    path = beside(info, plan.file)
    try:
        return read_floor(path, plan)
    except InputError as error:
        raise ValueError(
            str(InputError(error.problem, file=plan.file, place=error.place))
        ) from None
    except ValueError as error:
        raise ValueError(f"{plan.file}: {error}") from None


def check_span(span: float) -> None:
    """Refuse a floor that is `span` metres across, if that is too much."""
    if not span <= MAX_SPAN:
        raise ValueError(
            f"this floor is {span:,.0f} m across, and the limit is {MAX_SPAN:,.0f} m. Shapes are "
            "in metres; for a plan in another unit, write `floor: {file: NAME, unit: mm}`."
        )


def _within_limits(floor: Shape) -> Shape:
    left, bottom, right, top = floor.bounds
    check_span(max(right - left, top - bottom))
    return floor


Floor = Annotated[
    Shape,
    PlainValidator(parse_floor, json_schema_input_type=str | list[Point] | FloorPlan),
    PlainSerializer(to_wkt),
]
