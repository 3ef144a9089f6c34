"""What a camera reads as a crowd grows denser.

python -m benchmarks.vision.dense_crowds [PART...]
"""

import sys
import time

import numpy as np
import shapely

from crowdtwin.drill.cameras.mounting import TILTS, with_cameras
from crowdtwin.vision.detection.detector import load_detector
from crowdtwin.vision.pipeline import CameraPipeline
from crowdtwin.vision.video.files import at_rate
from scenarios import drawn_crowds, pets
from scenarios.pets_tracking import watch
from scenarios.recorded_crowds import RECORDINGS, recording

DENSITIES = 0.5, 1, 2, 3, 4, 5
SEEDS = 100, 101


def errors(truth, seen):
    """Of the mean density as a share, and of the mean velocity in m/s, step by step."""
    busy = truth.density >= 0.4
    velocity = np.hypot(*(seen.velocity - truth.velocity)[busy].T).mean()
    return seen.density[busy].mean() / truth.density[busy].mean() - 1, velocity


def drawn(detector):
    print("| People/m² |", " | ".join(TILTS), "|")
    for density in DENSITIES:
        cells = []
        for site in map(drawn_crowds.square, TILTS):
            streams = ((drawn_crowds.stream(density, 10, seed), seed) for seed in SEEDS)
            found = [errors(*drawn_crowds.compared(site, "middle", detector, *s)) for s in streams]
            share, velocity = max((f[0] for f in found), key=abs), max(f[1] for f in found)
            cells.append(f"{share:+.0%}, {velocity:.2f} m/s")
        print(f"| {density} | {' | '.join(cells)} |", flush=True)


def recorded(detector):
    """Real people's movements, drawn: the 10 s in the middle of each recording."""
    for name in RECORDINGS:
        site, steps = recording(name)
        middle, cells = steps[len(steps) // 2 - 14 :][:28], []
        for view in ("oblique", "overhead"):
            readings = drawn_crowds.compared(
                with_cameras(site, [view]), "measured", detector, middle
            )
            cells.append("{:+.0%}, {:.2f} m/s".format(*errors(*readings)))
        print(f"| {name} | {readings[0].density.mean():.1f} | {' | '.join(cells)} |", flush=True)


def pasted(detector):
    """Real people, cut out of the PETS video and pasted on 8 × 8 m of its road."""
    crowds = pets.PastedCrowds()
    for density in (0.25, 0.5, 1, 2, 4):
        pictures = [crowds.picture(density, side=8, seed=seed) for seed in range(100, 105)]
        views = [watch(detector, p).view("only", 0, shapely.Polygon()) for p, _ in pictures]
        tracked = np.mean([len(view.ids) for view in views])
        total = np.mean([v.field.total + np.sum(~v.field.covers(v.xy)) for v in views])
        print(f"| {density} | {pictures[0][1]} | {tracked:.0f} | {total:.0f} |", flush=True)


def sparse(detector):
    """The PETS video with and without the counter. They take turns, frame by frame."""
    site, counter = pets.plaza(only=pets.camera(size=(pets.WIDTH, pets.HEIGHT))), detector.counter
    both = [CameraPipeline(site, "only", detector, print)]
    detector.counter = None
    both.append(CameraPipeline(site, "only", detector, print))
    detector.counter, seconds, counted = counter, np.zeros(2), []
    for frame in at_rate(pets.frames(), detector.rate):
        picture = frame.picture()
        for index in (0, 1) if len(counted) % 2 else (1, 0):
            start = time.process_time()
            seen = both[index].observe(frame.t, picture)
            seconds[index] += (time.process_time() - start) * (frame.t > 1)
            counted += [bool(len(seen.counted.field) or seen.fault)] * (index == 0)
    print(f"PETS costs {seconds[0] / seconds[1]:.2f} times as much with the counter.")
    print(f"It takes over, or there is a lower bound, in {sum(counted)} of {len(counted)} frames.")


PARTS = {part.__name__: part for part in (drawn, recorded, pasted, sparse)}

if __name__ == "__main__":
    loaded = load_detector(pets.weights(), notify=print)
    for part in sys.argv[1:] or PARTS:
        PARTS[part](loaded)
