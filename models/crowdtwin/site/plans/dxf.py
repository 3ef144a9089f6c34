"""Floor plans in DXF."""

import io
import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import ezdxf.path
import ezdxf.recover
import ezdxf.units
from ezdxf.document import Drawing as Document
from ezdxf.lldxf.tagger import binary_tags_loader
from shapely import LineString
from shapely.geometry.base import BaseGeometry

from crowdtwin.errors import InputError
from crowdtwin.site.plans.drawing import Drawing
from crowdtwin.text import decode

BINARY_MARK = b"AutoCAD Binary DXF"
MAX_ENTITIES = 100_000
"""With every block counted each time that it is inserted."""

_MAX_BLOCK_DEPTH = 20
_CURVE_ERROR = 0.002
"""How far a chord may be from its curve, as a share of the size of the entity."""

_LINES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE"}
_FILLS = {"HATCH", "MPOLYGON"}

# ezdxf reports each small repair that it makes to a file, which is no news to our users.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def read_dxf(content: bytes) -> Drawing:
    """The lines and outlines of the model space seen from above, with blocks expanded."""
    try:
        document = _document(content)
        _check_size(document.modelspace(), {}, 0)
        layers: dict[str, list[BaseGeometry]] = defaultdict(list)
        spelling = {layer.dxf.name.casefold(): layer.dxf.name for layer in document.layers}
        for layer, entity in _entities(document.modelspace(), "0"):
            if lines := list(_lines(entity)):
                layers[spelling.setdefault(layer.casefold(), layer)] += lines
        hidden = [
            layer.dxf.name for layer in document.layers if layer.is_off() or layer.is_frozen()
        ]
        code = document.header.get("$INSUNITS", 0) if document.dxfversion > "AC1009" else 0
        per_metre = (
            ezdxf.units.METER_FACTOR[code] if 0 < code < len(ezdxf.units.METER_FACTOR) else 0
        )
    except InputError:
        raise
    except Exception as error:  # A damaged file can make ezdxf raise nearly anything.
        reason = str(error).strip().partition("\n")[0][:100] or type(error).__name__
        raise InputError(f"this DXF file is damaged ({reason}). Export it again.") from None
    return Drawing(dict(layers), 1 / per_metre if per_metre else None, frozenset(hidden))


def _document(content: bytes) -> Document:
    if content.startswith(BINARY_MARK):
        return Document.load(binary_tags_loader(content))
    if content.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")) or b"\n" not in content:
        content = decode(content)[0].encode()
    if b"EOF" not in content[-1000:]:
        raise InputError("this DXF file is cut off before its end. Copy or export it again.")
    trimmed = b"\n".join(line.rstrip() for line in content.splitlines())
    document = ezdxf.recover.read(io.BytesIO(trimmed + b"\n"))[0]
    if b"$INSUNITS" not in content:  # ezdxf fills in a default of its own.
        document.header["$INSUNITS"] = 0
    return document


def _check_size(entities: Iterable[Any], blocks: dict[str, int], depth: int) -> int:
    """Count without expanding, so that blocks within blocks are refused at once."""
    if depth > _MAX_BLOCK_DEPTH:
        raise InputError("blocks here contain themselves, or nest too deeply. Explode them.")
    count = 0
    for entity in entities:
        if entity.dxftype() == "INSERT":
            if entity.dxf.name not in blocks:
                blocks[entity.dxf.name] = _check_size(entity.block() or (), blocks, depth + 1)
            count += entity.mcount * (1 + blocks[entity.dxf.name])
        else:
            count += 1
    if count > MAX_ENTITIES:
        raise InputError(
            f"this plan has over {MAX_ENTITIES:,} entities. Export only its walls and obstacles."
        )
    return count


def _entities(entities: Iterable[Any], inherited: str) -> Iterator[tuple[str, Any]]:
    for entity in entities:
        kind = entity.dxftype()
        if kind != "INSERT" and kind not in _LINES | _FILLS:
            continue
        # In a block, layer 0 means the layer on which the block is inserted.
        layer = inherited if entity.dxf.layer == "0" else entity.dxf.layer
        if kind != "INSERT":
            yield layer, entity
        elif entity.block() is not None:
            for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _entities(insert.virtual_entities(), layer)


def _lines(entity: Any) -> Iterator[LineString]:
    if entity.dxftype() == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline):
        return
    filled = entity.dxftype() in _FILLS
    for path in ezdxf.path.from_hatch(entity) if filled else [ezdxf.path.make_path(entity)]:
        size = path.bbox().size.magnitude if len(path) else 0
        if 0 < size < float("inf"):
            points = [(p.x, p.y) for p in islice(path.flattening(size * _CURVE_ERROR, 2), 10**6)]
            if path.is_closed:
                points[-1] = points[0]
            yield LineString(points)
