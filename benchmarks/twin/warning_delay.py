"""Whether learning delays a warning: python -m benchmarks.twin.warning_delay.

The twin first learns each site from a tenth of its crowd. Then the jam comes, and its outlooks are
set beside those of the ensemble alone, every 4 s.
"""

from pathlib import Path

import numpy as np

import crowdtwin
from scenarios import corridors
from scenarios.growing_jams import first_signs
from scenarios.halls import hall
from scenarios.real_outlooks import recordings

ROOT = Path(__file__).parents[2]


def jams():
    for kind, _, site, tracks in recordings(corridors.data_folder()):
        if "door" in kind.lower() or "bottleneck" in kind.lower():
            yield f"real, {kind}", site, tracks
    files = [ROOT / "examples" / "passage.yaml", *sorted((ROOT / "scenarios" / "floors").iterdir())]
    for site in (*map(crowdtwin.Site.load, files), *map(hall, range(6))):
        yield "drills", site, crowdtwin.simulate(site, seed=1, duration=120).tracks


if __name__ == "__main__":
    kinds = {}
    for kind, site, tracks in jams():
        kinds.setdefault(kind, []).extend(first_signs(site, tracks).values())
    for kind, found in kinds.items():
        learnt, alone = np.reshape(found, (-1, 2, 2)).transpose(1, 0, 2)
        for column, sign in enumerate(("warning", "median at the threshold")):
            ours, plain = learnt[:, column], alone[:, column]
            print(
                f"{kind}, {sign}: {len(ours)} zones, later in {np.sum(ours > plain)}, "
                f"earlier in {np.sum(ours < plain)}, never in {np.isinf(ours).sum()} "
                f"and {np.isinf(plain).sum()}"
            )
