"""How much of a crowd is counted as it grows denser, and whether the undercount is flagged.

python -m benchmarks.vision.dense_crowds [detr]
"""

import sys

from crowdtwin.vision.detection.detector import DETR_RATE, Detector, load_detector
from crowdtwin.vision.detection.detr import Detr
from crowdtwin.vision.pipeline import CameraPipeline
from crowdtwin.vision.video.files import at_rate
from scenarios import pets
from scenarios.pets_tracking import watch

SEEDS = range(100, 105)


def main(detector):
    crowds = pets.PastedCrowds()
    print("| People/m² | 4 × 4 m | flagged | 8 × 8 m | flagged | 8 × 8 m, 3 × 3 tiles | flagged |")
    print("|---|---|---|---|---|---|---|")
    for density in (0.25, 0.5, 1, 2, 4):
        cells = []
        for side, tiles in ((4, (1, 1)), (8, (1, 1)), (8, (3, 3))):
            pictures = [crowds.picture(density, side=side, seed=seed) for seed in SEEDS]
            seen = [watch(detector, picture, tiles=tiles) for picture, _ in pictures]
            counted = sum(len(one.people.ids) for one in seen) / len(seen)
            flagged = sum(one.undercount for one in seen)
            cells += [f"{counted:.0f} of {pictures[0][1]}", f"{flagged} of {len(seen)}"]
        print(f"| {density} | {' | '.join(cells)} |", flush=True)
    pipeline = CameraPipeline(pets.plaza(only=pets.camera()), "only", detector, print)
    flags = [
        pipeline.observe(f.t, f.picture()).undercount for f in at_rate(pets.frames(), pipeline.rate)
    ]
    print(f"The video itself is flagged in {sum(flags)} of {len(flags)} frames.")


if __name__ == "__main__":
    if "detr" in sys.argv:
        main(Detector(Detr(), name="DETR", rate=DETR_RATE))
    else:
        main(load_detector(pets.weights(), notify=print))
