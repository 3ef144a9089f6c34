"""What Set-up can do only under `crowdtwin setup`: open cameras and files, and save."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel

from crowdtwin.errors import InputError
from crowdtwin.languages.messages import say
from crowdtwin.site.cameras import Camera
from crowdtwin.site.editing.keys import editable_keys
from crowdtwin.site.editing.splicing import edited_text
from crowdtwin.site.editing.writing import inline
from crowdtwin.site.loading import section_at
from crowdtwin.site.section import Section
from crowdtwin.site.underlay import plan_png
from crowdtwin_services.console.encoding import Json, rings
from crowdtwin_services.console.grpc_calls import Body
from crowdtwin_services.console.routes.layout import layout
from crowdtwin_services.setup.site_file import ChangedMeanwhileError, SiteFile

if TYPE_CHECKING:
    from crowdtwin.vision.detection.detector import Detector

BUILDING = ("floor", "levels", "connectors", "gates", "doors")
CONNECTING = ("source", "ca_file", "fps", "rate")
ANY_POINTS = [{"pixel": [x, y], "floor": [x, -y]} for x in (0, 100) for y in (0, 100)]
"""For a camera that is only looked through."""


class Draft(BaseModel):
    """The text that was opened, and the keys that it is to have."""

    text: str
    keys: dict[str, Any] = {}
    renamed: dict[str, dict[str, str]] = {}
    edition: str | None = None
    """Of the file that it was read from. None overwrites any."""


class _OneCamera(Section):
    name: str
    camera: Camera


def file_routes(file: SiteFile) -> APIRouter:
    """Each takes JSON, but for the upload of a plan."""
    routes = APIRouter(prefix="/api/set-up")

    @routes.get("/file")
    def opened() -> Json:
        text, edition = file.read()
        return {
            "file": file.path.name,
            "text": text,
            "keys": editable_keys(text),
            "edition": edition,
        }

    @routes.post("/check")
    def check(keys: dict[str, Any]) -> Json:
        file.site(keys)
        return {}

    @routes.post("/building")
    def building(keys: dict[str, Any]) -> Json:
        site = file.site({key: keys[key] for key in BUILDING if key in keys})
        floors = {name: rings(site.floor_of(name)) for name in site.levels or [""]}
        return {"floors": floors, "ways": layout(site.unfolded()).get("ways", [])}

    @routes.post("/text")
    def text(draft: Draft) -> Json:
        return {"text": edited_text(draft.text, draft.keys, draft.renamed)}

    @routes.post("/keys")
    def keys(draft: Draft) -> Json:
        return {"keys": editable_keys(draft.text)}

    @routes.post("/save")
    def save(draft: Draft) -> Json:
        text = edited_text(draft.text, draft.keys, draft.renamed)
        try:
            return {"text": text, "edition": file.save(text, draft.edition)}
        except ChangedMeanwhileError:
            raise HTTPException(
                409, say("The file has been changed since it was opened here.")
            ) from None

    @routes.post("/plan")
    def upload(name: str, body: Body) -> Response:
        picture = plan_png(body)
        return Response(
            picture, media_type="image/png", headers={"Plan-File": quote(file.add_plan(name, body))}
        )

    @routes.get("/plan")
    def plan(name: str, page: int = 1) -> Response:
        return Response(plan_png(file.plan(name), page), media_type="image/png")

    return routes


def camera_routes(file: SiteFile, detector: Callable[[], "Detector"]) -> APIRouter:
    """Each takes a camera's keys. Pictures go to the page and nowhere else."""
    routes, detecting = APIRouter(prefix="/api/set-up"), threading.Lock()

    def camera_of(keys: dict[str, Any]) -> Camera:
        try:
            camera = section_at(_OneCamera, inline({"camera": keys}), file.path).camera
        except InputError as error:
            raise InputError(error.problem) from None
        if not camera.has_pictures:
            raise HTTPException(
                400, say("This source gives positions and no picture, so it needs no calibration.")
            )
        return camera

    @routes.post("/picture")
    def picture(keys: dict[str, Any]) -> Response:
        import cv2

        from crowdtwin.vision.camera_check import sample_frames

        camera = camera_of(
            {key: keys[key] for key in CONNECTING if key in keys} | {"points": ANY_POINTS}
        )
        image, _ = sample_frames(camera, lambda note: None)
        return Response(cv2.imencode(".jpg", image)[1].tobytes(), media_type="image/jpeg")

    @routes.post("/scale")
    def scale(keys: dict[str, Any]) -> Json:
        from crowdtwin.vision.camera_check import camera_frames
        from crowdtwin.vision.scale_check import check_scale

        camera = camera_of(keys)
        with detecting:
            loaded = detector()
            found = check_scale(camera, camera_frames(camera, lambda note: None), loaded)
        return {"verdict": found.verdict, "words": found.in_words}

    return routes
