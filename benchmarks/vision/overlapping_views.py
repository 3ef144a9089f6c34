"""Two overlapping crops of the PETS video as two cameras, beside the uncut view.

python -m benchmarks.vision.overlapping_views
"""

import numpy as np

from crowdtwin.vision.detection.detector import load_detector
from scenarios import pets
from scenarios.overlapping_views import CROPS, UNCUT, camera_views, mean_count, merged


def main():
    detector = load_detector(pets.weights(), notify=print)
    uncut = merged(UNCUT, camera_views(detector, UNCUT, pets.frames()))
    views = camera_views(detector, CROPS, pets.frames())
    print("| Views | Mean count | Against uncut | Off by, a step | Ids |\n|---|---|---|---|---|")
    counts = {step.t: len(step.ids) for step in uncut}
    runs = {f"Two crops, clocks {s} s apart": merged(CROPS, views, s) for s in (0, 0.3, 0.6, 1.0)}
    for title, steps in ({"Uncut": uncut} | runs).items():
        apart = np.mean([abs(len(step.ids) - counts[step.t]) for step in steps if step.t in counts])
        ids = len(np.unique(np.concatenate([step.ids for step in steps])))
        ratio = mean_count(steps) / mean_count(uncut) - 1
        print(f"| {title} | {mean_count(steps):.2f} | {ratio:+.1%} | {apart:.2f} | {ids} |")


if __name__ == "__main__":
    main()
