import json
import re
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import closing

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from crowdtwin import Forecaster, Tracks
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb
from scenarios.deployment.priority import hurried_trainings
from tests.sites import write_hall

POINTS = [
    {"pixel": pixel, "floor": floor}
    for pixel, floor in [
        ([0, 0], [0, 8]),
        ([99, 0], [12, 8]),
        ([99, 99], [12, 0]),
        ([0, 99], [0, 0]),
    ]
]


def result_of(finished):
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)


def logged(folder, site, kind):
    with closing(EmbeddedBus(folder, guest=True)) as bus:
        return list(Journal(bus).history(kind, site))


def test_the_demo_runs_the_whole_loop_and_keeps_its_evidence(
    cli, tmp_path, pets_video, yolo_weights
):
    options = "--port", 0, "--speed", 50, "--duration", 64, "--data", "crowdtwin-data", "--json"
    with hurried_trainings():
        sites = result_of(cli("demo", "--weights", yolo_weights, *options))["sites"]
    plaza, concourse, folder = sites["plaza"], sites["concourse"], tmp_path / "crowdtwin-data"
    assert 10 <= plaza["people"] <= 25
    assert min(plaza["forecasts"], plaza["outlooks"]) > 10
    assert plaza["advice"] == 0
    assert concourse["advice"] == concourse["executions"] == concourse["outcomes"] == 1
    assert concourse["retrainings"] == len(logged(folder, "concourse", pb.ModelEvent)) >= 2

    [advice, _] = logged(folder, "concourse", pb.Advice)
    [outcome] = logged(folder, "concourse", pb.Outcome)
    gates = next(zone for zone in outcome.zones if zone.zone == "gates")
    assert gates.observed[-1] < advice.effect.peak_without - 1, "the jam eased"

    listed = result_of(cli("models", "list", "concourse", "--json"))["forecaster"]
    [trained] = listed["versions"]
    assert trained["error"] < trained["parent_error"]
    assert (listed["current"], trained["cause"]) == (1, f"outcome {advice.id}")
    back = result_of(cli("models", "rollback", "concourse", "forecaster", "--json"))
    assert (back["current"], back["pinned"]) == (0, True)
    assert "no promoted version 9" in cli("models", "pin", "concourse", "forecaster", 9).stderr

    Forecaster.load().save(tmp_path / "own.safetensors")
    imported = cli("models", "import", "plaza", "forecaster", "own.safetensors", "--json")
    assert result_of(imported)["current"] == 1

    result_of(cli("export", "concourse", "--from", 10, "--to", 20, "-o", "past.csv", "--json"))
    past = Tracks.load(tmp_path / "past.csv")
    assert (past.t.min(), past.t.max()) == (10, 20)


def test_without_a_video_the_demo_says_so_and_runs_the_drill(cli, tmp_path):
    with socket.socket() as closed:
        # A proxy that refuses connections stands for no network, and an empty PATH for no apt.
        closed.bind(("127.0.0.1", 0))
        proxy = f"http://127.0.0.1:{closed.getsockname()[1]}"
        offline = {
            "CROWDTWIN_CACHE": str(tmp_path),
            "PATH": "",
            "https_proxy": proxy,
            "no_proxy": "",
        }
        finished = cli("demo", "--port", 0, "--speed", 50, "--duration", 2, "--json", env=offline)
    result = result_of(finished)
    assert list(result["sites"]) == ["concourse"]
    assert result["sites"]["concourse"]["forecasts"] > 0
    assert "The sample video is missing" in finished.stderr


def test_a_drill_gives_the_same_answers_at_any_speed(cli, tmp_path):
    site = write_hall(tmp_path, advice={"learn": False, "accept_after": 4})
    for speed in (6, 1000):
        result_of(cli("run", site, "--port", 0, "--duration", 20, "--speed", speed, "--json"))

    def answers(run):
        folder = tmp_path / "crowdtwin-data"
        return (
            [
                (m.header.t, m.plan)
                for m in logged(folder, "hall", pb.Execution)
                if m.header.run == run
            ],
            [list(m.zones) for m in logged(folder, "hall", pb.Outlook) if m.header.run == run],
        )

    assert answers(1) == answers(2)
    assert all(answers(1))


def test_every_service_answers_and_ctrl_c_ends_with_a_summary(tmp_path):
    command = [sys.executable, "-m", "crowdtwin_services", "run", write_hall(tmp_path), "--port=0"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=tmp_path, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            url, address = re.search(
                r"(http\S+).*gRPC: (\S+)\)", process.stderr.readline()
            ).groups()
            assert b"crowdtwin_stage" in urllib.request.urlopen(f"{url}/metrics").read()
            with grpc.insecure_channel(address) as channel:
                names = set(ProtoReflectionDescriptorDatabase(channel).get_services())
                for service in ("Perception", "Fusion", "Simulation", "Intervention"):
                    request = health_pb2.HealthCheckRequest(service=f"crowdtwin.v1.{service}")
                    assert request.service in names
                    answer = health_pb2_grpc.HealthStub(channel).Check(request)
                    assert answer.status == answer.SERVING
            process.send_signal(signal.SIGINT)
            summary, errors = process.communicate(timeout=20)
        finally:
            process.kill()
    assert process.returncode == 0
    assert "hall (simulated)" in summary
    assert "Traceback" not in errors


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cameras": {"a": {"source": "gone.avi", "points": POINTS}}}, "gone.avi"),
        ({"cameras": {"a": {"source": "broken.avi", "points": POINTS}}}, "broken.avi"),
        ({"zonez": {}}, "zones"),
        ({"crowd": []}, "nothing to watch"),
        ({"advice": {"keep_closed": ["nort"]}}, "advice.keep_closed"),
        ({}, "is in use"),
    ],
)
def test_what_is_wrong_is_named_without_a_traceback(cli, tmp_path, keys, words):
    (tmp_path / "broken.avi").write_bytes(b"RIFF" + bytes(500))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = 0 if keys else taken.getsockname()[1]
        finished = cli("run", write_hall(tmp_path, **keys), "--port", port, "--duration", 1)
    assert finished.returncode == 2
    assert words in finished.stderr
    assert len(finished.stderr.splitlines()) == 1


def test_the_drill_command_reports_and_writes_its_page(cli, tmp_path):
    site = write_hall(tmp_path, stop=15)
    result = result_of(cli("drill", site, "--policy", "none", "--report", "drill.html", "--json"))
    assert result["people"] == result["exited"] == 39
    assert 9 < result["mean_transit_seconds"] < 20
    assert 0.5 < result["peak_density"] < 3
    assert "Simulated, not measured" in (tmp_path / "drill.html").read_text()
    assert "shortest" in cli("drill", site, "--policy", "shortes").stderr
