"""Pushed demand, long outlooks, ending a plan and the site model, through the real services."""

import time

import grpc
import numpy as np
import pytest

from crowdtwin.crowd.plan import OpenExit, Send
from crowdtwin.twin.demand.calls import Schedule
from crowdtwin.twin.site_model.model import SiteModel
from crowdtwin.twin.site_model.sparse_counts import SparseCounts
from crowdtwin.twin.site_model.walk_states import BITS
from crowdtwin.twin.site_twin import SiteTwin
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.model_registry.announcing import logged_versions
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.simulation.site_learning import SiteLearning
from crowdtwin_services.wire import pb
from tests.library.twin.test_site_model import SHOP, shoppers
from tests.services.loop.test_decisions import HALL, planned, refusal, staffed
from tests.sites import hall

TRAINS = {"trains": {"entrance": "west", "people": 15, "times": [400]}}
BRIDGE = {"bridge": {"entrance": "west", "travel": 300}}


def station():
    keys = {"cameras": {"door": {"source": "push"}}, "advice": {"learn": False}}
    return hall(rate=0.3, timetables=TRAINS, upstream=BRIDGE, **keys)


def gates(loop):
    return next(zone for zone in loop.simulation.GetOutlook(HALL).zones if zone.zone == "gates")


def test_at_a_live_site_a_pushed_load_warns_minutes_ahead_also_after_a_restart(driven):
    began = 0.4 * round(time.time() / 0.4)
    loop = driven(station(), live_from=began)
    loop.play(4.4)
    assert len(gates(loop).long.median) == 91 and not gates(loop).long.warning
    update = pb.CallUpdate(timetable="trains", due=began + 400, delay=60, people=160)
    assert loop.simulation.PushDemand(pb.DemandRequest(site="hall", updates=[update])).messages == 1
    loop.__exit__()
    loop = driven(station(), live_from=began, after=loop)
    loop.play(4.4)
    zone = gates(loop)
    assert zone.long.warning and not zone.warning and not loop.advice()
    assert zone.long.seconds_to_threshold == pytest.approx(470, abs=30)
    assert "1 min late, with 160 people reported" in zone.rests_on


def test_pushed_counts_warn_and_a_bad_push_is_refused_whole(driven):
    loop = driven(station())
    loop.play(1)
    count = pb.UpstreamCount(counter="bridge", people=200, seconds=40)
    for bad, problem in (
        (pb.UpstreamCount(counter="ferry"), "counts.1.*ferry"),
        (pb.UpstreamCount(counter="bridge", people=float("inf")), "counts.1.*people"),
    ):
        with pytest.raises(grpc.RpcError, match=f"(?s)INVALID_ARGUMENT.*{problem}"):
            loop.simulation.PushDemand(pb.DemandRequest(site="hall", counts=[count, bad]))
    assert loop.logged(pb.DemandReport) == []
    loop.simulation.PushDemand(pb.DemandRequest(site="hall", counts=[count]))
    loop.play(4)
    assert gates(loop).long.warning and "bridge" in gates(loop).rests_on


def test_a_trial_starts_from_the_train_that_the_outlook_expects(driven):
    loop = driven(station())
    loop.play(1)
    extra = pb.CallUpdate(timetable="trains", due=20, people=160, extra=True)
    loop.simulation.PushDemand(pb.DemandRequest(site="hall", updates=[extra]))
    loop.play(4)
    again = loop.simulation.TryPlan(pb.TryRequest(site="hall"))
    assert gates(loop).warning and again.zones[0].peaks == gates(loop).peaks


def test_warnings_go_on_when_the_long_outlook_fails(driven, monkeypatch, caplog):
    monkeypatch.setattr(SiteTwin, "look", lambda *arguments, **options: 1 / 0)
    loop = driven(staffed())
    assert loop.play_until_advised() and gates(loop).warning and not gates(loop).HasField("long")
    assert caplog.text.count("gets no long outlook") == 1


def test_a_plan_in_force_can_be_ended(driven):
    loop = driven(hall(rate=0.3, cameras={"door": {"source": "push"}}, advice={"learn": False}))
    loop.play(1)
    done = loop.intervention.Record(planned(OpenExit("north"), Send(None, "north")))
    loop.play(4)
    assert loop.simulation.GetOutlook(HALL).standing.actions
    request = pb.EndRequest(site="hall", execution_id=done.id, by="Control")
    ended = loop.intervention.End(request)
    assert (ended.ends, ended.instruction) == (done.id, "Stop redirecting people.")
    loop.play(4)
    outlook = loop.simulation.GetOutlook(HALL)
    assert not outlook.standing.actions and "north" in outlook.open_exits
    assert refusal(loop.intervention.End, request)[0] == grpc.StatusCode.FAILED_PRECONDITION


@pytest.fixture
def node(tmp_path):
    with Node([SHOP], EmbeddedBus(tmp_path)) as running:
        yield running


def a_run(node, run):
    """By a service that has just started."""
    learning = SiteLearning(node, SHOP, Schedule(SHOP))
    twin = learning.twin(pb.Header(site="shop", run=run, t=420))
    twin.observe(shoppers(day=run).in_hindsight())
    learning.settle(judges=True)
    return learning, logged_versions(node, "shop", "site")


def counted_seconds(learning):
    return learning.twin(pb.Header(site="shop", run=9, t=1)).model.routes.seconds


def test_the_site_model_is_promoted_by_a_margin_and_goes_on_after_a_restart(node):
    _, versions = a_run(node, 1)
    first = versions.by_number[1]
    assert versions.current == 1 and first.error + first.margin < first.parent_error
    learning, _ = a_run(node, 2)
    assert counted_seconds(learning) == pytest.approx(840, abs=6)


def test_a_pinned_site_model_learns_nothing(node):
    learning, _ = a_run(node, 1)
    choice = pb.ModelChoice(number=0, pinned=True, id="back")
    node.journal.publish(pb.ModelEvent(header=pb.Header(site="shop"), model="site", choice=choice))
    learning.follow_the_log()
    assert counted_seconds(learning) == 0
    learning, versions = a_run(node, 2)
    assert counted_seconds(learning) == 0 and list(versions.by_number) == [1]


def test_a_site_model_that_misleads_is_rolled_back(node):
    a_run(node, 1)
    misled = SiteModel(SHOP, node.journal.last(pb.SiteCheckpoint, "shop").content)
    starts = np.unique(misled.routes.moves.items()[0] >> BITS) << BITS
    # From everywhere, a great many were counted going to one corner.
    misled.routes.moves = SparseCounts(starts, np.full(len(starts), 1e6))
    version = pb.ModelVersion(
        number=2, promoted=True, parent=1, measure="log loss", content=misled.to_bytes()
    )
    node.journal.publish(
        pb.ModelEvent(header=pb.Header(site="shop"), model="site", version=version)
    )
    _, versions = a_run(node, 2)
    assert versions.current == 1 and not versions.pinned
    assert "Version 2 did worse than version 1" in versions.rolled_back[2]
