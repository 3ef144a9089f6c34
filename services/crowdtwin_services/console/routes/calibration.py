"""Set-up's sums for one camera: its fit, and its points from a tape measure. They open nothing."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter
from pydantic import Field

from crowdtwin.site.calibration import MOST_UNCERTAIN
from crowdtwin.site.cameras import Camera
from crowdtwin.site.loading import parse_section
from crowdtwin.site.section import Section
from crowdtwin.site.survey import Survey, floor_in_view
from crowdtwin_services.console.encoding import Json, rounded
from crowdtwin_services.console.grpc_calls import Body, Places, sentence
from crowdtwin_services.console.routes.setup import without_sources

AT_ONCE = 6

Points = Annotated[tuple[tuple[float, float], ...], Field(max_length=5000)]


class Fitting(Section):
    """A camera to fit, spots on the floor to find in its picture, and pixels to place."""

    camera: Camera
    spots: Points = ()
    pixels: Points = ()


def calibration_routes() -> APIRouter:
    """Each takes JSON."""
    routes, places = APIRouter(), Places(AT_ONCE)

    @routes.post("/api/set-up/fit")
    def fit(body: Body) -> Json:
        with places.one():
            fitting = parse_section(Fitting, without_sources(body))
            found, size = fitting.camera.fit(), fitting.camera.size
        pixels = found.calibration.to_pixels(fitting.spots)
        in_view = ((pixels >= 0) & (pixels <= (size or np.inf))).all(axis=1)
        uncertainties = found.calibration.uncertainty(fitting.spots)[in_view]
        placed = uncertainties <= MOST_UNCERTAIN
        return {
            "errors": rounded(found.errors),
            "error": found.error,
            "outlier": found.outlier,
            "doubt": sentence(found.doubt),
            "pixels": [rounded(pixel) for pixel in pixels],
            "floor": [rounded(spot) for spot in found.calibration.to_floor(fitting.pixels)],
            "view": floor_in_view(found.calibration, size).tolist() if size else [],
            "uncertainty": float(uncertainties[placed].max(initial=0.0)),
            "unplaced": int((~placed).sum()),
        }

    @routes.post("/api/set-up/survey")
    def survey(body: Body) -> Json:
        with places.one():
            floor, misfit = parse_section(Survey, without_sources(body)).solve()
        return {"floor": floor.round(3).tolist(), "misfit": misfit}

    return routes
