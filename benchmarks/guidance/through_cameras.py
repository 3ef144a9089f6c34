"""What warnings and advice lose when the loop sees only drawn pictures of the crowd.

python -m benchmarks.guidance.through_cameras [SEEDS]

The passage, with arrivals for a minute. The gain is in mean transit, against no advice.
"""

import sys
from pathlib import Path

import numpy as np
import yaml

from crowdtwin import Site
from crowdtwin.drill.cameras.mounting import with_cameras
from crowdtwin.drill.cameras.watcher import DrawnCameras
from crowdtwin.drill.policies import make_policy
from crowdtwin.drill.runner import run_drill, stand_in_crowd
from crowdtwin.vision.detection.detector import load_detector
from scenarios import pets

PASSAGE = Path(__file__).parents[2] / "examples" / "passage.yaml"
ARRIVALS = 60


def drill(site, policy, seed, cameras=None):
    guide = make_policy(policy, site)
    result = run_drill(site, guide, stand_in_crowd(site, seed=seed), cameras=cameras)
    return result.mean_transit_seconds, getattr(guide, "warned_at", None) or np.inf


def main(seeds=3):
    keys = yaml.safe_load(PASSAGE.read_text())
    keys["crowd"][0]["stop"] = ARRIVALS
    site, detector = Site.model_validate(keys), load_detector(pets.weights(), notify=print)
    for seed in range(int(seeds)):
        (unguided, _), (exact, warned) = (drill(site, policy, seed) for policy in ("none", "auto"))
        print(f"seed {seed}: transit {unguided:.1f} → {exact:.1f} s, warning at {warned:.1f} s")
        for view in ("oblique", "overhead"):
            cameras = DrawnCameras(with_cameras(site, [view]), detector, seed=seed, notify=print)
            transit, t = drill(site, "auto", seed, cameras)
            kept = (unguided - transit) / (unguided - exact)
            print(
                f"  {view}: {transit:.1f} s, {kept:.0%} of the gain, {t - warned:+.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
