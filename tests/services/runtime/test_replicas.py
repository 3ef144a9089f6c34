"""Two replicas of a real service, which share nothing but a Kafka."""

import time
from dataclasses import replace

import grpc
import pytest

from crowdtwin.site.site import Site
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin_services.fusion import service as fusion
from crowdtwin_services.perception import service as perception
from crowdtwin_services.runtime.bus.kafka.backend import KafkaBus
from crowdtwin_services.runtime.net.grpc_client import Peer
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.simulation import service as simulation
from crowdtwin_services.wire import pb
from scenarios.waiting import wait_for

SITE = Site.from_text("""
name: hall
floor: [[0, 0], [12, 0], [12, 4], [0, 4]]
exits:
  east: {area: [[11.5, 0], [12, 0], [12, 4], [11.5, 4]]}
cameras:
  left: {source: push, coverage: [[0, 0], [6, 0], [6, 4], [0, 4]]}
  right: {source: push, coverage: [[6, 0], [12, 0], [12, 4], [6, 4]]}
advice: {learn: false}
""")
PATIENCE = 300


@pytest.fixture
def start(broker, settings, closing):
    def start(attach, *arguments):
        node = closing(Node([SITE], KafkaBus(broker.hosts, settings)))
        attach(node, *arguments)
        node.start()
        return node

    return start


def test_cameras_go_by_assignment_and_fusion_joins_them(start):
    sensors = {}
    for name in SITE.cameras:
        node = start(perception.attach, perception.Playing(None, only=[f"hall/{name}"]))
        sensors[name] = node.peer("Perception")
    journal = start(fusion.attach).journal

    def push(replica, camera, x):
        seen = pb.SensorTracks(site="hall", camera=camera, t=time.time(), ids=[1], xy=[x, 2])
        sensors[replica].call("PushTracks", iter([seen]))

    def both_are_seen():
        push("left", "left", 2)
        push("right", "right", 9)
        step = journal.last(pb.Tracks, "hall")
        return step and sorted(step.xy[::2]) == [2, 9] and not step.unseen

    wait_for(both_are_seen, PATIENCE)
    with pytest.raises(grpc.RpcError, match="No such sensor here"):
        push("left", "right", 9)


def test_what_ifs_and_model_versions_reach_every_simulation_replica(start, closing):
    replicas = [start(simulation.attach), start(simulation.attach)]
    journal, times = replicas[0].journal, iter(range(0, 10**6, 4))
    fit = replace(SimulatorFit.of(SITE), compliance=0.25)
    version = pb.ModelVersion(number=1, promoted=True, content=fit.to_bytes())
    journal.publish(
        pb.ModelEvent(header=pb.Header(site="hall"), model="simulator", version=version)
    )

    def outlook_after(t):
        header = pb.Header(site="hall", run=1, t=next(times))
        journal.publish(pb.Tracks(header=header, ids=[1], xy=[2, 2]))
        journal.publish(
            pb.Forecast(
                header=header, ids=[1], origin=[2, 2], offsets=[0] * 24, covariance=[0] * 36
            )
        )
        time.sleep(0.2)
        outlook = journal.last(pb.Outlook, "hall")
        return outlook if outlook and outlook.header.t > t else None

    def count(node, stage):
        name = "crowdtwin_stage_duration_seconds_count"
        return node.metrics.registry.get_sample_value(name, {"stage": stage}) or 0

    first = wait_for(lambda: outlook_after(-1), PATIENCE)
    addresses = [node.grpc_address for node in replicas]
    both = closing(Peer("Simulation", addresses, replicas[0].access))
    request = pb.TryRequest(site="hall", run=1, t=first.header.t)
    one, other = (both.call("TryPlan", request, timeout=PATIENCE) for _ in replicas)
    assert [count(node, "trial") for node in replicas] == [1, 1]
    assert one.person_seconds == other.person_seconds == first.person_seconds

    holder, heir = sorted(replicas, key=lambda node: -count(node, "outlook"))
    holder.close()
    journal, left_at = heir.journal, next(times)
    later = wait_for(lambda: outlook_after(left_at), PATIENCE)
    assert first.model_version == later.model_version == 1
