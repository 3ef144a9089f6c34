import math
import time

import grpc
import pytest

from crowdtwin_services.fusion import service as fusion
from crowdtwin_services.perception import service as perception
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.v1.services_pb2_grpc import PerceptionStub
from scenarios.waiting import wait_for
from tests.sites import hall


@pytest.fixture
def sensor(tmp_path):
    with Node([hall(cameras={"door": {"source": "push"}})], EmbeddedBus(tmp_path)) as node:
        perception.attach(node, perception.Playing(detector=None))
        fusion.attach(node)
        node.start()
        with grpc.insecure_channel(node.grpc_address) as channel:
            yield node, PerceptionStub(channel)


def push(stub, **fields):
    usual = {"site": "hall", "camera": "door", "t": time.time(), "ids": [7], "xy": [11, 4]}
    return stub.PushTracks(iter([pb.SensorTracks(**usual | fields)]))


def gates(node):
    step = node.journal.last(pb.Tracks, "hall")
    return step and (step.zones[0].sight, step.zones[0].count)


def test_a_pushing_sensor_is_seen_while_it_sends_and_no_data_when_it_stops(sensor):
    node, stub = sensor
    wait_for(lambda: gates(node) == (pb.Sight.SIGHT_NO_DATA, 0))
    wait_for(lambda: push(stub) and gates(node) == (pb.Sight.SIGHT_SEEN, 1))
    assert stub.ListCameras(pb.SiteRequest(site="hall")).cameras[0].up
    wait_for(lambda: gates(node) == (pb.Sight.SIGHT_NO_DATA, 0))
    assert not stub.ListCameras(pb.SiteRequest(site="hall")).cameras[0].up


def test_tracks_that_cannot_be_right_are_refused(sensor):
    for fields, words in [
        ({"camera": "other"}, "source: push"),
        ({"xy": [1]}, "an x and a y"),
        ({"xy": [math.nan, 1]}, "finite"),
        ({"ids": [1, 1], "xy": [1, 1, 2, 2]}, "each id once"),
        ({"t": 12.0}, "since 1970"),
        ({"t": math.nan}, "since 1970"),
    ]:
        with pytest.raises(grpc.RpcError, match=words):
            push(sensor[1], **fields)
