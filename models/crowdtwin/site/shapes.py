"""Shapes in the site file: WKT or a list of points, normalised here and nowhere else."""

from typing import Annotated, Any

import shapely
from pydantic import PlainSerializer, PlainValidator
from shapely import MultiPolygon, Polygon

Shape = Polygon | MultiPolygon


def parse_shape(value: Any) -> Shape:
    """A valid polygon or multipolygon from WKT, a list of `[x, y]` or a Shapely geometry."""
    try:
        if isinstance(value, str):
            value = shapely.from_wkt(value)
        elif not isinstance(value, shapely.Geometry):
            value = Polygon(value)
    except (shapely.errors.ShapelyError, TypeError, ValueError) as error:
        raise ValueError(
            "this is not a shape. Give a WKT polygon or a list of three or more [x, y]."
        ) from error
    if not value.is_valid:
        raise ValueError(
            f"this shape is not valid ({shapely.is_valid_reason(value)}). "
            "List its corners in order around the outline."
        )
    shape = shapely.union_all(value)
    if not isinstance(shape, Shape) or shape.area <= 0:
        raise ValueError("this shape is empty. Give it an area.")
    return shape


Area = Annotated[Shape, PlainValidator(parse_shape), PlainSerializer(lambda shape: shape.wkt)]
