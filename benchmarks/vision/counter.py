"""The counter on pictures that it was not trained on, and its time beside YOLO's.

taskset -c 0 python -m benchmarks.vision.counter [COUNTER.onnx]
"""

import sys
import time

import cv2
import numpy as np
import pandas as pd

from benchmarks.vision.debian import unpacked
from crowdtwin.vision.detection.detector import load_detector
from crowdtwin.vision.video.pictures import read_picture
from scenarios import gate_video, pets

TEXTURES = "gravel.png", "grass.png", "brick.png"
TOWNS = "aero1.jpg", "aero3.jpg", "aloeL.jpg", "building.jpg", "home.jpg", "leuvenA.jpg"


def marked(name):
    folder = pets.data_file(f"dense/{name}/val")
    counts = pd.read_csv(folder / "heads.csv").groupby("image").size()
    return [read_picture(folder / file) for file in counts.index], counts.to_numpy()


def empty_pictures():
    folder = unpacked(pets.OUT / "empty", "mate-backgrounds", "python3-skimage")
    files = [*folder.rglob("nature/*.jpg"), *(next(folder.rglob(name)) for name in TEXTURES)]
    samples = unpacked(pets.OUT / "towns", "opencv-doc") / "usr/share/doc/opencv-doc/examples/data"
    files += [samples / name for name in TOWNS]
    pictures = {file.stem: read_picture(file) for file in sorted(files)}
    return pictures | {"PETS road": pets.PastedCrowds().background}


def accuracy(detector):
    print("| Pictures | Mean count | Error | Bias | YOLO's error |\n|---|---|---|---|---|")
    for name in ("shanghaitech-b", "shanghaitech-a", "mall"):
        pictures, truth = marked(name)
        errors = np.array([detector.counter.count(p).total for p in pictures]) - truth
        boxes = np.array([(detector.detect(p).scores >= 0.25).sum() for p in pictures]) - truth
        margin = 2 * np.abs(errors).std() / len(errors) ** 0.5
        print(
            f"| {name}, {len(truth)} | {truth.mean():.0f} | {np.abs(errors).mean():.1f} ± "
            f"{margin:.1f} | {errors.mean():+.1f} | {np.abs(boxes).mean():.0f} |",
            flush=True,
        )


def from_above(counter):
    frames, caps = gate_video.frames(), gate_video.caps()
    truth = np.array([len(caps[n]) for n in gate_video.HELD_OUT_FRAMES])
    for name, alter in gate_video.ALTERATIONS.items():
        counts = [counter.count(alter(frames[n])).total for n in gate_video.HELD_OUT_FRAMES]
        errors = counts / truth - 1
        print(f"The gate, {name}: {errors.mean():+.0%}, at worst {np.abs(errors).max():.0%}")


def speed(detector):
    pictures, seconds = marked("shanghaitech-b")[0], []
    for picture in pictures:
        start = time.perf_counter()
        detector.detect(picture)
        middle = time.perf_counter()
        detector.counter.count(picture)
        seconds.append((middle - start, time.perf_counter() - middle))
    yolo, counter = np.mean(seconds[2:], axis=0) * 1000
    print(f"1024 × 768: {counter:.0f} ms beside YOLO's {yolo:.0f}, or {counter / yolo:.2f} times")


def main(counter=None):
    cv2.setNumThreads(1)
    detector = load_detector(pets.weights(), counter=counter, notify=print)
    accuracy(detector)
    from_above(detector.counter)
    counts = {name: detector.counter.count(p).total for name, p in empty_pictures().items()}
    print("With nobody in them:", ", ".join(f"{name} {n:.1f}" for name, n in counts.items()))
    speed(detector)


if __name__ == "__main__":
    main(*sys.argv[1:])
