"""What a second of video costs beside stock Ultralytics, and how many cameras a machine carries.

python -m benchmarks.camera_speed
"""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import cv2

from benchmarks import pets
from crowdtwin.vision.detector import load_detector
from crowdtwin.vision.feed import open_feeds
from crowdtwin.vision.privately import import_ultralytics
from crowdtwin.vision.sample_video import sample_video

SECONDS = pets.FRAMES / pets.FPS
CAMERAS = 4
HD_FPS, HD_FRAMES = 25, 400


def timed(work, seconds):
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return (time.perf_counter() - wall) / seconds, (time.process_time() - cpu) / seconds


def stock():
    model = import_ultralytics().YOLO(pets.weights(), task="detect")
    options = {"classes": [0], "tracker": "bytetrack.yaml", "verbose": False}
    model.track(next(pets.frames()).picture(), **options)
    results = model.track(sample_video(), stream=True, **options)
    return timed(lambda: sum(1 for _ in results), SECONDS)


def ours(detector, camera, *, count, seconds):
    site = pets.plaza(**{f"camera{number}": camera for number in range(count)})
    feeds = open_feeds(site, detector=lambda: detector, notify=print, speed=math.inf).values()

    def read(feed):
        return list(feed.views(threading.Event()))

    with ThreadPoolExecutor(count) as pool:
        return timed(lambda: list(pool.map(read, feeds)), seconds * count)


def hd_camera():
    """The video enlarged and sped up, to cost what an IP camera's stream does to decode."""
    path = pets.OUT / "pets-1080p.mp4"
    if not path.exists():
        frames = islice(pets.frames(), HD_FRAMES)
        pictures = (cv2.resize(frame.picture()[72:504], (1920, 1080)) for frame in frames)
        pets.write_video(path, pictures, fps=HD_FPS, crf=23)
    return pets.camera(lambda x, y: (2.5 * x, 2.5 * (y - 72)), source=str(path), fps=None)


def main():
    detector = load_detector(pets.weights(), notify=print)
    wall, cpu = stock()
    our_wall, our_cpu = ours(detector, pets.camera(), count=1, seconds=SECONDS)
    print("| A second of video | Wall time | CPU time |\n|---|---|---|")
    print(f"| Stock, every frame | {wall * 1e3:.0f} ms | {cpu * 1e3:.0f} ms |")
    print(f"| Ours, live rate | {our_wall * 1e3:.0f} ms | {our_cpu * 1e3:.0f} ms |")
    print(f"| Ratio | {our_wall / wall:.0%} | {our_cpu / cpu:.0%} |")
    for title, camera, seconds in (
        ("768 × 576 at 7 fps", pets.camera(), SECONDS),
        ("1080p H.264 at 25 fps", hd_camera(), HD_FRAMES / HD_FPS),
    ):
        each, _ = ours(detector, camera, count=CAMERAS, seconds=seconds)
        print(f"{title}: {each * 1e3:.0f} ms a camera, so room for {1 // each:.0f}.")


if __name__ == "__main__":
    main()
