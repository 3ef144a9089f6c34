"""Sites of 200 people each push tracks at 2.5 Hz into the Compose file's services, on Kafka.

python -m benchmarks.services.load [--sites 10] [--seconds 40]

All sites send at the same instant. A step's delay runs from then until a reader of the bus has a
forecast at least as new, so a step that is shed counts as late.
"""

import argparse
import bisect
import math
import tempfile
import threading
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import psutil
from prometheus_client.parser import text_string_to_metric_families

from crowdtwin.clock import STEP
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import TOPICS
from scenarios.deployment.stacks import ComposeStack

PEOPLE = 200
LENGTH, WIDTH = 30.0, 20.0
WARM_UP_SECONDS = 15.0
DRAIN_SECONDS = 3.0
SITE = """
floor: [[0, 0], [30, 0], [30, 20], [0, 20]]
exits:
  east: {area: [[29.5, 0], [30, 0], [30, 20], [29.5, 20]]}
  west: {area: [[0, 0], [0.5, 0], [0.5, 20], [0, 20]]}
zones:
  middle: {area: [[10, 5], [20, 5], [20, 15], [10, 15]]}
cameras:
  sensor: {source: push}
"""


def walkers(t):
    """Ids and positions of people who cross the hall both ways, each replaced by a new one."""
    random = np.random.default_rng(0)
    phase, speed = random.random(PEOPLE), random.uniform(0.9, 1.6, PEOPLE)
    laps, share = np.divmod(phase + t * speed / LENGTH, 1.0)
    lane = np.linspace(0.6, WIDTH - 0.6, PEOPLE)
    x = np.where(lane < WIDTH / 2, share, 1 - share) * LENGTH
    xy = np.column_stack([x, lane + 0.2 * np.sin(t / 2 + 7 * phase)])
    return (laps.astype(int) * PEOPLE + np.arange(PEOPLE)).tolist(), xy.ravel().tolist()


def pushes(names, times):
    for t in times:
        ids, xy = walkers(t - times[0])
        messages = [pb.SensorTracks(site=n, camera="sensor", t=t, ids=ids, xy=xy) for n in names]
        time.sleep(max(0.0, t - time.time()))
        yield from messages


class Usage:
    """What the processes have used so far."""

    def __init__(self, stack):
        pids = {name: program.process.pid for name, program in stack.programs.items()}
        pids["broker"] = stack.broker.process.pid
        self.time, self.cpu, self.megabytes = time.time(), {}, {}
        for name, pid in pids.items():
            family = [psutil.Process(pid), *psutil.Process(pid).children()]
            self.cpu[name] = sum(sum(process.cpu_times()[:2]) for process in family)
            self.megabytes[name] = sum(process.memory_info().rss for process in family) / 1e6


def listen(stack, start, stop):
    """Per site the forecasts' times and arrivals, the outlooks' count, and the usage thrice."""
    forecasts, outlooks, usages = defaultdict(list), 0, []
    moments = [start, (start + stop) / 2, stop, math.inf]
    reader = stack.journal.bus.subscribe([TOPICS[pb.Forecast], TOPICS[pb.Outlook]], group=None)
    while time.time() < stop + DRAIN_SECONDS:
        records, now = reader.poll(0.1), time.time()
        for record in records:
            if record.topic == TOPICS[pb.Forecast]:
                forecasts[record.site].append((pb.Forecast.FromString(record.value).header.t, now))
            else:
                outlooks += start <= now < stop
        if now >= moments[len(usages)]:
            usages.append(Usage(stack))
    reader.close()
    return forecasts, outlooks, usages


def delay(forecasts, t):
    place = bisect.bisect_left(forecasts, (t - STEP / 2,))
    return forecasts[place][1] - t if place < len(forecasts) else math.inf


def skipped(program):
    families = text_string_to_metric_families(program.get("/metrics").text)
    counts = [s for f in families if f.name == "crowdtwin_stage_skipped" for s in f.samples]
    return ", ".join(f"{s.labels['stage']} {s.value:.0f}" for s in counts if s.value)


def report(stack, names, times, forecasts, outlooks, usages):
    delays = np.array([delay(forecasts[name], t) for name in names for t in times])
    answered = delays[np.isfinite(delays)]
    p50, p99, worst = np.quantile(delays, [0.5, 0.99, 1], method="higher") * 1e3
    made = sum(times[0] - 0.1 < t < times[-1] + 0.1 for f in forecasts.values() for t, _ in f)
    print(f"{len(names)} sites, {len(delays)} steps, {made} forecasts, {outlooks} outlooks")
    print(f"Tracks to forecast: p50 {p50:.0f} ms, p99 {p99:.0f} ms, worst {worst:.0f} ms")
    if len(answered) < len(delays):
        print(f"Unanswered at the end: {len(delays) - len(answered)} steps")
        print(f"Worst of the others: {answered.max(initial=0):.1f} s")
    first, _, last = usages
    print("| Process | Cores | MB at start, middle, end | Skipped |\n|---|---|---|---|")
    for name in first.cpu:
        cores = (last.cpu[name] - first.cpu[name]) / (last.time - first.time)
        memory = ", ".join(f"{usage.megabytes[name]:.0f}" for usage in usages)
        shed = skipped(stack.programs[name]) if name in stack.programs else ""
        print(f"| {name} | {cores:.2f} | {memory} | {shed} |")
    print(*sorted(set(stack.logs().splitlines()))[:40], sep="\n")
    for kind in (pb.CameraTracks, pb.Tracks, pb.Forecast, pb.Outlook):
        if record := stack.journal.bus.last(TOPICS[kind], names[0]):
            print(f"A record of {record.topic.name}: {len(record.value) / 1e3:.1f} kB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=40.0)
    options = parser.parse_args()
    names = [f"hall-{number}" for number in range(options.sites)]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name in names:
            (folder / f"{name}.yaml").write_text(SITE)
        with ComposeStack(folder, folder, data=folder / "kafka") as stack:
            seconds = WARM_UP_SECONDS + options.seconds + DRAIN_SECONDS
            times = (math.ceil(time.time() / STEP) + np.arange(round(seconds / STEP))) * STEP
            push = "perception", "PushTracks", pushes(names, times), seconds + 60
            pusher = threading.Thread(target=stack.call, args=push, daemon=True)
            pusher.start()
            start = times[0] + WARM_UP_SECONDS
            stop = start + options.seconds
            heard = listen(stack, start, stop)
            pusher.join()
            report(stack, names, times[(start <= times) & (times < stop)], *heard)


if __name__ == "__main__":
    main()
