"""The memory of fusion, simulation, intervention and the console over a day of site time.

python -m benchmarks.services.memory [--hours 24] [--burst 150]

New people keep crossing a corridor, staff act once an hour, and the log is capped at 16 MB. Steps
come in bursts. Each is merged, logged and read, but forecasts and outlooks skip to the newest, as
at a live site that is behind. `--burst 1` forecasts every step, and takes hours.
"""

import argparse
import itertools
import math
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from crowdtwin.clock import STEP
from crowdtwin.site.site import Site
from crowdtwin.vision.view import CameraView
from crowdtwin_services.console import service as console
from crowdtwin_services.fusion import service as fusion
from crowdtwin_services.intervention import service as intervention
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.simulation import service as simulation
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import encode_camera_view

STEPS_AN_HOUR = round(3600 / STEP)
HEADWAY_SECONDS = 2.0
COUNTED = ("tracks", "forecasts", "outlooks", "outcomes")
SITE = """
name: corridor
floor: [[0, 0], [10, 0], [10, 4], [0, 4]]
exits:
  east: {area: [[9.5, 0], [10, 0], [10, 4], [9.5, 4]]}
zones:
  middle: {area: [[3, 0], [7, 0], [7, 4], [3, 4]]}
cameras:
  sensor: {source: push}
advice: {horizon: 60, learn: false}
"""


def views(site):
    for step in itertools.count():
        t = round(step * STEP, 6)
        ids = int(t // HEADWAY_SECONDS) + np.arange(4)
        xy = np.column_stack([0.2 + 1.1 * (t - (ids - 3) * HEADWAY_SECONDS), 0.5 + ids % 4])
        view = CameraView("sensor", t, ids, xy, np.full(len(ids), 0.05), site.floor)
        yield encode_camera_view(site.name, 0, view)


def play(node, site, hours, burst):
    """Yields after each hour of site time."""
    staff, plan = node.peer("Intervention"), pb.Plan()
    plan.actions.add().open_exit.exit = "east"
    for step, view in enumerate(itertools.islice(views(site), hours * STEPS_AN_HOUR), 1):
        node.journal.publish(view)
        if step % burst == 0 or step % STEPS_AN_HOUR == 0:
            node.journal.backlog.wait(site.name, jobs=burst == 1)
        if step % STEPS_AN_HOUR == 0:
            staff.call("Record", pb.PlanRequest(site=site.name, plan=plan))
            yield


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--burst", type=int, default=150)
    options = parser.parse_args()
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    site, process, megabytes = Site.from_text(SITE), psutil.Process(), []
    with (
        tempfile.TemporaryDirectory() as folder,
        Node([site], EmbeddedBus(Path(folder), max_bytes=2**24)) as node,
    ):
        for service in (fusion, simulation, intervention, console):
            service.attach(node)
        node.start()
        print("| Hour | Resident MB | Open files | Log MB | CPU s |\n|---|---|---|---|---|")
        for _ in play(node, site, options.hours, options.burst):
            megabytes.append(process.memory_info().rss / 1e6)
            log = Path(folder, "log.sqlite").stat().st_size / 1e6
            row = (
                f"{megabytes[-1]:.1f} | {process.num_fds()} | {log:.0f} | {time.process_time():.0f}"
            )
            print(f"| {len(megabytes)} | {row} |", flush=True)
        for topic in COUNTED:
            labels = {"site": site.name, "topic": topic}
            count = node.metrics.registry.get_sample_value(
                "crowdtwin_messages_published_total", labels
            )
            print(f"{topic}: {count or 0:.0f}")
    later = megabytes[math.ceil(options.hours / 4) :]
    if len(later) > 1:
        slope = np.polyfit(range(len(later)), later, 1)[0]
        print(f"Over the last {len(later)} hours: {slope:+.2f} MB an hour")


if __name__ == "__main__":
    main()
