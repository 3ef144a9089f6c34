"""The cameras of a site."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from crowdtwin.errors import InputError
from crowdtwin.site.calibration import Calibration, Fit, fit_points
from crowdtwin.site.lens import Lens
from crowdtwin.site.levels import Placed
from crowdtwin.site.section import BadKey, Section
from crowdtwin.site.shapes import Area
from crowdtwin.site.sources import Source, SourceField
from crowdtwin.site.viewpoint import Viewpoint

LOWEST_RATE = 0.5
"""Frames a second. With fewer, a walker moves too far between two frames to be followed."""

Tiles = Annotated[int, Field(ge=1, le=8)]


class Match(Section):
    """One spot, as the camera sees it and as it lies on the floor."""

    pixel: tuple[float, float]
    """`[column, row]` in the upright picture, from its top left corner."""

    floor: tuple[float, float]
    """`[x, y]` in metres."""


class Camera(Placed):
    """A source of frames with the points that tie it to the floor, or a sensor of positions."""

    source: SourceField = Field(repr=False)
    """A stream's URL (RTSP, HTTP/MJPEG), a snapshot's URL, a USB device's number, a video, a folder
    of images, a tracks file, `sample:pets`, `sample:gate`, or `push` for a sensor that sends tracks
    over gRPC. Paths start at the site file. `${NAME}` is read from the environment."""

    ca_file: str | None = Field(None, min_length=1)
    """A PEM file with the certificate authority of an `https`, `rtsps` or `rtmps` camera, or with
    the camera's own certificate. No password is sent until the camera is verified by it. Unset:
    any certificate is accepted, with a warning."""

    points: tuple[Match, ...] = Field((), max_length=200)
    """Four or more spots on the floor, spread over the picture. With six, a wrong one is named.
    A tracks file or a pushing sensor needs none."""

    size: tuple[PositiveInt, PositiveInt] | None = None
    """`[width, height]` of the picture in which the pixels were picked. Frames of any other size
    are scaled to it. Unset: the size of the first frame."""

    calibrated: str = ""
    """A note on when the points were last checked, such as a date. Change it to have the scene
    learnt anew, after a rebuilding that left the points right."""

    lens: Lens | None = None
    """The lens's distortion, for a wide-angle camera."""

    height: float | None = Field(None, gt=0, le=1000)
    """Metres from the floor up to the lens, by which heads are placed over the floor. Unset: it is
    worked out from the points, which a view from straight above allows only with `lens`."""

    fps: float | None = Field(None, ge=0.01, le=1000)
    """Frames a second, for a folder of images, a tracks file that does not state it, or a video
    whose own timestamps are wrong or missing."""

    unit: Literal["m", "cm", "mm", "ft", "in"] | None = None
    """The unit of length in a tracks file that does not state it."""

    rate: float | None = Field(None, ge=LOWEST_RATE, le=1000)
    """Frames a second to look for people in. Unset: 2.5 with YOLO, 1.75 with DETR."""

    speed: float = Field(1.0, gt=0)
    """How many times faster than real time a recording is replayed."""

    loop: bool = False
    """Whether a recording starts again when it ends."""

    clock_offset: float = 0.0
    """Seconds added to this source's times, to line it up with the site's other cameras."""

    ignore: tuple[Area, ...] = ()
    """Shapes in pixels. Whoever stands in one is left out: mirrors, posters, a street outside."""

    tiles: tuple[Tiles, Tiles] = (1, 1)
    """`[columns, rows]` to cut a large picture into, so that small people are found. Each tile
    costs one more run of the detector."""

    coverage: Area | None = None
    """The part of the floor, in metres, that this source answers for. Unset: what the camera sees
    well enough to find people in; for a tracks file or a pushing sensor, the whole floor."""

    preview: Literal["blurred", "clear", "none"] = "blurred"
    """How people appear in the console's picture of this camera; `none` shows no picture."""

    @model_validator(mode="after")
    def _can_be_placed_on_the_floor(self) -> Self:
        if self.points:
            try:
                self.fit()
            except InputError as error:
                raise BadKey("points", error.problem) from None
        elif self.has_pictures:
            raise BadKey(
                "points",
                "this camera has no points. Add four or more, each as "
                "{pixel: [column, row], floor: [x, y]}.",
            )
        return self

    @property
    def has_pictures(self) -> bool:
        """Whether people have to be found in frames, or arrive as positions."""
        return self.source.kind not in ("tracks", "push")

    @property
    def live_source(self) -> Source:
        """The source, with the keys that say how to connect to it."""
        return replace(self.source, ca_file=self.ca_file, rate=self.rate)

    def fit(self) -> Fit:
        """The camera's points, fitted."""
        pixels, floor = [p.pixel for p in self.points], [p.floor for p in self.points]
        return fit_points(pixels, floor, lens=self.lens)

    def viewpoint(self, calibration: Calibration, size: tuple[int, int]) -> Viewpoint:
        """Where the camera hangs, from its `calibration` for frames of `size`."""
        return Viewpoint.of(calibration, size, self.height)
