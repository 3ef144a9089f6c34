from dataclasses import replace

import grpc
import pytest
import shapely

from crowdtwin.crowd.plan import OpenExit
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import decode_plan, encode_plan
from crowdtwin_services.wire.tracks import observed_densities
from tests.sites import hall

NORTH = shapely.box(4, 6.5, 10, 9)
AT_LEAST, SEEN = pb.Sight.SIGHT_AT_LEAST, pb.Sight.SIGHT_SEEN


def two_cameras(undercount):
    def seen(view):
        there = shapely.intersects_xy(NORTH, view.xy)
        parts = {"door": (~there, view.coverage - NORTH), "north": (there, NORTH)}
        return [
            replace(
                view,
                camera=name,
                ids=view.ids[mine],
                xy=view.xy[mine],
                sigma=view.sigma[mine],
                coverage=area,
                undercount=undercount and name == "north",
            )
            for name, (mine, area) in parts.items()
        ]

    return seen


def test_advice_is_withdrawn_and_refused_once_its_way_is_undercounted(driven):
    cameras = {"door": {"source": "push"}, "north": {"source": "push"}}
    loop = driven(hall(cameras=cameras, advice={"learn": False}))
    while not loop.advice():
        assert loop.step < 75
        loop.play(2, seen=two_cameras(False))
    assert OpenExit("north") in decode_plan(loop.advice()[0].plan)
    loop.play(1.2, seen=two_cameras(True))
    [advice] = loop.advice()
    assert advice.state == pb.AdviceState.ADVICE_STATE_WITHDRAWN and "lower bound" in advice.reason
    proposal = pb.PlanRequest(site="hall", plan=encode_plan([OpenExit("north")]), by="Control")
    with pytest.raises(grpc.RpcError, match="lower bound"):
        loop.intervention.Propose(proposal)
    assert [(f.camera, f.fault) for f in loop.logged(pb.Tracks)[-1].faults] == [
        ("north", "crowded")
    ]


def test_a_zone_that_is_partly_seen_is_no_truth_to_judge_by():
    zones = [
        pb.ZoneReading(zone="gates", sight=AT_LEAST, density=0.3),
        pb.ZoneReading(zone="north door", sight=SEEN, density=1),
    ]
    assert observed_densities(zones) == {"north door": 1}
