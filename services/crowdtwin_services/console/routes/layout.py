"""What the pages draw of a site file. Only what is named here reaches a browser."""

from collections.abc import Mapping
from functools import lru_cache, partial

import shapely
from fastapi import APIRouter, HTTPException, Response
from shapely.geometry.base import BaseGeometry
from starlette.responses import JSONResponse

from crowdtwin.errors import InputError
from crowdtwin.languages.messages import say
from crowdtwin.site.layout import Entrance, Exit, Zone
from crowdtwin.site.site import Site
from crowdtwin.site.underlay import Underlay
from crowdtwin.site.unfolding.parts import folded
from crowdtwin.site.unfolding.ways import Way
from crowdtwin_services.console.encoding import Json, rings
from crowdtwin_services.console.grpc_calls import site_named
from crowdtwin_services.console.state.regions import Regions
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.runtime.site_files import Signature, signature_of

ELBOW_ROOM = 1.5
"""Metres that an arrow's start, or a new guide, keeps from walls where it can."""


def layout(site: Site) -> Json:
    """An unfolded site's shapes in its own x and y, and the cameras that have a preview."""
    regions = Regions(site)
    plane, floors = regions.plane, {region.name: region.site.floor for region in regions}
    footprint = shapely.union_all(list(floors.values())) if plane else site.floor

    def area(name: str, part: Exit | Entrance | Zone) -> tuple[Json, BaseGeometry, BaseGeometry]:
        if plane is None:
            return {"name": name, "rings": rings(part.area)}, part.area, site.floor
        own = folded(part, plane)
        keys = {"name": name, "rings": rings(own.area), "level": own.level}
        return keys, own.area, floors[str(own.level)]

    def exit_(name: str, part: Exit) -> Json:
        keys, shape, _ = area(name, part)
        return keys | {"middle": _middle(shape), "open": part.open}

    def zone(name: str, part: Zone) -> Json:
        keys, shape, floor = area(name, part)
        keys |= {"middle": _middle(shape & floor or shape), "threshold": part.threshold}
        return keys | ({"place": regions.place_of(name)} if plane else {})

    shapes = {
        "name": site.name,
        "bounds": regions.bounds,
        "floor": rings(footprint),
        "middle": _middle(footprint),
        "exits": [exit_(*each) for each in site.exits.items()],
        "entrances": [area(*each)[0] for each in site.entrances.items()],
        "zones": [zone(*each) for each in site.zones.items()],
        "cameras": [name for name, camera in site.cameras.items() if camera.has_pictures],
    }
    shapes |= _underlay(site.underlay) | ({"signs": list(site.signs)} if site.signs else {})
    if site.levels:
        shapes["levels"] = _levels(site, floors)
    if site.unfolding and site.unfolding.ways:
        shapes["ways"] = [_way(way) for way in site.unfolding.ways.values()]
    return shapes


def layout_routes(node: Node) -> APIRouter:
    """All sites' layouts, and the plans that lie under them."""
    routes, layouts = APIRouter(), {name: layout(site) for name, site in node.sites.items()}
    node.on_change(lambda site: partial(layouts.__setitem__, site.name, layout(site)))

    @routes.get("/api/sites")
    async def all_sites() -> Response:
        return JSONResponse(list(layouts.values()))

    @routes.get("/api/underlay")
    def underlay(site: str, level: str = "") -> Response:
        own = site_named(node, site)
        if not (plan := own.levels[level].underlay if level in own.levels else own.underlay):
            raise HTTPException(404, say("This floor has no plan."))
        try:
            return Response(_rendered(plan, signature_of(plan.file)), media_type="image/png")
        except InputError as error:
            raise InputError(error.problem, file=plan.file.name) from None

    return routes


@lru_cache(maxsize=16)
def _rendered(plan: Underlay, signature: Signature) -> bytes:
    return plan.png()


def _underlay(plan: Underlay | None) -> Json:
    """`edition` tells a page that another picture has taken its place."""
    if plan is None:
        return {}
    edition = hash((plan.page, signature_of(plan.file))) % 10**9
    return {"underlay": {"corner": plan.corner, "width": plan.width, "edition": edition}}


def _levels(site: Site, floors: Mapping[str, BaseGeometry]) -> list[Json]:
    """The highest first."""
    return [
        {
            "name": name,
            "elevation": level.elevation,
            "floor": rings(floors[name]),
            "middle": _middle(floors[name]),
            "cameras": [
                key
                for key, camera in site.cameras.items()
                if camera.has_pictures and camera.level == name
            ],
        }
        | _underlay(level.underlay)
        for name, level in sorted(site.levels.items(), key=lambda each: -each[1].elevation)
    ]


def _way(way: Way) -> Json:
    return {
        "name": way.name,
        "kind": way.kind,
        "rings": [] if way.kind == "door" else rings(way.shape),
        "towards": way.towards,
        "seams": [
            {
                "level": seam.near,
                "middle": seam.middle.round(3).tolist(),
                "normal": seam.normal.round(4).tolist(),
                "width": round(float(seam.width), 3),
            }
            for seam in way.seams
        ],
    }


def _middle(area: BaseGeometry) -> list[float]:
    """The spot of an area nearest to its centre, which itself may be in a pillar or a bend."""
    way = shapely.shortest_line(area.buffer(-ELBOW_ROOM) or area, area.centroid)
    return [round(value, 2) for value in way.coords[0]]
