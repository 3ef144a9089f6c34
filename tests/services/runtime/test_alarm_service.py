"""Alarms, notifications and the record, on both buses."""

from contextlib import ExitStack
from urllib.parse import quote

import grpc
import pytest

from crowdtwin import InputError
from crowdtwin_services.alarms import service as alarms
from crowdtwin_services.record.periods import Period, keep, steps_of
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.v1.services_pb2_grpc import AlarmsStub
from scenarios.waiting import wait_for
from tests.services.console.messages import tracks
from tests.services.receivers import MQTT_PASSWORD, mosquitto, mute_receiver, webhook
from tests.sites import hall

State, HALL = pb.AlarmState, pb.SiteRequest(site="hall")


@pytest.fixture
def stack(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(open_bus, stack):
    def start(site):
        node = stack.enter_context(Node([site], open_bus()))
        alarms.attach(node)
        node.start()
        return node, AlarmsStub(stack.enter_context(grpc.insecure_channel(node.grpc_address)))

    return start


def show(node, density, times):
    for t in times:
        node.journal.publish(tracks(node.sites["hall"], t, zones={"gates": density}))


def until_raised(node, stub):
    """A reader that joins Kafka begins at the newest records, so the crowd keeps coming."""
    times = iter(range(10_000))

    def raised():
        show(node, 3, [next(times) / 10])
        return stub.ListAlarms(HALL).alarms

    return wait_for(raised)[0]


def states(events):
    return [event["state"] for event in events if event["kind"] == "alarm"]


def test_each_receiver_gets_each_event_once_whatever_the_others_do(start, stack, tmp_path):
    quick, late, pager = (stack.enter_context(webhook()) for _ in range(3))
    mute, (port, heard) = map(stack.enter_context, (mute_receiver(), mosquitto(tmp_path)))
    late.is_down = True
    broker = f"mqtt://twin:{quote(MQTT_PASSWORD, safe='')}@127.0.0.1:{port}/venue"
    notify = [
        {"mqtt": broker.replace("twin:", "nobody:") + "/refused"},
        {"webhook": late.address},
        {"webhook": quick.address},
        {"mqtt": broker},
        {"webhook": pager.address, "kinds": "alarm", "states": "cleared"},
    ]
    patient = {"escalate_after": 9999}
    dead = [{"webhook": f"http://127.0.0.1:{mute}"}, {"mqtt": f"mqtt://127.0.0.1:{mute}"}]
    node, stub = start(hall(notify=dead + notify, alarms=patient))
    alarm = until_raised(node, stub)
    watched = stub.WatchAlarms(HALL, timeout=120)
    assert next(watched).id == alarm.id
    stub.Acknowledge(pb.AcknowledgeRequest(site="hall", alarm_id=alarm.id, by="Kim"))
    assert next(watched).by == "Kim"
    watched.cancel()
    wait_for(lambda: len(list(node.journal.history(pb.Delivery, "hall"))) == 7 + 4)
    assert states(quick.events) == ["raised", "acknowledged"] and not late.events
    node.close()

    late.is_down = False
    node, stub = start(hall(notify=notify, alarms=patient))
    assert [(a.id, a.by) for a in stub.ListAlarms(HALL).alarms] == [(alarm.id, "Kim")]
    show(node, 0.5, range(1000, 1025))
    wait_for(lambda: len(late.events) == len(quick.events) == len(heard) == 3 and pager.events)
    assert states(late.events) == ["raised", "acknowledged", "cleared"]
    assert heard == [("venue/hall/alarm", event) for event in quick.events]
    assert quick.events == late.events and pager.events == late.events[-1:]
    assert heard[0][1]["message"] == "Gates reached 3.0 people/m²; its threshold is 2."
    assert heard[0][1]["simulated"]


def test_an_answer_needs_a_name_and_a_shelf_a_reason(start):
    node, stub = start(hall())
    named = {"site": "hall", "alarm_id": until_raised(node, stub).id}
    for call, request, words in [
        (stub.Acknowledge, pb.AcknowledgeRequest(**named), "say who"),
        (stub.Acknowledge, pb.AcknowledgeRequest(site="hall", alarm_id="x", by="Kim"), "no alarm"),
        (stub.Shelve, pb.ShelveRequest(**named, by="Kim", seconds=60), "Say why"),
    ]:
        with pytest.raises(grpc.RpcError, match=words):
            call(request)
    stub.Shelve(pb.ShelveRequest(**named, by="Kim", seconds=600, reason="a photo call"))
    assert [each.reason for each in stub.ListAlarms(HALL).shelvings] == ["a photo call"]


def test_a_period_is_found_among_runs_and_sites_and_kept_once(bus):
    journal, site = Journal(bus), hall()
    for run, t in ((run, t) for run in (1, 2) for t in range(60)):
        for name in ("hall", "other"):
            journal.publish(tracks(site.model_copy(update={"name": name}), t, run=run))
    for run, first, last in [(1, 0, 3), (1, 57, 70), (2, 20, 40), (3, 0, 9)]:
        found = [step.header for _, step in steps_of(journal, Period("hall", run, first, last))]
        times = range(first, min(last + 1, 60)) if run < 3 else []
        assert found == [pb.Header(site="hall", run=run, t=t) for t in times]
    kept = [keep(journal, Period("hall", 1, 10, 20), by="Kim", title="") for _ in range(2)]
    assert list(journal.history(pb.Incident, "hall")) == kept[:1] == kept[1:]
    with pytest.raises(InputError, match="no tracks"):
        keep(journal, Period("hall", 1, 100, 120), by="Kim", title="")
