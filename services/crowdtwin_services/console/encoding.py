"""Messages, arrays and shapes as the pages' scripts read them."""

import base64
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

Json = dict[str, Any]


def fields(message: Message) -> Json:
    """Protobuf's JSON form, with the names of the .proto files and with zeros written out."""
    return MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )


def packed(values: ArrayLike, kind: str) -> str:
    """An array's bytes in base64; `kind` is a NumPy type such as "<f4"."""
    return base64.b64encode(np.asarray(values).astype(kind).tobytes()).decode()


def rounded(values: Iterable[float | None]) -> list[float | None]:
    """To two decimals, with None for what is not a number, which JSON cannot hold."""
    return [round(v, 2) if v is not None and math.isfinite(v) else None for v in values]


def rings(shape: BaseGeometry) -> list[list[list[float]]]:
    """A shape's outlines and holes, each a list of `[x, y]`, to be filled by the even-odd rule."""
    found = shapely.get_rings(shapely.get_parts(shapely.get_parts(shape)))
    return [shapely.get_coordinates(ring)[:-1].round(3).tolist() for ring in found]
