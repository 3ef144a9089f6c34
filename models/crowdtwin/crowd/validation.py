"""Refusing a plan or an argument before anything has been changed."""

import math

from crowdtwin.crowd.plan import (
    Action,
    ChangeInflow,
    HoldAt,
    HoldEntrance,
    Plan,
    Point,
    PostGuide,
    RunEscalator,
    Send,
    SetLanes,
    SetOneWay,
    StopEscalator,
    WayAction,
)
from crowdtwin.errors import InputError
from crowdtwin.site.checks import require_name, require_near
from crowdtwin.site.shapes import Shape
from crowdtwin.site.site import Site

MAX_ACTIONS = 256
MAX_VIA = 32
MAX_INFLOW_FACTOR = 100.0
MAX_REACH = 100.0

_KINDS: dict[type, tuple[str, ...]] = {
    StopEscalator: ("escalator",),
    RunEscalator: ("escalator",),
    SetOneWay: ("stairs", "ramp", "gate", "door"),
    SetLanes: ("gate",),
}


def require_within(value: float, low: float, high: float, name: str) -> None:
    """Refuse a number outside [low, high], and NaN."""
    if not low <= value <= high:
        wanted = f"of {low:g} or more" if math.isinf(high) else f"from {low:g} to {high:,.10g}"
        raise InputError(f"{value} is out of range. Give a number {wanted}.", place=name)


def check_plan(site: Site, plan: Plan) -> None:
    """Raise `InputError` if an action names something the site lacks, or makes no sense."""
    require_within(len(plan), 0, MAX_ACTIONS, "the number of actions")
    for action in plan:
        if isinstance(action, HoldEntrance | ChangeInflow):
            if action.entrance is not None:
                require_name(action.entrance, site.entrances, "entrance")
        elif isinstance(action, WayAction):
            _check_way(site, action)
        else:
            require_name(action.exit, site.exits, "exit")
        if isinstance(action, HoldEntrance | Send | PostGuide | HoldAt):
            require_within(action.seconds, 0, math.inf, "seconds")
        match action:
            case Send(zone=zone, share=share, via=via):
                if zone is not None:
                    require_name(zone, site.zones, "zone")
                require_within(share, 0, 1, "share")
                require_within(len(via), 0, MAX_VIA, "the number of via points")
                _require_finite(via, "via")
                if via:
                    _floor_under(site, action.level)
            case PostGuide(position=position, reach=reach):
                require_within(reach, 0.1, MAX_REACH, "reach")
                require_within(action.after, 0, math.inf, "after")
                _require_finite((position,), "position")
                require_near(_floor_under(site, action.level), [position], "position")
            case ChangeInflow(factor=factor):
                require_within(factor, 0, MAX_INFLOW_FACTOR, "factor")


def still_fitting(site: Site, plan: Plan) -> Plan:
    """The recorded actions that still make sense, after any change to the site file."""
    return tuple(action for action in plan if still_fits(site, action))


def still_fits(site: Site, action: Action) -> bool:
    """The same for one."""
    try:
        check_plan(site, (action,))
    except InputError:
        return False
    return True


def _check_way(site: Site, action: WayAction) -> None:
    ways = plane.ways if (plane := site.unfolding) else {}
    require_name(action.way, ways, "connector, gate or door")
    way, kinds = ways[action.way], _KINDS.get(type(action))
    if kinds is not None and way.kind not in kinds:
        raise InputError(
            f"{action.way!r} is of the kind {way.kind}, and this action is for: {', '.join(kinds)}."
        )
    towards = getattr(action, "towards", None)
    if towards not in way.towards and (towards is not None or isinstance(action, RunEscalator)):
        choices = " or ".join(map(repr, way.towards)) or "no direction"
        raise InputError(f"{action.way!r} does not lead towards {towards!r}. Give {choices}.")
    if isinstance(action, SetLanes):
        require_within(action.lanes, 0, len(way.seams), "lanes")


def _floor_under(site: Site, level: str | None) -> Shape:
    if not level and len(site.levels) > 1:
        raise InputError(
            f"a guide or a route needs one. Choose from: {', '.join(site.levels)}.", place="level"
        )
    if level:
        require_name(level, site.walked_levels, "level", place="level")
    return site.floor_of(level or None)


def _require_finite(points: tuple[Point, ...], name: str) -> None:
    if not all(len(point) == 2 and all(map(math.isfinite, point)) for point in points):
        raise InputError("this is not a point. Give two finite numbers.", place=name)
