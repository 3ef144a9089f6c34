"""What a second of video costs beside stock Ultralytics, and how many cameras a machine carries.

python -m benchmarks.camera_speed
"""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks import pets
from crowdtwin.vision.detector import load_detector
from crowdtwin.vision.feed import open_feeds
from crowdtwin.vision.privately import import_ultralytics
from crowdtwin.vision.sample_video import sample_video

SECONDS = pets.FRAMES / pets.FPS
CAMERAS = 4


def timed(work):
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return (time.perf_counter() - wall) / SECONDS, (time.process_time() - cpu) / SECONDS


def stock():
    model = import_ultralytics().YOLO(pets.weights(), task="detect")
    options = {"classes": [0], "tracker": "bytetrack.yaml", "verbose": False}
    model.track(next(pets.frames()).picture(), **options)
    return timed(lambda: sum(1 for _ in model.track(sample_video(), stream=True, **options)))


def ours(detector, cameras):
    site = pets.plaza(**{f"camera{number}": pets.camera() for number in range(cameras)})
    feeds = open_feeds(site, detector=lambda: detector, notify=print, speed=math.inf).values()
    with ThreadPoolExecutor(cameras) as pool:
        return timed(lambda: list(pool.map(lambda f: list(f.views(threading.Event())), feeds)))


def main():
    detector = load_detector(pets.weights(), notify=print)
    (wall, cpu), (our_wall, our_cpu) = stock(), ours(detector, 1)
    print("| A second of video | Wall time | CPU time |\n|---|---|---|")
    print(f"| Stock, every frame | {wall * 1e3:.0f} ms | {cpu * 1e3:.0f} ms |")
    print(f"| Ours, live rate | {our_wall * 1e3:.0f} ms | {our_cpu * 1e3:.0f} ms |")
    print(f"| Ratio | {our_wall / wall:.0%} | {our_cpu / cpu:.0%} |")
    each = ours(detector, CAMERAS)[0] / CAMERAS
    print(f"{CAMERAS} cameras at once take {each * 1e3:.0f} ms each: room for {1 // each:.0f}.")


if __name__ == "__main__":
    main()
