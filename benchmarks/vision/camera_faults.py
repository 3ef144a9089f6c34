"""Whether a camera's faults are told from harmless changes, and how soon.

python -m benchmarks.vision.camera_faults [first-half] [second-half] [mall] [crowds]

Real frames are changed from 6 s to 20 s, passed through H.264, and watched as a live camera's are.
The thresholds were set on the first half of the PETS video and on the mall.
"""

import sys
import tempfile
from collections import Counter
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from crowdtwin.vision.detection.detector import load_detector
from crowdtwin.vision.pipeline import CameraPipeline
from crowdtwin.vision.video.files import Video
from scenarios import pets, tampering

BEGINS, ENDS, SECONDS, FPS = 6, 20, 27, 2


def pictures(folder):
    return [cv2.imread(str(file)) for file in sorted(pets.data_file(folder).glob("*.jpg"))]


def view(name):
    """A site, its frames at `FPS`, and a picture of another place."""
    mall = pictures("dense/mall/val")
    first = 420 if name == "second-half" else 140
    wanted = {first + round(n * pets.FPS / FPS) for n in range(SECONDS * FPS)}
    plaza = [f.picture() for f in islice(pets.frames(), max(wanted) + 1) if f.number in wanted]
    if name == "mall":
        return pets.whole_picture((640, 480), 14), mall[: SECONDS * FPS], plaza[0]
    return pets.plaza(only=pets.camera()), plaza, mall[0]


def watch(site, detector, frames):
    """For each frame: its time, what is reported or None, and whether that is no data."""
    with tempfile.TemporaryDirectory() as folder:
        path = pets.write_video(Path(folder) / "view.mp4", frames, fps=FPS, crf=23, keyframes=2)
        pipeline, states, whole = CameraPipeline(site, "only", detector, lambda note: None), [], 0.0
        for frame in Video(path, fps=None, notify=print).frames():
            seen = pipeline.observe(frame.t, frame.picture(), frame.keyframe)
            whole = max(whole, pipeline.coverage.area)
            cut = "floor cut" if pipeline.coverage.area < 0.98 * whole else None
            states.append((frame.t, seen.fault.value if seen.fault else cut, bool(seen.problem)))
    return states


def changed(frames, change, elsewhere):
    empty = np.median(frames[::3], axis=0).astype(np.uint8)
    other = cv2.resize(elsewhere, empty.shape[1::-1])
    scene = tampering.Scene(empty, other, np.random.default_rng(0))
    for number, frame in enumerate(frames):
        t = number / FPS
        yield change(frame, t - BEGINS, scene) if BEGINS <= t < ENDS else frame


def row(states):
    """What was reported most, from when it was no data or flagged for good, and the recovery."""
    during = [state for state in states if BEGINS <= state[0] < ENDS]

    def since(column):
        last = max((state[0] for state in during if not state[column]), default=BEGINS - 1 / FPS)
        return f"{last + 1 / FPS - BEGINS:g} s" if during[-1][column] else "–"

    reports = Counter(report for _, report, _ in during if report)
    late = max((t + 1 / FPS - ENDS for t, _, blind in states if blind and t >= ENDS), default=0)
    said = ", ".join(f"{report} {count}" for report, count in reports.most_common())
    return f"{said or '–'} | {since(1)} | {since(2)} | {late:g} s"


def faults(name, detector, only=""):
    site, frames, elsewhere = view(name)
    print(f"\n{name}\n\n| Change | Frames, of {(ENDS - BEGINS) * FPS} | Flagged | No data | Back |")
    print("|---|---|---|---|---|")
    for changes in (tampering.BLINDING, tampering.DEGRADING, tampering.HARMLESS):
        for title, change in changes.items():
            if only in title:
                states = watch(site, detector, changed(frames, change, elsewhere))
                print(f"| {title} | {row(states)} |", flush=True)


def crowds(detector):
    """Dense crowds must be counted or a lower bound, and never no data."""
    print("\n| Crowd | Frames | No data | Reported |\n|---|---|---|---|")

    def report(title, states):
        blind, said = sum(state[2] for state in states), Counter(state[1] for state in states)
        print(f"| {title} | {len(states)} | {blind} | {dict(said)} |", flush=True)

    video = Video(pets.data_file("dense/juelich-entrance/run-150.mp4"), fps=None, notify=print)
    gate, site = (
        [f.picture() for f in video.frames()],
        pets.whole_picture(video.size, video.size[0] / 95),
    )
    report("At a gate, from above, emptying", watch(site, detector, gate))
    report("The same backwards, filling", watch(site, detector, gate[::-1]))
    pasted, site = pets.PastedCrowds(), pets.plaza(only=pets.camera())
    scene = tampering.Scene(pasted.background, pasted.background, np.random.default_rng(0))
    crowd, _ = pasted.picture(4, side=11, seed=0)
    still = [tampering.noisy(p, scene) for p in [pasted.background] * 12 + [crowd] * 28]
    report("Pasted over the floor, standing still", watch(site, detector, still)[12:])
    for part in "ab":
        states = []
        for photo in pictures(f"dense/shanghaitech-{part}/val")[:30]:
            photo = cv2.resize(photo, (768, 576))
            frames = [tampering.noisy(photo, scene) for _ in range(5 * FPS)]
            states.append(watch(pets.whole_picture((768, 576), 20), detector, frames)[-1])
        report(f"ShanghaiTech {part.upper()}, each photograph as a new camera", states)


if __name__ == "__main__":
    yolo = load_detector(pets.weights(), notify=print)
    for part in sys.argv[1:] or ["second-half", "mall", "crowds"]:
        crowds(yolo) if part == "crowds" else faults(part, yolo)
