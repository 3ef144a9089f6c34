import hashlib
import hmac
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import grpc
import pytest
import yaml

import scenarios
from crowdtwin import InputError, Site
from crowdtwin.clock import STEP
from crowdtwin.crowd.plan import ChangeInflow, CloseExit, OpenExit, Send
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin_services.intervention.webhook import webhook_secret
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import encode_plan
from crowdtwin_services.wire.start_states import decode_situation
from scenarios.waiting import wait_for
from tests.sites import box, hall

State, Code = pb.AdviceState, grpc.StatusCode
HALL = pb.SiteRequest(site="hall")


def staffed(**advice):
    """The hall as a site with a sensor, where an operator decides."""
    return hall(cameras={"door": {"source": "push"}}, advice={"learn": False} | advice)


def refusal(call, *arguments):
    with pytest.raises(grpc.RpcError) as raised:
        call(*arguments)
    return raised.value.code(), raised.value.details()


def planned(*actions):
    return pb.PlanRequest(site="hall", plan=encode_plan(actions), by="Control")


@pytest.fixture
def receiver():
    """A sign's web server, which fails the first call."""
    calls = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            calls.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(503 if len(calls) == 1 else 204)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/signs", calls
        server.shutdown()


def test_accepted_advice_is_executed_once_and_reaches_the_signs(driven, receiver, monkeypatch):
    address, calls = receiver
    monkeypatch.setenv("CROWDTWIN_WEBHOOK_SECRET", "shared")
    loop = driven(staffed(webhook=address))
    advice = loop.play_until_advised()
    assert advice.effect.peak_with < advice.effect.peak_without
    assert not advice.HasField("accepts_itself")
    assert loop.logged(pb.Execution) == [], "nothing is executed until a person decides"

    stream = loop.intervention.WatchExecutions(HALL, timeout=60)
    execution = loop.decide(advice.id, True)
    assert (execution.id, execution.by, execution.plan) == (advice.id, "Control", advice.plan)
    assert next(stream) == execution
    assert loop.decide(advice.id, True, by="Someone else") == execution
    assert refusal(loop.decide, advice.id, False) == (
        Code.FAILED_PRECONDITION,
        "This advice was already accepted by Control.",
    )
    assert loop.logged(pb.Execution) == [execution]

    wait_for(lambda: len(calls) == 2)
    for headers, body in calls:
        signed = headers["Crowdtwin-Timestamp"].encode() + b"." + body
        digest = hmac.new(b"shared", signed, hashlib.sha256).hexdigest()
        assert headers["Crowdtwin-Signature"] == f"sha256={digest}"
        assert json.loads(body)["id"] == headers["Crowdtwin-Id"] == advice.id

    loop.play(4.8)
    assert "north" in loop.simulation.GetOutlook(HALL).open_exits


def test_a_webhook_without_a_secret_is_refused(monkeypatch):
    monkeypatch.delenv("CROWDTWIN_WEBHOOK_SECRET", raising=False)
    with pytest.raises(InputError, match="CROWDTWIN_WEBHOOK_SECRET"):
        webhook_secret(staffed(webhook="http://127.0.0.1/signs"))


def test_rejected_advice_gets_an_outcome_across_a_restart(driven):
    first = driven(staffed())
    advice = first.play_until_advised()
    assert not first.decide(advice.id, False).accepted
    first.node.close()

    loop = driven(staffed(), after=first)
    loop.play(8)
    loop.end()
    [outcome] = loop.logged(pb.Outcome)
    assert (outcome.id, outcome.accepted, outcome.cut_short) == (advice.id, False, True)
    assert outcome.error < 0.5
    assert [a.state for a in loop.advice()] == [State.ADVICE_STATE_REJECTED]
    times = [step.header.t for step in loop.logged(pb.Tracks) if not step.last]
    assert times == sorted(set(times))


def test_advice_that_nobody_answers_expires(driven):
    loop = driven(staffed())
    advice = loop.play_until_advised()
    loop.play(40.4)
    assert loop.advice()[-1].state == State.ADVICE_STATE_EXPIRED
    assert refusal(loop.decide, advice.id, True)[0] == Code.FAILED_PRECONDITION
    assert loop.logged(pb.Execution) == []


