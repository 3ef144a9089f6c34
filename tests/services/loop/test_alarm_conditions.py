"""Each condition, from what a live site's other services publish to its alarm."""

import time

import pytest

from crowdtwin_services.alarms import service_watch
from crowdtwin_services.alarms.alarm_stage import AlarmStage
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from tests.services.console.messages import outlook, square, tracks

SWAYING = pb.Hazard(kind="turbulence", position=pb.Point(x=5, y=5))
BLIND = {"zones": {"steps": None}, "faults": [pb.CameraFault(camera="mast", fault="no_picture")]}
SERVICES = list(service_watch.NEEDED)


@pytest.fixture
def watch(tmp_path):
    """Hands messages to the square's stage, and returns all that its log says of alarms."""
    with Node([square], EmbeddedBus(tmp_path)) as node:
        stage = AlarmStage(node, square)

        def watch(*messages):
            stage.handle(messages)
            found = node.journal.history(pb.Alarm, "square")
            return [(a.condition, a.subject, pb.AlarmState.Name(a.state)[12:]) for a in found]

        yield watch


def steps(ago, seconds, **fields):
    start = time.time() - ago
    return [tracks(square, start + t, run=0, **fields) for t in range(seconds)]


@pytest.mark.parametrize(
    ("fields", "condition", "subject"),
    [
        ({"zones": {"steps": 3.2}}, "over_threshold", "steps"),
        ({"dense_spot": 4.5}, "over_threshold", ""),
        ({"peak_density": 6.5}, "critical_density", ""),
        ({"hazards": [SWAYING]}, "pressure", "turbulence"),
        ({"shut_in": 12}, "no_open_exit", ""),
        (BLIND, "blind_camera", "mast"),
    ],
)
def test_what_a_step_shows_is_raised_and_then_cleared(watch, fields, condition, subject):
    assert watch(*steps(100, 12, **fields)) == [(condition, subject, "RAISED")]
    assert watch(*steps(88, 35))[-1] == (condition, subject, "CLEARED")


def test_an_outlook_that_warns_is_an_expected_crush(watch):
    warning = outlook(square, time.time() - 20, run=0, warns={"steps": 40})
    assert watch(warning, *steps(19, 5)) == [("expected_crush", "steps", "RAISED")]


def test_a_camera_that_goes_blind_clears_nothing(watch):
    watch(*steps(100, 5, zones={"steps": 3.2}, peak_density=6.5))
    told = watch(*steps(95, 28, **BLIND))
    assert [state for *_, state in told] == ["RAISED"] * 3 + ["ESCALATED"]


def test_a_service_that_falls_silent_is_missed_until_it_is_back(watch, monkeypatch):
    clock, real = [0.0], (time.time(), time.monotonic())
    monkeypatch.setattr(time, "time", lambda: real[0] + clock[0])
    monkeypatch.setattr(time, "monotonic", lambda: real[1] + clock[0])

    def beat(services, seconds):
        for _ in range(seconds):
            clock[0] += 1
            told = watch(*steps(0, 1), pb.Heartbeat(services=services))
        return told

    assert beat(SERVICES, 30) == []
    others = [name for name in SERVICES if name != "simulation"]
    assert beat(others, 25) == [("silent_service", "simulation", "RAISED")]
    assert beat(SERVICES, 7)[1:] == [("silent_service", "simulation", "CLEARED")]
