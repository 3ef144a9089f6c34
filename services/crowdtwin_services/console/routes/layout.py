"""What the pages draw of a site file. Only what is named here reaches a browser."""

from collections.abc import Mapping

import shapely
from fastapi import APIRouter, Response
from shapely.geometry.base import BaseGeometry
from starlette.responses import JSONResponse

from crowdtwin.site.site import Site
from crowdtwin_services.console.encoding import Json, rings

ELBOW_ROOM = 1.5
"""Metres that an arrow's start, or a new guide, keeps from walls where it can."""


def layout(site: Site) -> Json:
    """A site's shapes, and the names of the cameras that have a preview."""
    return {
        "name": site.name,
        "bounds": site.floor.bounds,
        "floor": rings(site.floor),
        "middle": _middle(site.floor),
        "exits": [
            {
                "name": name,
                "rings": rings(exit.area),
                "middle": _middle(exit.area),
                "open": exit.open,
            }
            for name, exit in site.exits.items()
        ],
        "entrances": [
            {"name": name, "rings": rings(entrance.area)}
            for name, entrance in site.entrances.items()
        ],
        "zones": [
            {
                "name": name,
                "rings": rings(zone.area),
                "middle": _middle(zone.area & site.floor or zone.area),
                "threshold": zone.threshold,
            }
            for name, zone in site.zones.items()
        ],
        "cameras": [name for name, camera in site.cameras.items() if camera.has_pictures],
    }


def layout_routes(sites: Mapping[str, Site]) -> APIRouter:
    """All sites' layouts."""
    routes, layouts = APIRouter(), [layout(site) for site in sites.values()]

    @routes.get("/api/sites")
    async def all_sites() -> Response:
        return JSONResponse(layouts)

    return routes


def _middle(area: BaseGeometry) -> list[float]:
    """The spot of an area nearest to its centre, which itself may be in a pillar or a bend."""
    way = shapely.shortest_line(area.buffer(-ELBOW_ROOM) or area, area.centroid)
    return [round(value, 2) for value in way.coords[0]]
