"""One large site on several simulation replicas: python -m benchmarks.services.replicas.

Each replica is a process with a core of its own, beside a real Kafka. A hall of 5,000 is tried with
one replica, with two, and with two of which one is killed in the middle of a trial.
"""

import os
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from crowdtwin import simulate
from crowdtwin.measures.series import moments
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.runtime.bus.kafka.backend import KafkaBus
from crowdtwin_services.runtime.net.access import Access
from crowdtwin_services.runtime.net.grpc_client import Peer
from crowdtwin_services.wire import pb
from infra.kafka.broker import Broker, free_port
from scenarios.deployment.stacks import Program
from scenarios.large_crowds import jammed_hall
from scenarios.waiting import wait_for

PEOPLE, RUNS = 5000, 6


def start_replicas(stack, folder, hosts, count):
    ports, programs = [(free_port(), free_port()) for _ in range(count)], []
    addresses = [f"127.0.0.1:{grpc_port}" for _, grpc_port in ports]
    for core, (port, grpc_port) in zip(sorted(os.sched_getaffinity(0)), ports, strict=False):
        arguments = ["serve", "simulation", folder / "hall.yaml", "--kafka", hosts, "--port", port]
        arguments += ["--grpc-port", grpc_port, "--peer", f"simulation={','.join(addresses)}"]
        program = Program(arguments, {"NUMBA_NUM_THREADS": "1"}, port, folder / f"{core}.log")
        stack.callback(program.kill)
        program.start()
        os.sched_setaffinity(program.process.pid, {core})
        programs.append(program)
    for program in programs:
        wait_for(program.is_healthy, 120)
    return programs, stack.enter_context(closing(Peer("Simulation", addresses[:1], Access())))


def has_outlook(journal, steps):
    """The header of one that has seen the crowd walk. The `steps` are published first, once."""
    while steps:
        journal.publish(steps.pop(0))
    return (outlook := journal.last(pb.Outlook, "hall")) and outlook.header.t > 3 and outlook.header


def trial(peer, start):
    began = time.perf_counter()
    answer = peer.call(
        "TryPlan", pb.TryRequest(site="hall", run=1, t=start.t, runs=RUNS), timeout=300
    )
    return time.perf_counter() - began, answer


def main():
    site = jammed_hall(PEOPLE)
    tracks = simulate(site, duration=7.6, fps=2.5).tracks
    steps = [
        pb.Tracks(
            header=pb.Header(site="hall", run=1, t=t), ids=tracks.ids[r], xy=tracks.xy[r].flat
        )
        for t, r in moments(tracks)
    ]
    with tempfile.TemporaryDirectory() as scratch, Broker(Path(scratch) / "kafka") as broker:
        folder, seconds, answers = Path(scratch), [], []
        (folder / "hall.yaml").write_text(site.model_dump_json(exclude_defaults=True))
        with closing(KafkaBus(broker.hosts)) as bus:
            journal, start = Journal(bus), None
            for count in (1, 2):
                with ExitStack() as stack:
                    programs, peer = start_replicas(stack, folder, broker.hosts, count)
                    start = start or wait_for(lambda: has_outlook(journal, steps), 120)
                    walls, own = zip(*(trial(peer, start) for _ in range(4)), strict=True)
                    seconds.append(np.median(walls[1:]))
                    answers += own
                    if count == 2:
                        threading.Timer(seconds[-1] / 2, programs[1].kill).start()
                        lost, answer = trial(peer, start)
    print(
        f"{RUNS} runs of {PEOPLE:,} people: {seconds[0]:.1f} s on one replica, {seconds[1]:.1f} s "
        f"on two ({seconds[0] / seconds[1]:.2f} times as fast), {lost:.1f} s if one dies halfway. "
        f"All answers are the same: {all(other == answer for other in answers)}."
    )


if __name__ == "__main__":
    main()
