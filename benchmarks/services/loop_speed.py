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

import matplotlib.pyplot as plt
import numpy as np
import shapely

from crowdtwin import Site
from crowdtwin_services.cli.loop.all_services import WholeLoop
from crowdtwin_services.cli.loop.lifecycle import QUIET_LIBRARIES
from crowdtwin_services.perception.service import Playing
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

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


def hall(people):
    side = float(np.sqrt(people)) + 2
    middle = side / 2
    floor = shapely.box(0, 0, side, side)
    return Site(
        name="hall",
        floor=floor,
        exits={
            "east": {"area": shapely.box(side - 0.5, middle - 0.5, side, middle + 0.5)},
            "north": {
                "area": shapely.box(middle - 0.7, side - 0.5, middle + 0.7, side),
                "open": False,
            },
        },
        entrances={"west": {"area": shapely.box(0, middle - 2, 1, middle + 2)}},
        crowd=[
            {"area": floor.buffer(-1), "count": people, "exit": "east"},
            {"entrance": "west", "rate": 4.0, "exit": "east"},
        ],
        advice={"learn": False},
    )


def measure(people, seconds, speed=1e6):
    with tempfile.TemporaryDirectory() as folder:
        node = Node([hall(people)], EmbeddedBus(Path(folder)))
        loop = WholeLoop(node, Playing(None, speed=speed, duration=seconds))
        began = time.perf_counter()
        node.start()
        loop.wait_until_done()
        whole = (time.perf_counter() - began) / seconds
        crowd = np.mean([len(step.ids) for step in node.journal.history(pb.Tracks, "hall")])
        loop.close()

    def read(part, stage):
        name = f"crowdtwin_stage_duration_seconds_{part}"
        return node.metrics.registry.get_sample_value(name, {"stage": stage}) or 0.0

    factors = {name: sum(read("sum", s) for s in own) / seconds for name, own in STAGES.items()}
    return crowd, whole, factors, read("sum", "advice") / max(read("count", "advice"), 1)


def main(sizes):
    os.environ.update(QUIET_LIBRARIES)
    measure(100, 12.0)
    results = [measure(people, SECONDS) for people in sizes]
    for people, (crowd, whole, factors, _) in zip(sizes, results, strict=True):
        advising = measure(people, FIRST_ADVICE_SECONDS, speed=1.0)[-1]
        parts = ", ".join(f"{name} {factor:.3f}" for name, factor in factors.items())
        print(
            f"{people} people ({crowd:.0f} on average): real-time factor "
            f"{whole:.3f} ({parts}); warning to advice {advising:.1f} s"
        )
    figure, axes = plt.subplots(figsize=(6, 3.4), layout="constrained")
    below, labels = np.zeros(len(sizes)), [f"{people:,}" for people in sizes]
    for name, colour in zip(STAGES, ("#0072b2", "#56b4e9", "#e69f00", "#999999"), strict=True):
        heights = np.array([factors[name] for _, _, factors, _ in results])
        axes.bar(labels, heights, bottom=below, label=name, color=colour)
        below += heights
    axes.plot(labels, [whole for _, whole, _, _ in results], "ko", label="the whole loop")
    axes.set(xlabel="People", ylabel="Wall time / site time")
    axes.legend(frameon=False)
    OUT.mkdir(exist_ok=True)
    figure.savefig(OUT / "loop-speed.png", dpi=110)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [100, 250, 500, 1000, 2000])
