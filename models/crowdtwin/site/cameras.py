"""The cameras of a site."""

from pydantic import Field, PositiveFloat

from crowdtwin.site.section import Section


class Match(Section):
    """One spot, as the camera sees it and as it lies on the floor."""

    pixel: tuple[float, float]
    floor: tuple[float, float]


class Camera(Section):
    """A source of frames, and the points that tie its picture to the floor."""

    source: str | int = Field(repr=False)
    fps: PositiveFloat | None = None
    points: tuple[Match, ...] = Field(min_length=4)
