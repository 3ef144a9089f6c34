"""Pictures for people to look at: tracked people, the console's preview, the floor's grid."""

import colorsys

import cv2
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.arrays import Floats
from crowdtwin.site.calibration import Calibration
from crowdtwin.site.cameras import Camera
from crowdtwin.vision.detection.boxes import Image, sizes
from crowdtwin.vision.observation import Observation
from crowdtwin.vision.video.files import size_of

Colour = tuple[int, int, int]
WHITE, BLACK, RED, GREEN, YELLOW = (255,) * 3, (0,) * 3, (40, 40, 255), (80, 220, 80), (0, 230, 255)
CYAN = 255, 230, 0

PREVIEW_WIDTH = 960
BLOCKS = (3, 7)
"""Columns and rows of colour that are left of a blurred person."""

GRID_REACH = 150.0
"""Metres from the points beyond which no grid is drawn."""


def annotated(
    observation: Observation, *, blurred: Floats | None = None, zoom: float = 1.0
) -> Image:
    """The frame, scaled by `zoom`, with each tracked person's box and id and each counted head."""
    image = np.asarray(
        cv2.resize(observation.image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA),
        np.uint8,
    )
    people, counted = observation.people, observation.counted
    if blurred is not None:
        _blur(image, blurred * zoom)
    mark_heads(image, counted.heads * zoom)
    if len(counted.field):
        words = f"About {counted.field.total:.0f} counted by their heads"
        label(image, words, (8, len(image) - 10 * _stroke(image)), CYAN)
    for person, box in zip(people.ids, (people.boxes * zoom).round().astype(int), strict=True):
        blue, green, red = colorsys.hsv_to_rgb(person * 0.618 % 1, 0.7, 255)
        colour = int(blue), int(green), int(red)
        cv2.rectangle(image, box[:2].tolist(), box[2:].tolist(), colour, _stroke(image))
        label(image, str(person), (box[0], box[1] - 4), colour)
    if fault := observation.fault:
        words = f"{'No data' if fault.blinds else 'Lower bound'}: {fault.cause}"
        label(image, words, (8, 24 * _stroke(image)), YELLOW)
    return image


def mark_heads(image: Image, pixels: Floats) -> None:
    """Put a dot on each head."""
    for at in pixels.round().astype(int).tolist():
        cv2.circle(image, at, 3 * _stroke(image), BLACK, cv2.FILLED, cv2.LINE_AA)
        cv2.circle(image, at, 2 * _stroke(image), CYAN, cv2.FILLED, cv2.LINE_AA)


def preview_jpeg(
    observation: Observation, *, blur: bool, also_blurred: Floats | None = None
) -> bytes:
    """A small annotated JPEG. With `blur`, everyone who was found is blurred, and further boxes."""
    zoom = min(1.0, PREVIEW_WIDTH / observation.image.shape[1])
    boxes = [observation.people.boxes, observation.found.boxes, observation.counted.boxes]
    boxes += [] if also_blurred is None else [also_blurred]
    image = annotated(observation, blurred=np.vstack(boxes) if blur else None, zoom=zoom)
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 75])[1].tobytes()


def with_grid(frame: Image, camera: Camera, floor: BaseGeometry) -> Image:
    """The frame with a 1 m grid over the floor, the floor's outline and the numbered points.

    A line joins each point's pixel to where its floor position lands.
    """
    image, fit = frame.copy(), camera.fit()
    calibration = fit.calibration.resized(camera.size or size_of(frame), size_of(frame))
    pixels = np.array([point.pixel for point in camera.points]) * calibration.zoom
    spots = np.array([point.floor for point in camera.points])
    area = floor.buffer(2) & shapely.Point(np.median(spots, axis=0)).buffer(GRID_REACH)
    if not area.is_empty:
        x0, y0, x1, y1 = area.bounds
        lines = [[(float(x), y0), (x, y1)] for x in range(int(x0), int(x1) + 1)]
        lines += [[(x0, y), (x1, y)] for y in range(int(y0), int(y1) + 1)]
        _draw_lines(image, calibration, shapely.MultiLineString(lines) & area, WHITE)
        image = np.asarray(cv2.addWeighted(image, 0.55, frame, 0.45, 0), np.uint8)
        _draw_lines(image, calibration, floor.boundary & area, YELLOW)
    landed = np.nan_to_num(calibration.to_pixels(spots), nan=-1e5).clip(-1e5, 1e5)
    for index, (pixel, target) in enumerate(zip(pixels.clip(-1e5, 1e5), landed, strict=True)):
        colour, at = RED if index == fit.outlier else GREEN, pixel.round().astype(int).tolist()
        cv2.line(image, at, target.round().astype(int).tolist(), colour, _stroke(image))
        cv2.circle(image, at, 5 * _stroke(image), colour, 2 * _stroke(image), cv2.LINE_AA)
        label(image, str(index + 1), (at[0] + 8, at[1] - 8), colour)
    return image


def label(image: Image, text: str, at: tuple[int, int], colour: Colour) -> None:
    """Write on the picture, on a dark ground so that it reads on any scene."""
    stroke, (x, y) = _stroke(image), map(int, at)
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, 0.45 * stroke, stroke)
    cv2.rectangle(image, (x - 1, y - height - 1), (x + width + 1, y + 2), BLACK, cv2.FILLED)
    cv2.putText(
        image, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.45 * stroke, colour, stroke, cv2.LINE_AA
    )


def _stroke(image: Image) -> int:
    return max(1, round(image.shape[1] / 900))


def _blur(image: Image, boxes: Floats) -> None:
    margin = sizes(boxes) * [0.15, 0.08]
    for left, top, right, bottom in (boxes + np.hstack([-margin, margin])).clip(0).astype(int):
        patch = image[top : bottom + 1, left : right + 1]
        if patch.size:
            blocks = cv2.resize(patch, BLOCKS, interpolation=cv2.INTER_AREA)
            patch[:] = cv2.resize(blocks, patch.shape[1::-1], interpolation=cv2.INTER_LINEAR)


def _draw_lines(
    image: Image, calibration: Calibration, lines: BaseGeometry, colour: Colour
) -> None:
    for line in shapely.get_parts(lines.segmentize(0.25)):
        pixels = calibration.to_pixels(shapely.get_coordinates(line))
        drawable = np.abs(pixels).max(axis=1) < 1e5
        pieces = np.stack([pixels[:-1], pixels[1:]], axis=1)[drawable[:-1] & drawable[1:]]
        # Four fractional bits keep the lines straight.
        corners = list((pieces * 16).round().astype(np.int32))
        cv2.polylines(image, corners, False, colour, _stroke(image), cv2.LINE_AA, 4)
