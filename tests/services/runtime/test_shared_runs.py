"""A large crowd's runs on several simulation replicas, over a real Kafka."""

import grpc
import pytest

from crowdtwin import OpenExit, simulate
from crowdtwin_services.runtime.bus.kafka.backend import KafkaBus
from crowdtwin_services.runtime.net.access import Access
from crowdtwin_services.runtime.net.grpc_client import Peer
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.simulation import replicas, service
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import encode_plan
from infra.kafka.broker import free_port
from scenarios.large_crowds import jammed_hall
from scenarios.waiting import wait_for

HALL = jammed_hall(450)
SITE = HALL.model_copy(update={"advice": HALL.advice.model_copy(update={"horizon": 20.0})})
TRIAL = pb.TryRequest(site="hall", plan=encode_plan((OpenExit("north"),)), delay=3, runs=4)


def count(node, name, stage):
    return node.metrics.registry.get_sample_value(f"crowdtwin_stage_{name}", {"stage": stage}) or 0


def runs_made(node):
    return count(node, "duration_seconds_count", "member")


@pytest.fixture
def start(broker, settings, closing):
    def start(ports=(), own=0, site=SITE):
        peers = {"Simulation": [f"127.0.0.1:{port}" for port in ports]}
        node = closing(Node([site], KafkaBus(broker.hosts, settings), grpc_port=own, peers=peers))
        service.attach(node)
        node.start()
        return node

    return start


@pytest.fixture
def ask(closing):
    def ask(node, request=TRIAL, method="TryPlan"):
        return closing(Peer("Simulation", [node.grpc_address], Access())).call(method, request)

    return ask


def first_outlook(node):
    people = simulate(SITE, duration=0.4, fps=2.5).tracks.between(0.3, 1)
    for t in (0, 3.6):
        header = pb.Header(site="hall", run=1, t=t)
        node.journal.publish(pb.Tracks(header=header, ids=people.ids, xy=people.xy.ravel()))
    return wait_for(lambda: node.journal.last(pb.Outlook, "hall"), 300)


def test_replicas_share_the_runs_and_losing_one_changes_no_answer(start, ask, monkeypatch):
    monkeypatch.setattr(replicas, "PIECE_BYTES", 5000)
    ports = free_port(), free_port()
    one, other = (start(ports, own) for own in ports)
    runs = len(first_outlook(one).person_seconds)
    before = runs_made(one), runs_made(other)
    assert min(before) >= runs / 2 >= 2

    shared = ask(one)
    assert (runs_made(one), runs_made(other)) == (before[0] + 2, before[1] + 2)
    other.close()
    assert ask(one) == shared == ask(start())
    assert count(one, "errors_total", "member") == 0


def test_runs_are_made_at_home_when_the_only_other_replica_has_another_site_file(start, ask):
    alone = start()
    first_outlook(alone)
    port, wider = free_port(), {"east": SITE.exits["north"], "north": SITE.exits["east"]}
    other = start(own=port, site=SITE.model_copy(update={"exits": wider}))
    asker = start([port])
    assert ask(asker) == ask(alone)
    assert runs_made(other) == 0 and count(asker, "errors_total", "member") == TRIAL.runs


@pytest.mark.parametrize(
    ("pieces", "reason"),
    [([b"\xff" * 9], "not a MemberRequest"), ([bytes(2**20)] * 9, "is over"), ([], "no such site")],
    ids=["noise", "too much", "nothing"],
)
def test_a_bad_request_for_a_run_is_refused_with_its_reason(start, ask, pieces, reason):
    with pytest.raises(grpc.RpcError, match=reason):
        ask(start(), [pb.MemberPiece(piece=piece) for piece in pieces], "RunMember")