def test_a_dead_camera_is_no_data_and_withdraws_advice(driven):
    loop = driven(staffed())
    advice = loop.play_until_advised()
    loop.play(4.8, problem="no picture")
    gates = loop.fusion.GetTracks(HALL).zones[0]
    assert (gates.sight, gates.HasField("count")) == (pb.Sight.SIGHT_NO_DATA, False)
    ahead = loop.simulation.GetOutlook(HALL).zones[0]
    assert (ahead.sight, list(ahead.median)) == (pb.Sight.SIGHT_NO_DATA, [])
    assert [(a.state, a.reason) for a in loop.advice()] == [
        (State.ADVICE_STATE_WITHDRAWN, "There is no data for Gates.")
    ]
    assert refusal(loop.decide, advice.id, True)[0] == Code.FAILED_PRECONDITION
    labels = {"site": "hall", "zone": "gates"}
    assert loop.node.metrics.registry.get_sample_value("crowdtwin_zone_people", labels) is None


def test_advice_for_arrivals_is_withdrawn_when_they_stop_before_anyone_decides(driven):
    keys = yaml.safe_load(
        (Path(scenarios.__file__).parent / "floors" / "short-burst.yaml").read_text()
    )
    loop = driven(with_door_zones(Site(name="hall", cameras={"door": {"source": "push"}}, **keys)))
    offered = loop.play_until_advised()
    loop.play(offered.expires - loop.step * STEP - 2)
    [advice] = (advice for advice in loop.advice() if advice.id == offered.id)
    assert advice.state == State.ADVICE_STATE_WITHDRAWN and "would now do harm" in advice.reason
    assert advice.header.t >= keys["crowd"][0]["stop"]


def test_people_who_come_back_into_view_are_no_arrivals(driven):
    calm = [{"area": box(1, 1, 8, 7), "count": 40, "delay": 1000}]
    loop = driven(hall(cameras={"door": {"source": "push"}}, crowd=calm))
    loop.play(4, problem="no picture")
    loop.play(4.8)
    outlook = loop.simulation.GetOutlook(HALL)
    assert outlook.header.t == 8
    assert decode_situation(loop.logged(pb.Outlook)[-1]).state.sources == ()
    assert not any(zone.warning for zone in outlook.zones)


def test_staff_can_try_propose_and_record_plans_of_their_own(driven):
    loop = driven(staffed())
    first = loop.play_until_advised()
    relief = (OpenExit("north"), Send(None, "north", 1.0))
    live = loop.simulation.GetOutlook(HALL)
    nothing, tried = (
        loop.simulation.TryPlan(pb.TryRequest(site="hall", t=live.header.t, plan=encode_plan(plan)))
        for plan in ((), relief)
    )
    assert nothing.person_seconds == live.person_seconds
    assert sum(tried.person_seconds) < sum(nothing.person_seconds)

    offered = loop.intervention.Propose(planned(*relief))
    assert [(a.id, a.state) for a in loop.advice()] == [
        (offered.id, State.ADVICE_STATE_OFFERED),
        (first.id, State.ADVICE_STATE_WITHDRAWN),
    ]

    assert loop.intervention.Record(planned(CloseExit("north"))).instruction == "Close North."
    assert loop.advice()[0].state == State.ADVICE_STATE_WITHDRAWN
    assert refusal(loop.intervention.Propose, planned(*relief)) == (
        Code.FAILED_PRECONDITION,
        "North is closed.",
    )


def test_bad_requests_are_refused_with_their_cause(driven):
    loop = driven(staffed())
    assert refusal(loop.fusion.GetTracks, HALL)[0] == Code.NOT_FOUND
    assert refusal(loop.fusion.GetTracks, pb.SiteRequest(site="other"))[1].endswith("hall.")
    loop.play(1.2)
    assert refusal(loop.decide, "nonsense", True)[1] == "There is no advice with this id."
    undecided = pb.DecideRequest(site="hall", advice_id="a")
    assert refusal(loop.intervention.Decide, undecided)[0] == Code.INVALID_ARGUMENT
    for plan in ((), (OpenExit("nort"),), (ChangeInflow(None, 2),), (Send(None, "east", 7),)):
        assert refusal(loop.intervention.Record, planned(*plan))[0] == Code.INVALID_ARGUMENT
    assert refusal(loop.simulation.TryPlan, pb.TryRequest(site="hall", t=99))[0] == Code.NOT_FOUND
    too_many = pb.TryRequest(site="hall", runs=10_000)
    assert refusal(loop.simulation.TryPlan, too_many)[0] == Code.INVALID_ARGUMENT
