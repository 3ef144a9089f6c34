"""Shapes in the site file: WKT or a list of points, normalised here and nowhere else."""

import re
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import PlainSerializer, PlainValidator
from shapely import LineString, MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats

Shape = Polygon | MultiPolygon

MAX_CORNERS = 200_000
MAX_COORDINATE = 1e10
"""Beyond any map grid, even in millimetres."""

Point = tuple[float, float]


def parse_shape(value: Any) -> Shape:
    """A valid polygon or multipolygon from WKT, a list of `[x, y]` or a Shapely geometry.

    Holes may touch each other or the outline, and parts may overlap, as they do in CAD plans.
    """
    if isinstance(value, str):
        value = parse_wkt(value)
    elif not isinstance(value, BaseGeometry):
        value = Polygon(_points(value, 3, "a shape. Give a WKT polygon or a list of three"))
    _check_coordinates(value)
    parts = simple_parts(shapely.force_2d(value))
    if not all(isinstance(part, Polygon) for part in parts):
        raise ValueError("this shape has points or lines, which have no area. Give polygons.")
    mended = [_mended(part) for part in parts if isinstance(part, Polygon)]
    shape = mended[0] if len(mended) == 1 else shapely.union_all(mended)
    if not isinstance(shape, Shape) or shape.area <= 0:
        raise ValueError("this shape is empty. Give it an area.")
    return shape


def parse_line(value: Any) -> LineString:
    """A line from WKT, a list of `[x, y]` or a Shapely geometry."""
    if isinstance(value, str):
        value = parse_wkt(value)
    elif not isinstance(value, BaseGeometry):
        value = LineString(_points(value, 2, "a line. Give a WKT linestring or a list of two"))
    _check_coordinates(value)
    if not isinstance(value, LineString) or not value.length > 0:
        raise ValueError("this is not a line with a length. Give two different points.")
    return shapely.force_2d(value)


def parse_wkt(text: str) -> BaseGeometry:
    """Any geometry. A ring that does not end where it began is closed."""
    text = re.sub(r"(?i)^\s*SRID=\d+;", "", text).replace("−", "-").strip()
    # GEOS reads nested collections by recursion, and enough of them overflow the stack.
    if text.upper().count("COLLECTION") > 100:
        raise ValueError("this WKT has over 100 collections. Give one polygon or multipolygon.")
    try:
        with np.errstate(all="ignore"):
            geometry = shapely.from_wkt(text, on_invalid="fix")
    except (shapely.errors.ShapelyError, NotImplementedError, ValueError):
        geometry = None
    if geometry is None or "\0" in text:
        raise ValueError(
            "this is not a shape. Give WKT like POLYGON ((0 0, 4.5 0, 4.5 3, 0 0)), with decimal "
            "points and no curves, or a list of [x, y]. Inside { }, put WKT in quotes."
        )
    return geometry


def simple_parts(geometry: BaseGeometry) -> list[BaseGeometry]:
    """The polygons, lines and points of a geometry, however they are nested."""
    if geometry.is_empty:
        return []
    if not hasattr(geometry, "geoms"):
        return [geometry]
    return [part for member in geometry.geoms for part in simple_parts(member)]


def _points(value: Any, least: int, wanted: str) -> Floats:
    try:
        points = np.asarray(value, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape[1:] == (2,) and len(points) >= least and np.isfinite(points).all():
        return points
    raise ValueError(f"this is not {wanted} or more [x, y], each two numbers with decimal points.")


def _check_coordinates(geometry: BaseGeometry) -> None:
    coordinates = shapely.get_coordinates(geometry)
    if len(coordinates) > MAX_CORNERS:
        raise ValueError(f"this shape has over {MAX_CORNERS:,} corners. Simplify it.")
    if not np.all(np.abs(coordinates) < MAX_COORDINATE):
        raise ValueError("a coordinate here is not a number, or is far too large. Correct it.")


def _mended(polygon: Polygon) -> BaseGeometry:
    if polygon.is_valid:
        return polygon
    outline, *holes = (_ring_area(ring) for ring in (polygon.exterior, *polygon.interiors))
    if stray := [hole for hole in holes if hole.area and not hole.intersects(outline)]:
        spot = stray[0].representative_point()
        raise ValueError(
            f"the hole at ({spot.x:g}, {spot.y:g}) lies outside the outline. List the outline "
            "first, or use MULTIPOLYGON for separate parts."
        )
    return outline.difference(shapely.union_all(holes))


def _ring_area(ring: shapely.LinearRing) -> BaseGeometry:
    """What a ring encloses. It may touch or retrace itself, but a figure of eight is a mistake."""
    drawn = Polygon(ring)
    area = shapely.make_valid(drawn, method="structure", keep_collapsed=False)
    if abs(area.area - drawn.area) > 1e-3 * area.area:
        where = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(drawn))
        near = f" at ({float(where[1]):g}, {float(where[2]):g})" if where else ""
        raise ValueError(
            f"this outline crosses itself{near}. List its corners in order around the shape."
        )
    return area


def to_wkt(geometry: BaseGeometry) -> str:
    """WKT that reads back as the same geometry."""
    return shapely.to_wkt(geometry, rounding_precision=-1)


Area = Annotated[
    Shape,
    PlainValidator(parse_shape, json_schema_input_type=str | list[Point]),
    PlainSerializer(to_wkt),
]
Line = Annotated[
    LineString,
    PlainValidator(parse_line, json_schema_input_type=str | list[Point]),
    PlainSerializer(to_wkt),
]
