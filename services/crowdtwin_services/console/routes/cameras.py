"""Cameras' state and previews, from perception, with no word of where the cameras are."""

import re
from typing import Any

from fastapi import APIRouter, HTTPException, Response

from crowdtwin.languages.stored_texts import translated
from crowdtwin.site.site import Site
from crowdtwin_services.console.encoding import Json
from crowdtwin_services.console.grpc_calls import Places, RemoteService, Token, sentence, site_named
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

AT_ONCE = 12
TIMEOUT = 5.0

_URL = re.compile(r"\w+://\S*[^\s.,:;)]")


def camera_routes(node: Node) -> APIRouter:
    """A preview's `Frame-Size` header is the size of the camera's own frames, as `WIDTHxHEIGHT`."""
    routes, perception, places = APIRouter(), RemoteService(node, "Perception"), Places(AT_ONCE)

    def ask(method: str, request: pb.SiteRequest | pb.PreviewRequest, token: str) -> Any:
        site = site_named(node, request.site)
        try:
            with places.one():
                return perception.call(method, request, token, timeout=TIMEOUT)
        except HTTPException as error:
            words = _without_sources(error.detail, site)
            raise HTTPException(error.status_code, words) from None

    @routes.get("/api/cameras")
    def cameras(site: str, token: Token) -> Json:
        listed = ask("ListCameras", pb.SiteRequest(site=site), token).cameras
        return {
            "cameras": [
                {
                    "camera": status.camera,
                    "up": status.up,
                    "problem": sentence(
                        translated(_without_sources(status.problem, node.sites[site]))
                    ),
                    "fault": status.fault,
                    "lower_bound": sentence(translated(status.lower_bound)),
                }
                for status in listed
            ]
        }

    @routes.get("/api/preview")
    def preview(site: str, camera: str, token: Token) -> Response:
        picture = ask("GetPreview", pb.PreviewRequest(site=site, camera=camera), token)
        size = {"Frame-Size": f"{picture.width}x{picture.height}"}
        return Response(picture.jpeg, media_type="image/jpeg", headers=size)

    return routes


def _without_sources(words: str, site: Site) -> str:
    """Perception leaves passwords out of its messages, but not hosts and paths."""
    words = _URL.sub("the camera", words)
    for camera in site.cameras.values():
        if camera.source.is_recording:
            words = words.replace(str(camera.source), "the recording")
    return words
