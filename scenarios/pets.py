"""The PETS video as a yardstick: its truth, altered copies of it, and crowds made from it."""

import os
from fractions import Fraction
from importlib.resources import files
from pathlib import Path

import av
import cv2
import motmetrics
import numpy as np
import yaml

from crowdtwin import Site
from crowdtwin.vision.detection.boxes import areas, covered, covered_by_another
from crowdtwin.vision.video.files import Video
from crowdtwin.vision.video.sample_video import sample_video

FPS = 7
FRAMES = 795
WIDTH, HEIGHT = 768, 576
HALVES = {"first half": range(398), "second half": range(398, FRAMES), "whole": range(FRAMES)}
OUT = Path(__file__).parents[1] / "benchmarks" / "out"
PLAZA = files("crowdtwin_services.cli") / "demo_sites" / "plaza.yaml"


def data_file(name):
    if "CROWDTWIN_TEST_DATA" not in os.environ:
        raise SystemExit("Set CROWDTWIN_TEST_DATA: see docs/programmers/development.md.")
    return Path(os.environ["CROWDTWIN_TEST_DATA"]) / name


def weights():
    return data_file("yolo11n_int8_openvino_model")


def truth():
    """Rows of frame, id, left, top, right, bottom, x, y."""
    rows = np.loadtxt(data_file("pets/truth.csv"), delimiter=",", skiprows=1)
    rows[:, 4:6] += rows[:, 2:4]
    return rows


def frames():
    return Video(sample_video(), fps=FPS, notify=print).frames()


def camera(move=lambda column, row: (column, row), **settings):
    """The plaza's camera, with each pixel moved as a copy of the video moves it."""
    points = yaml.safe_load(PLAZA.read_text())["cameras"]["junction"]["points"]
    moved = [{"pixel": move(*point["pixel"]), "floor": point["floor"]} for point in points]
    return {"source": "sample:pets", "fps": FPS, "points": moved} | settings


def plaza(**cameras):
    """The plaza, seen by these cameras."""
    return Site.model_validate(yaml.safe_load(PLAZA.read_text()) | {"cameras": cameras})


def whole_picture(size, metres):
    """A site whose floor is all that a camera of this size sees, `metres` across."""
    corners = np.array([(0, 1), (1, 1), (1, 0), (0, 0)])
    floor = (corners * size * [1, -1] * metres / size[0]).tolist()
    points = [
        {"pixel": p, "floor": f} for p, f in zip((corners * size).tolist(), floor, strict=True)
    ]
    camera = {"source": "view.mp4", "points": points}
    return Site.model_validate({"floor": floor, "cameras": {"only": camera}})


def write_video(path, pictures, *, fps=FPS, crf=18, keyframes=None):
    """`keyframes` are the seconds between two."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with av.open(str(path), "w") as container:
        options = {"crf": str(crf), "preset": "veryfast"}
        options |= {"g": str(round(keyframes * fps))} if keyframes else {}
        stream = container.add_stream("libx264", rate=Fraction(fps), options=options)
        for number, picture in enumerate(pictures):
            if number == 0:
                stream.height, stream.width = picture.shape[:2]
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), format="bgr24")
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def score(rows, numbers):
    """CLEAR MOT and identity scores at IoU 0.5, over all annotated boxes in the frames `numbers`.

    `rows` are laid out like `truth()`. The floor error is the median over the matched boxes.
    """
    annotated, errors = truth(), []
    events = motmetrics.MOTAccumulator()
    for number in numbers:
        real, found = annotated[annotated[:, 0] == number], rows[rows[:, 0] == number]
        a, b = real[:, 2:6], found[:, 2:6]
        shared = covered(a, b) * areas(a)[:, None]
        iou = shared / (areas(a)[:, None] + areas(b) - shared)
        events.update(real[:, 1], found[:, 1], np.where(iou >= 0.5, 1 - iou, np.nan), number)
    spots = [{(row[0], row[1]): row[6:] for row in table} for table in (annotated, rows)]
    matches = events.mot_events.query("Type in ('MATCH', 'SWITCH')")
    for (number, _), real, found in zip(matches.index, matches.OId, matches.HId, strict=True):
        errors.append(np.hypot(*(spots[0][number, real] - spots[1][number, found])))
    names = ["mota", "idf1", "num_switches"]
    scores = motmetrics.metrics.create().compute(events, metrics=names, return_dataframe=False)
    return {name: float(scores[name]) for name in names} | {"error": float(np.median(errors))}


def as_rows(number, people):
    return np.column_stack([np.full(len(people.ids), number), people.ids, people.boxes, people.xy])


class PastedCrowds:
    """Crowds of any density, pasted together from people cut out of the video's first half."""

    def __init__(self):
        pictures = {
            f.number: f.picture() for f in frames() if f.number < 398 and f.number % 12 == 0
        }
        self.background = np.median(list(pictures.values())[::3], axis=0).astype(np.uint8)
        self._calibration = plaza(only=camera()).cameras["only"].fit().calibration
        self._people, annotated = [], truth()
        for number, picture in pictures.items():
            boxes = annotated[annotated[:, 0] == number, 2:6]
            left, top, right, bottom = boxes.T
            clear_of_the_lamp = (left > 450) | (right < 410)
            alone = (covered_by_another(boxes) == 0) & (bottom - top > 80) & (right < 740)
            for left, top, right, bottom in boxes[alone & clear_of_the_lamp].astype(int):
                box = np.s_[top:bottom, left:right]
                mask = cv2.absdiff(picture[box], self.background[box]).max(axis=2) > 35
                self._people.append((picture[box], mask.astype(np.uint8)))

    def picture(self, density, *, side, seed):
        """A square of `side` metres at `density` people/m², and how many people that is."""
        random, count = np.random.default_rng(seed), round(density * side**2)
        rows = int(np.ceil(count**0.5))
        cells = random.permutation(np.argwhere(np.ones((rows, rows))))[:count]
        xy = ((cells + random.uniform(0.2, 0.8, cells.shape)) / rows - 0.5) * side + [-10, -8]
        return self.pasted(xy, lambda index: random.integers(len(self._people))), count

    def video(self, density, *, side, frames, seed):
        """Pictures of that square at `FPS`. Its rows walk to and fro at up to 0.3 m/s."""
        random = np.random.default_rng(seed)
        rows = round(side * density**0.5)
        cells = np.argwhere(np.ones((rows, rows)))
        xy = ((cells + random.uniform(0.2, 0.8, cells.shape)) / rows - 0.5) * side + [-10, -8]
        looks, phases = random.integers(10**6, size=len(xy)), cells[:, 1] / 2
        for frame in range(frames):
            yield self.pasted(xy + np.outer(np.sin(phases + frame / FPS / 2), [0.6, 0]), looks.item)

    def pasted(self, xy, look_of):
        """People at `xy`. `look_of(index)` is a number that chooses what one of them looks like."""
        feet, heights = (
            self._calibration.to_pixels(xy),
            self._calibration.pixels_per_metre(xy) * 1.72,
        )
        picture = self.background.copy()
        for index in np.argsort(feet[:, 1]):
            person, mask = self._people[look_of(index) % len(self._people)]
            height = int(heights[index])
            width = person.shape[1] * height // person.shape[0]
            left, top = (feet[index] - [width / 2, height]).astype(int)
            shown = cv2.resize(mask, (width, height)) > 0
            patch = picture[top : top + height, left : left + width]
            patch[shown] = cv2.resize(person, (width, height))[shown]
        return picture
