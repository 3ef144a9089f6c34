"""Floor plans in GeoJSON."""

import json
from collections import defaultdict
from typing import Any

import shapely
import shapely.geometry

from crowdtwin.errors import InputError
from crowdtwin.site.plans.drawing import Drawing
from crowdtwin.site.plans.layers import has_role, names_an_obstacle

_ROLE_PROPERTIES = ("type", "kind", "role", "category")


def read_geojson(text: str) -> Drawing:
    """A geometry, a feature or a collection. A feature's layer is its property `layer`."""
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"this is not valid JSON ({error.msg}). Correct it, or export the plan again.",
            place=f"line {error.lineno}",
        ) from None
    except RecursionError:
        raise InputError("this is nested too deeply for GeoJSON. Export it again.") from None
    features = content.get("features", [content])
    layers = defaultdict(list)
    for number, feature in enumerate(features if isinstance(features, list) else [features], 1):
        try:
            geometry = feature.get("geometry", feature)
            if geometry is not None:
                shape = shapely.force_2d(shapely.geometry.shape(geometry))
                if shape.length > 0:
                    layers[_layer(feature.get("properties") or {})].append(shape)
        except (
            shapely.errors.ShapelyError,
            AttributeError,
            LookupError,
            OverflowError,
            RecursionError,
            TypeError,
            ValueError,
        ):
            raise InputError(
                "this is not a GeoJSON geometry. Give it a `type` and `coordinates` of numbers.",
                place=f"feature {number}",
            ) from None
    return Drawing(dict(layers))


def _layer(properties: dict[str, Any]) -> str:
    properties = {key.casefold(): value for key, value in properties.items()}
    if properties.get("layer") is not None:
        return str(properties["layer"])
    flagged = properties.get("obstacle") is True or properties.get("walkable") is False
    if flagged or names_an_obstacle(str(properties.get("name"))):
        return "obstacles"
    roles = (str(properties.get(key)) for key in _ROLE_PROPERTIES)
    return next(filter(has_role, roles), "floor")
