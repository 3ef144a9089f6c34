"""From `make run` to the first live picture: python -m benchmarks.services.start_up [COMMIT...].

The demo is started in a terminal, as `make run` does once installed, and asked over gRPC for people
on a plan and for a camera's picture. Each commit takes its turn in each round, and the first round
only fills the caches.
"""

import os
import pty
import socket
import subprocess
import sys
import time
from contextlib import suppress

import grpc
import numpy as np

from benchmarks.release import FIRST_RELEASE, ROOT, checkout, environment
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.v1.services_pb2_grpc import FusionStub, PerceptionStub
from scenarios import pets

ROUNDS = 6
SITES = "underground", "gate", "plaza", "concourse"
QUICK_RETRIES = [(f"grpc.{name}_reconnect_backoff_ms", 100) for name in ("initial", "max")]


def has_people(channel, site):
    return FusionStub(channel).GetTracks(pb.SiteRequest(site=site)).ids


def has_picture(channel, site):
    stub = PerceptionStub(channel)
    cameras = stub.ListCameras(pb.SiteRequest(site=site)).cameras
    return cameras and stub.GetPreview(pb.PreviewRequest(site=site, camera=cameras[0].camera))


def start(variables):
    """Seconds until there are people, and until there is a picture."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = ["-m", "crowdtwin_services", "demo", "--port", "0", "--grpc-port", str(port)]
    ends, found, began = pty.openpty(), {}, time.perf_counter()
    terminal = dict.fromkeys(("stdin", "stdout", "stderr"), ends[1])
    with (
        subprocess.Popen([sys.executable, *command], env=variables, **terminal) as demo,
        grpc.insecure_channel(f"127.0.0.1:{port}", QUICK_RETRIES) as channel,
    ):
        while len(found) < 2 and demo.poll() is None:
            time.sleep(0.05)
            for test in {has_people, has_picture} - found.keys():
                for site in SITES:
                    with suppress(grpc.RpcError):
                        if test(channel, site):
                            found.setdefault(test, time.perf_counter() - began)
        demo.terminate()
    for end in ends:
        os.close(end)
    return found[has_people], found[has_picture]


def main(commits):
    folders = {"now": ROOT} | {commit: checkout(commit) for commit in commits}
    settings = {"CROWDTWIN_WEIGHTS": str(pets.weights()), "BROWSER": "true"}
    variables = [environment(folder) | settings for folder in folders.values()]
    rounds = [[start(own) for own in variables] for _ in range(ROUNDS)]
    medians = np.median(rounds[1:], axis=0)
    for name, (people, picture), ratios in zip(folders, medians, medians[0] / medians, strict=True):
        print(f"{name}: people after {people:.1f} s, a picture after {picture:.1f} s;", end=" ")
        print("now is {:.2f} and {:.2f} of that".format(*ratios))


if __name__ == "__main__":
    main(sys.argv[1:] or [FIRST_RELEASE])
