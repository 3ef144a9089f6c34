"""Which recorded crowds show turbulence or stop-and-go waves, with and without a tracker's jitter.

python -m benchmarks.twin.hazards
"""

from collections import Counter

import numpy as np

from crowdtwin.clock import STEP
from crowdtwin.twin.site_monitor import SiteMonitor
from crowdtwin.vision.view import SiteView
from scenarios.recorded_crowds import RECORDINGS, recording


def main():
    for name in RECORDINGS:
        site, steps = recording(name)
        for jitter in (0.0, 0.05, 0.15):
            monitor, random, shown, highest = SiteMonitor(site), np.random.default_rng(0), [], 0.0
            for step, (ids, xy) in enumerate(steps):
                view = SiteView.whole(step * STEP, ids, random.normal(xy, jitter))
                reading = monitor.read(view, ())
                shown += [hazard.kind.value for hazard in reading.hazards]
                highest = max(highest, reading.pressure)
            signs = [f"{kind} for {n * STEP:.0f} s" for kind, n in Counter(shown).items()]
            print(
                f"{name}, {len(steps) * STEP:.0f} s, jitter {jitter} m: pressure up to "
                f"{highest:.3f} /s², {', '.join(signs) or 'no warning'}"
            )


if __name__ == "__main__":
    main()
