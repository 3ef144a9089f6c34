"""A drawn hall with a known camera, for tests that need to know exactly where everyone is."""

import threading
from contextlib import contextmanager

import cv2
import numpy as np

from crowdtwin import Site
from crowdtwin.vision.detection.boxes import Detections
from crowdtwin.vision.detection.detector import Detector

SIZE = (640, 480)
FLOOR = [(-8, 5), (8, 5), (8, 25), (-8, 25)]
SPOTS = [(-3, 8), (3, 8), (6, 20), (-6, 20), (0.5, 12), (-4, 14), (4, 15)]
COATS = [(220, 0, 0), (0, 220, 0), (0, 0, 220), (220, 220, 0), (0, 220, 220)]


def project(xy, height=0.0, pitch=25):
    """Pixels through a pinhole 6 m above the origin, looking along y."""
    x, y = np.asarray(xy, float).reshape(-1, 2).T
    sin, cos = np.sin(np.radians(pitch)), np.cos(np.radians(pitch))
    depth, down = y * cos + (6 - height) * sin, (6 - height) * cos - y * sin
    return np.column_stack([320 + 600 * x / depth, 240 + 600 * down / depth])


def box_of(xy):
    (column, bottom), (_, top) = project(xy)[0], project(xy, 1.7)[0]
    return np.array([column - (bottom - top) / 6, top, column + (bottom - top) / 6, bottom])


def picture(people, size=SIZE):
    """People as boxes in their own colours, the near ones in front. `None` is someone absent."""
    image = np.repeat(np.linspace(90, 150, 480, dtype=np.uint8), 640 * 3).reshape(480, 640, 3)
    present = [(xy, coat) for xy, coat in zip(people, COATS, strict=False) if xy is not None]
    for xy, coat in sorted(present, key=lambda person: -person[0][1]):
        left, top, right, bottom = box_of(xy).round().astype(int).tolist()
        cv2.rectangle(image, (left, top), (right - 1, bottom - 1), coat, cv2.FILLED)
    return cv2.resize(image, size, interpolation=cv2.INTER_NEAREST)


def paved():
    """The empty hall with flagstones, as a scene that can be told from a covered lens."""
    shades = np.random.default_rng(0).integers(0, 40, (12, 16), np.uint8)
    stones = cv2.resize(shades, SIZE, interpolation=cv2.INTER_NEAREST)
    return cv2.add(picture([]), cv2.merge([stones] * 3))


class CoatFinder:
    """Finds the drawn people by the colours of their coats."""

    input_size = 640

    def __init__(self):
        self.calls = 0
        self.before_each = lambda: None

    def __call__(self, image):
        self.calls += 1
        self.before_each()
        masks = (cv2.inRange(image, np.subtract(c, 50), np.add(c, 50)) for c in COATS)
        rectangles = [cv2.boundingRect(mask) for mask in masks if cv2.countNonZero(mask) > 60]
        boxes = [(x, y, x + width, y + height) for x, y, width, height in rectangles]
        return Detections.from_arrays(boxes, [0.9] * len(boxes))


def detector(model=None):
    return Detector(model or CoatFinder(), name="coats", rate=2.5)


def camera(source="hall.mp4", **settings):
    pairs = zip(project(SPOTS).round(2).tolist(), SPOTS, strict=True)
    points = [{"pixel": pixel, "floor": list(floor)} for pixel, floor in pairs]
    return {"source": str(source), "points": points} | settings


def hall(**cameras):
    return Site.model_validate({"name": "hall", "floor": FLOOR, "cameras": cameras})


@contextmanager
def reading(feed):
    """Read a feed in a thread, into the list that is yielded. It must stop promptly."""
    views, stop = [], threading.Event()

    def read():
        for view in feed.views(stop):
            views.append(view)

    thread = threading.Thread(target=read, daemon=True)
    thread.start()
    try:
        yield views
    finally:
        stop.set()
        thread.join(3)
    assert not thread.is_alive()
