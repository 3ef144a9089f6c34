"""What a plan's file holds, before layers and unit are chosen."""

from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry


@dataclass(frozen=True)
class Drawing:
    """Geometries by layer, in the file's own coordinates."""

    layers: dict[str, list[BaseGeometry]]
    metres: float | None = None
    """The size of the file's unit, if it states one."""

    hidden: frozenset[str] = frozenset()
    """Layers that are switched off or frozen."""
