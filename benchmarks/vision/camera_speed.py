"""What a second of video costs beside stock Ultralytics, and how many cameras a machine carries.

python -m benchmarks.vision.camera_speed
"""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import cv2
import numpy as np

from crowdtwin.vision.detection.detector import load_detector
from crowdtwin.vision.detection.no_telemetry import import_ultralytics
from crowdtwin.vision.feeds.factory import open_feeds
from crowdtwin.vision.video.sample_video import sample_video
from scenarios import pets

SECONDS = pets.FRAMES / pets.FPS
TURN = 8
"""Seconds of video."""

CAMERAS = 3
DENSE_SECONDS = 48
HD_FPS, HD_FRAMES = 25, 400


def timed(work):
    """Seconds of wall time and of CPU time."""
    start = np.array([time.perf_counter(), time.process_time()])
    work()
    return [time.perf_counter(), time.process_time()] - start


def stock(video):
    model = import_ultralytics().YOLO(pets.weights(), task="detect")
    return model.track(video, stream=True, classes=[0], tracker="bytetrack.yaml", verbose=False)


def ours(detector, camera, count=1):
    site = pets.plaza(**{f"camera{number}": camera for number in range(count)})
    feeds = open_feeds(site, detector=lambda: detector, notify=print, speed=math.inf).values()
    return [feed.views(threading.Event()) for feed in feeds]


def side_by_side(detector, camera, video, seconds):
    """The cost of a second of video for each. They take turns, since a machine's speed varies."""
    runs = {pets.FPS: stock(video), detector.rate: ours(detector, camera)[0]}

    def turn(rate):
        return timed(lambda: list(islice(runs[rate], round(TURN * rate))))

    turns = [[turn(rate) for rate in runs] for _ in range(int(seconds / TURN))]
    return np.mean(turns[1:], axis=0) / TURN  # The first turn loads the models.


def together(detector, camera):
    """Wall time for one camera, when several share the detector."""
    feeds = ours(detector, camera, CAMERAS)
    with ThreadPoolExecutor(CAMERAS) as pool:
        return timed(lambda: list(pool.map(list, feeds)))[0] / CAMERAS


def hd_camera():
    """The video enlarged and sped up, to cost what an IP camera's stream does to decode."""
    path = pets.OUT / "pets-1080p.mp4"
    if not path.exists():
        frames = islice(pets.frames(), HD_FRAMES)
        pictures = (cv2.resize(frame.picture()[72:504], (1920, 1080)) for frame in frames)
        pets.write_video(path, pictures, fps=HD_FPS, crf=23)
    settings = {"source": str(path), "fps": None, "size": (1920, 1080)}
    return pets.camera(lambda x, y: (2.5 * x, 2.5 * (y - 72)), **settings)


def dense_video(density):
    """Real people, pasted on 8 × 8 m of the road. The counter and the flow answer for them."""
    path = pets.OUT / f"pets-dense-{density}.mp4"
    if not path.exists():
        frames = DENSE_SECONDS * pets.FPS
        pets.write_video(path, pets.PastedCrowds().video(density, side=8, frames=frames, seed=0))
    return path


def main():
    detector = load_detector(pets.weights(), notify=print)
    videos = {"PETS": (pets.camera(), sample_video(), SECONDS)}
    for density in (1, 4):
        path = dense_video(density)
        videos[f"{density} people/m²"] = pets.camera(source=str(path)), path, DENSE_SECONDS
    print("| A second of video | Wall time: stock, ours, ratio | CPU time |\n|---|---|---|")
    for title, video in videos.items():
        cells = (
            f"{theirs * 1e3:.0f} ms, {own * 1e3:.0f} ms, {own / theirs:.2f}"
            for theirs, own in side_by_side(detector, *video).T
        )
        print(f"| {title} | {' | '.join(cells)} |", flush=True)
    for title, camera, seconds in (
        ("768 × 576 at 7 fps", pets.camera(), SECONDS),
        ("1080p H.264 at 25 fps", hd_camera(), HD_FRAMES / HD_FPS),
    ):
        each = together(detector, camera) / seconds
        print(f"{title}: {each * 1e3:.0f} ms a camera, so room for {1 // each:.0f}.")


if __name__ == "__main__":
    main()
