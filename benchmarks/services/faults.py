"""Every fault in turn, in the middle of a drill, and then an audit of the log.

python -m benchmarks.services.faults kafka|embedded

Filling the disk mounts a small tmpfs, which needs root.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from scenarios.deployment.compose import SERVICES
from scenarios.deployment.disk import small_disk
from scenarios.deployment.faults import SITE_FILE, Drill
from scenarios.deployment.stacks import ComposeStack, EmbeddedStack

STACKS = {"kafka": ComposeStack, "embedded": EmbeddedStack}


def faults(drill, disk):
    if drill.stack.broker:
        for name in SERVICES:
            yield f"kill -9 {name}", partial(drill.kill, name)
        yield "kill -9 the broker", drill.restart_broker
    yield "kill -9 all services", partial(drill.kill, *SERVICES)
    yield "a full disk", partial(drill.fill_disk, disk, seconds=5)
    yield "repeats, latecomers and garbage", drill.repeat_everything


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bus", choices=STACKS)
    stack_of = STACKS[parser.parse_args().bus]
    with (
        tempfile.TemporaryDirectory() as folder,
        small_disk(Path(folder, "disk"), megabytes=128) as disk,
        stack_of(Path(folder), SITE_FILE, data=disk.folder / "data") as stack,
    ):
        drill = Drill(stack)
        try:
            drill.accept_advice()
            print("| Fault | Live again after | Last to return |\n|---|---|---|")
            for name, do in faults(drill, disk):
                # Each fault strikes while an outcome and a training are due.
                drill.act()
                seconds = do()
                last = max(seconds, key=seconds.get)
                print(f"| {name} | {seconds[last]} s | {last} |", flush=True)
            print("None lost, none twice:", drill.audit())
        except AssertionError:
            print(stack.logs())
            raise


if __name__ == "__main__":
    main()
