"""Set-up: checks the site that a page is drawing.

A draft is a site file as JSON. Its cameras' sources stay in the browser: whatever a request gives
for one is replaced unread, and the loader refuses every other file that such text names.
"""

import json
from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, HTTPException

from crowdtwin.errors import InputError
from crowdtwin.site.section import plain_key
from crowdtwin.site.site import Site
from crowdtwin.site.sources import PUSH
from crowdtwin_services.console.encoding import Json
from crowdtwin_services.console.grpc_calls import Body, Places
from crowdtwin_services.console.routes.site_copy import site_copy

AT_ONCE = 4
MAX_DRAFT_BYTES = 2**20

ANY_STREAM = "rtsp://camera.invalid"


def draft_routes(sites: Mapping[str, Site]) -> APIRouter:
    """Nothing here changes a running site."""
    routes, places = APIRouter(), Places(AT_ONCE)

    @routes.get("/api/set-up/draft")
    def draft(site: str) -> Json:
        if site not in sites:
            raise HTTPException(404, "There is no such site.")
        return site_copy(sites[site])

    @routes.post("/api/set-up/check")
    def check(body: Body) -> Json:
        with places.one():
            Site.from_text(without_sources(body))
        return {}

    return routes


def without_sources(body: bytes) -> str:
    """JSON in which no camera names an address or a file."""

    def replaced(entries: dict[str, Any]) -> dict[str, Any]:
        return {
            key: ANY_STREAM if _is_source(key, value) else value for key, value in entries.items()
        }

    if len(body) > MAX_DRAFT_BYTES:
        raise InputError("this site is over 1 MB. Edit its file, and run `crowdtwin check`.")
    try:
        return json.dumps(json.loads(body, object_hook=replaced), ensure_ascii=False)
    except (ValueError, RecursionError):
        raise InputError("this is not JSON. Send the site file's keys as a JSON object.") from None


def _is_source(key: str, value: Any) -> bool:
    # A zone or a camera may itself be named "source".
    return plain_key(key) == "source" and not isinstance(value, dict) and value != PUSH
