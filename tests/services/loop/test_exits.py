import numpy as np
import pytest

from crowdtwin.crowd.plan import CloseExit, OpenExit
from crowdtwin_services.console.state.snapshot import Snapshot
from crowdtwin_services.console.state.summary import summarise
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import encode_plan
from tests.sites import box, hall

NOON = 1.8e9
SENSED = {"cameras": {"door": {"source": "push"}}, "advice": {"learn": False}, "rate": 1}


def shown(loop):
    snapshot, step = Snapshot(loop.site), loop.logged(pb.Tracks)[-1]
    for message in (step, loop.logged(pb.Outlook)[-1]):
        snapshot = snapshot.after(message, step.header.t)
    return summarise(snapshot, step.header.t)


def record(loop, action):
    loop.intervention.Record(pb.PlanRequest(site="hall", plan=encode_plan([action]), by="Control"))
    loop.play(0.8)


def test_people_with_no_open_exit_are_an_alarm_until_one_opens(driven):
    loop = driven(hall(**SENSED))
    loop.play(5.2)
    assert shown(loop)["level"] == "clear"
    record(loop, CloseExit("east"))
    summary = shown(loop)
    assert (summary["level"], summary["headline"]) == ("no-exit", "6 people have no open exit.")
    assert (
        loop.node.metrics.registry.get_sample_value("crowdtwin_shut_in_people", {"site": "hall"})
        == 6
    )
    loop.__exit__()
    loop = driven(loop.site, after=loop)
    loop.play(1.2)
    assert shown(loop)["level"] == "no-exit"
    record(loop, OpenExit("north"))
    assert shown(loop)["level"] != "no-exit"


@pytest.mark.parametrize("closes_at", [10, NOON + 10])
def test_a_live_site_follows_its_timetable_across_a_restart(driven, closes_at):
    exits = {"east": {"area": box(12.5, 3.6, 13, 4.4), "closes_at": closes_at}}
    loop = driven(hall(exits=exits, **SENSED), live_from=NOON)
    loop.play(8.4)
    before = shown(loop)
    assert before["open_exits"] == ["east"] and before["level"] == "warning"
    gates = loop.logged(pb.Outlook)[-1].zones[0]
    assert np.median(gates.peaks) > 2, "one person a second jams only a shut door"
    loop.__exit__()
    loop = driven(loop.site, after=loop, live_from=NOON)
    loop.play(2.4)
    assert (shown(loop)["level"], shown(loop)["open_exits"]) == ("no-exit", [])
