"""What the live loop costs: `python -m benchmarks.services.loop_speed [PEOPLE...]`.

The real services run a drill as fast as they can. A hall holds the given crowd at 1 /m², more keep
arriving, and its one open door jams, so that advice is sought. The real-time factor is the
run's wall time over site time. Stages overlap, so their own times add up to more. The time
from warning to advice is taken in a second run in real time, as staff would see it.
"""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

from crowdtwin_services.cli.loop.all_services import WholeLoop
from crowdtwin_services.cli.loop.lifecycle import QUIET_LIBRARIES
from crowdtwin_services.perception.service import Playing
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from scenarios.large_crowds import jammed_hall

SECONDS = 67.6
"""One whole cycle: a warning, advice, 8 s to accept it, and the quiet minute after."""

FIRST_ADVICE_SECONDS = 7.6
"""Up to the second outlook that could lead to advice, so that only the first search is timed."""

STAGES = {
    "forecasts": ("fusion",),
    "outlooks": ("simulation", "outlook"),
    "advice": ("intervention", "advice"),
    "outcomes": ("outcomes",),
}
OUT = Path(__file__).parents[1] / "out"


class Cycle(NamedTuple):
    """Seconds of wall time and of CPU time, and what came of them."""

    wall: float
    cpu: float
    stages: dict[str, float]
    longest_gap: float
    """Site seconds between two outlooks."""

    first_warning_to_advice: float | None
    search: float | None
    """Wall seconds to the first advice from the first warning, and from the outlook it rests on."""


def measure(site, seconds=SECONDS, speed=1e6):
    with tempfile.TemporaryDirectory() as folder:
        node = Node([site], EmbeddedBus(Path(folder)))
        loop = WholeLoop(node, Playing(None, speed=speed, duration=seconds))
        wall, cpu = time.perf_counter(), time.process_time()
        node.start()
        loop.wait_until_done()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        outlooks = {
            outlook.header.t: (at, any(zone.warning for zone in outlook.zones))
            for at, outlook in node.journal.stamped(pb.Outlook, site.name)
        }
        advised, advice = next(node.journal.stamped(pb.Advice, site.name), (None, None))
        loop.close()

    def busy(stage):
        name = "crowdtwin_stage_duration_seconds_sum"
        return node.metrics.registry.get_sample_value(name, {"stage": stage}) or 0.0

    delays = None, None
    if advice:
        warned = min(at for at, warns in outlooks.values() if warns)
        delays = advised - warned, advised - outlooks[advice.header.t][0]
    stages = {name: sum(map(busy, own)) for name, own in STAGES.items()}
    return Cycle(wall, cpu, stages, float(np.diff([*outlooks, seconds]).max()), *delays)


def warm_up(site):
    """Load the kernels and the models, and lay out the site's floor."""
    os.environ.update(QUIET_LIBRARIES)
    measure(jammed_hall(100), 12.0)
    measure(site, 0.4)


def main(sizes):
    cycles = []
    for people in sizes:
        warm_up(site := jammed_hall(people))
        cycles.append(cycle := measure(site))
        search = measure(site, FIRST_ADVICE_SECONDS, speed=1.0).search
        advice = f"{search:.1f} s" if search else "nothing found at once"
        print(f"{people} people: real-time factor {cycle.wall / SECONDS:.2f}, advice: {advice}")
    figure, axes = plt.subplots(figsize=(6, 3.4), layout="constrained")
    below, labels = np.zeros(len(sizes)), [f"{people:,}" for people in sizes]
    for name, colour in zip(STAGES, ("#0072b2", "#56b4e9", "#e69f00", "#999999"), strict=True):
        heights = np.array([cycle.stages[name] / SECONDS for cycle in cycles])
        axes.bar(labels, heights, bottom=below, label=name, color=colour)
        below += heights
    axes.plot(labels, [cycle.wall / SECONDS for cycle in cycles], "ko", label="the whole loop")
    axes.set(xlabel="People", ylabel="Wall time / site time")
    figure.legend(frameon=False, loc="outside right upper")
    OUT.mkdir(exist_ok=True)
    figure.savefig(OUT / "loop-speed.png", dpi=110)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [100, 250, 1000, 5000])
