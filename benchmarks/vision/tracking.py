"""Tracking accuracy on the PETS video, beside stock Ultralytics with the same weights.

python -m benchmarks.vision.tracking [stock] [ours] [copies] [detr]
"""

import sys
from dataclasses import replace

import cv2
import numpy as np

from crowdtwin.vision.detection.detector import DETR_RATE, Detector, load_detector
from crowdtwin.vision.detection.detr import Detr
from crowdtwin.vision.detection.no_telemetry import import_ultralytics
from crowdtwin.vision.video.files import Video
from scenarios import pets
from scenarios.pets_tracking import endless, ours

COPIES = {
    "mirrored": (lambda picture: picture[:, ::-1], 18),
    "half size": (
        lambda picture: cv2.resize(picture, (384, 288), interpolation=cv2.INTER_AREA),
        18,
    ),
    "1280 × 960": (lambda picture: cv2.resize(picture, (1280, 960)), 18),
    "H.264 at CRF 35": (lambda picture: picture, 35),
}


def stock(stride):
    model = import_ultralytics().YOLO(pets.weights(), task="detect")
    calibration = pets.plaza(only=pets.camera()).cameras["only"].fit().calibration
    rows = {}
    for frame in pets.frames():
        if frame.number % stride == 0:
            options = {"persist": True, "classes": [0], "tracker": "bytetrack.yaml"}
            found = model.track(frame.picture(), verbose=False, **options)[0].boxes.numpy()
            ids, boxes = (found.id, found.xyxy) if found.is_track else ([], np.zeros((0, 4)))
            xy = calibration.to_floor(np.column_stack([boxes[:, ::2].mean(axis=1), boxes[:, 3]]))
            rows[frame.number] = np.column_stack([[frame.number] * len(ids), ids, boxes, xy])
    return rows


def on_copy(detector, name, rate):
    change, crf = COPIES[name]
    path = pets.OUT / f"pets-{list(COPIES).index(name)}.mp4"
    if not path.exists():
        pets.write_video(path, (change(frame.picture()) for frame in pets.frames()), crf=crf)
    video = Video(path, fps=None, notify=print)
    camera = pets.camera(size=(pets.WIDTH, pets.HEIGHT))
    if name == "mirrored":
        camera = pets.camera(lambda column, row: (pets.WIDTH - column, row))
    rows = ours(detector, video.frames(), rate, endless(camera))
    for table in rows.values():
        table[:, 2:6] *= pets.WIDTH / video.size[0]
        if name == "mirrored":
            table[:, [2, 4]] = pets.WIDTH - table[:, [4, 2]]
    return rows


def show(title, rows, parts=("whole",)):
    for part in parts:
        numbers = [number for number in rows if number in pets.HALVES[part]]
        s = pets.score(np.vstack(list(rows.values())), numbers)
        figures = (
            f"{s['mota']:.3f} | {s['idf1']:.3f} | {s['num_switches']:.0f} | {s['error']:.2f} m"
        )
        print(f"| {title} | {part} | {figures} |", flush=True)


def main(wanted):
    print(
        "| Tracker | Frames | MOTA | IDF1 | Id switches | Floor error |\n|---|---|---|---|---|---|"
    )
    yolo = load_detector(pets.weights(), notify=print)
    rates = {"every frame": pets.FPS, "live rate": yolo.rate}
    site = endless(pets.camera())
    if "stock" in wanted:
        show("Stock, every frame", stock(1), pets.HALVES)
        show("Stock, every second frame", stock(2))
    if "ours" in wanted:
        for title, rate in rates.items():
            show(f"Ours, {title}", ours(yolo, pets.frames(), rate, site), pets.HALVES)
            show(f"Ours, {title}, the plaza's floor", ours(yolo, pets.frames(), rate))
    if "copies" in wanted:
        for name in COPIES:
            for title, rate in rates.items():
                show(f"Ours, {title}, {name}", on_copy(yolo, name, rate))
        hurried = [replace(frame, t=frame.t / 3) for frame in pets.frames()]
        for title, rate in (("every frame", 3 * pets.FPS), ("live rate", yolo.rate)):
            show(f"Ours, {title}, three times as fast", ours(yolo, hurried, rate, site))
    if "detr" in wanted:
        detr = Detector(Detr(), name="DETR", rate=DETR_RATE)
        show("Ours with DETR, live rate", ours(detr, pets.frames(), detr.rate, site), pets.HALVES)


if __name__ == "__main__":
    main(sys.argv[1:] or ["stock", "ours", "copies", "detr"])
