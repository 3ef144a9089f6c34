"""Which layers of a plan are floor, and which are obstacles."""

import difflib
import re
from collections.abc import Collection, Sequence

from crowdtwin.errors import InputError

_FLOOR = re.compile(r"walk|floor|outline|boundary|begehbar|umriss", re.IGNORECASE)
_OBSTACLE = re.compile(
    r"obstacle|obstruction|wall|column|\bcols\b|pillar|barrier|\bholes?\b|furn|hindernis|\bw[aä]nde?\b",
    re.IGNORECASE,
)
_NEITHER = re.compile(
    r"exit|distribution|journey|waypoint|parameter|\bzones?\b|\btexts?\b|anno|\bdim|defpoints",
    re.IGNORECASE,
)


def has_role(name: str) -> bool:
    """Whether a name says that what it labels is not floor."""
    return _matches(_OBSTACLE, name) or _matches(_NEITHER, name)


def names_an_obstacle(name: str) -> bool:
    """Whether a name is no more than "Pillar 3". "Wall Street hall" is a room."""
    return _OBSTACLE.fullmatch(re.sub(r"s?[\W\d_]*$", "", name[:100])) is not None


def choose_layers(
    drawn: Collection[str],
    hidden: Collection[str],
    floor: Sequence[str] | None,
    obstacles: Sequence[str] | None,
) -> tuple[list[str], list[str], list[str]]:
    """The layers of the floor, those of obstacles, and those left out without being understood.

    What the site file does not name is told from the names of the visible layers.
    """
    visible = [name for name in drawn if name not in hidden and not _matches(_NEITHER, name)]
    solid = _named(obstacles, drawn) if obstacles is not None else None
    if floor is not None:
        walkable = _named(floor, drawn)
    else:
        free = [name for name in visible if name not in (solid or ())]
        candidates = [name for name in free if not _matches(_OBSTACLE, name)]
        walkable = [name for name in candidates if _matches(_FLOOR, name)]
        if any("walk" in name.lower() for name in walkable):
            walkable = [name for name in walkable if "walk" in name.lower()]
        if not walkable:
            walkable = candidates or free
        # Two layers that both say "floor" may be two storeys.
        if len(walkable) != 1:
            raise InputError(
                f"it is not clear which layer outlines the floor among {_listed(drawn)}. "
                "Write `floor: {file: NAME, layers: [...], obstacle_layers: [...]}`."
            )
    others = [name for name in visible if name not in walkable]
    if solid is not None:
        return walkable, solid, []
    solid = [name for name in others if _matches(_OBSTACLE, name)]
    return walkable, solid, [name for name in others if name not in solid]


def _matches(pattern: re.Pattern[str], name: str) -> bool:
    return pattern.search(name.replace("_", " ")) is not None


def _named(wanted: Sequence[str], drawn: Collection[str]) -> list[str]:
    by_case = {name.casefold(): name for name in drawn}
    for name in wanted:
        if name.casefold() not in by_case:
            near = difflib.get_close_matches(name.casefold(), by_case, n=1)
            remedy = (
                f"Did you mean {by_case[near[0]]!r}?" if near else f"Choose from {_listed(drawn)}."
            )
            raise InputError(f"nothing is drawn on a layer {name!r}. {remedy}")
    return [by_case[name.casefold()] for name in wanted]


def _listed(names: Collection[str]) -> str:
    return ", ".join(map(repr, sorted(names)[:30])) + (", ..." if len(names) > 30 else "")
