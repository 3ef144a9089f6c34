"""`crowdtwin run` on a live site, whose sensor sends a recorded crowd at a narrow gate."""

import csv
import json
import threading
import time
from contextlib import closing, suppress
from functools import partial
from itertools import cycle

import grpc
import yaml

from crowdtwin import Tracks
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.v1.services_pb2_grpc import AlarmsStub, PerceptionStub
from scenarios.deployment.compose import OPERATOR_TOKEN
from scenarios.deployment.stacks import LOGIN, EmbeddedStack
from scenarios.waiting import wait_for
from tests.services.receivers import webhook
from tests.sites import box

GATE = pb.SiteRequest(site="gate")
SITE = {
    "name": "gate",
    "floor": box(-3.5, -3, 3.5, 8),
    "exits": {"out": {"area": box(-1, -3, 1, -2.5)}},
    "zones": {"queue": {"area": box(-1, 0.5, 1, 2.5), "threshold": 3}},
    "cameras": {"sensor": {"source": "push"}},
    "advice": {"learn": False, "horizon": 60},
    "notify": [{"webhook": "${PAGER}", "kinds": ["alarm", "note"]}],
}


class Sensor(threading.Thread):
    """Sends the densest ten seconds to and fro, as they come, and never gives up."""

    def __init__(self, channel, tracks):
        super().__init__(daemon=True)
        self._stub, self._stop_now = PerceptionStub(channel), threading.Event()
        moments = [abs(tracks.t - (5 + 0.2 * step)) < 0.01 for step in range(50)]
        self._frames = [(tracks.ids[at], tracks.xy[at].ravel()) for at in moments]
        self.start()

    def run(self):
        for ids, xy in cycle(self._frames + self._frames[::-1]):
            if self._stop_now.wait(0.2):
                return
            frame = pb.SensorTracks(site="gate", camera="sensor", t=time.time(), ids=ids, xy=xy)
            with suppress(grpc.RpcError):
                self._stub.PushTracks(iter([frame]), metadata=[*LOGIN.items()], timeout=5)

    def close(self):
        self._stop_now.set()
        self.join()


def test_a_real_crush_is_one_alarm_through_a_kill_and_edits_of_the_file(
    tmp_path, data, cli, monkeypatch
):
    file, folder = tmp_path / "gate.yaml", tmp_path / "data"
    file.write_text(text := yaml.safe_dump(SITE))
    recorded = Tracks.load(data / "corridors" / "bottleneck-040_c_56.txt")
    with webhook() as pager:
        monkeypatch.setenv("PAGER", pager.address)
        monkeypatch.setenv("no_proxy", "*")
        retry = [("grpc.max_reconnect_backoff_ms", 500), ("grpc.initial_reconnect_backoff_ms", 200)]
        with (
            EmbeddedStack(tmp_path, file, data=folder) as stack,
            grpc.insecure_channel(stack.addresses["perception"], retry) as channel,
            closing(Sensor(channel, recorded)),
        ):
            stub, program = AlarmsStub(channel), stack.programs["fusion"]
            login = {"metadata": [*LOGIN.items()], "wait_for_ready": True, "timeout": 120}

            def told(condition):
                return [e for e in pager.events if e.get("condition") == condition]

            def of_the_queue():
                return [e for e in told("over_threshold") if e["subject"] == "queue"]

            [raised] = wait_for(of_the_queue, 120, "the alarm")
            assert not raised["simulated"] and raised["run"] == 0
            delivered = partial(stack.journal.history, pb.Delivery, "gate")
            wait_for(lambda: raised["id"] in {mark.event_id for mark in delivered()})
            program.kill()
            program.start()
            wait_for(program.is_healthy, 120, "its return")
            answer = pb.AcknowledgeRequest(site="gate", alarm_id=raised["about"], reason="=1+1")
            assert stub.Acknowledge(answer, **login).by == "ada"

            file.write_text(text.replace("threshold", "treshold"))
            [wrong] = wait_for(lambda: told("wrong_site_file"), what="word of the wrong file")
            assert "treshold" in wrong["message"] and str(tmp_path) not in wrong["message"]
            assert raised["about"] in {a.id for a in stub.ListAlarms(GATE, **login).alarms}

            send = pb.Plan(actions=[pb.Action(send=pb.Send(zone="queue", exit="out"))])
            stack.call("intervention", "Record", pb.PlanRequest(site="gate", plan=send))
            exits = {name: {"area": box(x, -3, x + 1, -2.5)} for name, x in [("a", -1), ("b", 1)]}
            file.write_text(yaml.safe_dump(SITE | {"exits": exits}).replace("queue:", "front:"))
            newest = partial(stack.journal.last, pb.Outlook, "gate")
            wait_for(lambda: newest() and [*newest().open_exits] == ["a", "b"], 120, "an outlook")
            wait_for(lambda: "front" in {e["subject"] for e in told("over_threshold")})
            wait_for(lambda: told("wrong_site_file")[-1]["state"] == "cleared")
            story = [e["state"] for e in of_the_queue() if e["state"] != "escalated"]
            assert story == ["raised", "acknowledged", "cleared"]
            assert OPERATOR_TOKEN not in stack.logs() and "Traceback" not in stack.logs()

    listed = cli("log", file, "--data", folder, "--kind", "alarm", "-o", "log.csv", "--json")
    assert listed.returncode == 0, listed.stderr
    logged = [e for e in json.loads(listed.stdout)["events"] if e["about"] == raised["about"]]
    assert [e["id"] for e in logged] == [e["id"] for e in of_the_queue()]
    with (tmp_path / "log.csv").open(encoding="utf-8-sig", newline="") as table:
        answers = [row for row in csv.DictReader(table) if row["state"] == "acknowledged"]
    assert [(row["by"], row["reason"]) for row in answers] == [("ada", "'=1+1")]

    period = "--from", raised["time"], "--language", "zh"
    reported = cli("log", file, "--data", folder, *period, "--report", "incident.html")
    assert reported.returncode == 0, reported.stderr
    page = (tmp_path / "incident.html").read_text()
    assert 'lang="zh' in page and "=1+1" in page and "模型" in page
