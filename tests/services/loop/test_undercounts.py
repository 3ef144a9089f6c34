from dataclasses import replace

import grpc
import pytest
import shapely

from crowdtwin.crowd.plan import OpenExit
from crowdtwin_services.runtime.stretches import as_counted, teachable, unbroken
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


def steps(*stretches):
    """Each stretch is its length in steps, its people, and the fields of its steps."""
    rows = [(people, fields) for length, people, fields in stretches for _ in range(length)]
    return [
        pb.Tracks(header=pb.Header(t=n), ids=range(people), xy=[1, 1] * people, **fields)
        for n, (people, fields) in enumerate(rows)
    ]


def span(found):
    return (found[0].header.t, found[-1].header.t) if found else None


@pytest.mark.parametrize(
    ("stretches", "window"),
    [
        ([(30, 9, {})], (0, 29)),
        ([(30, 9, {"undercounted": NORTH.wkb})], None),
        ([(10, 9, {}), (50, 9, {"undercounted": NORTH.wkb}), (5, 9, {})], (0, 9)),
        ([(5, 9, {}), (1, 9, {"undercounted": NORTH.wkb}), (20, 9, {})], (6, 25)),
        ([(20, 9, {}), (10, 5, {"unseen": NORTH.wkb})], (0, 19)),
    ],
)
def test_no_lesson_holds_a_lower_bound_or_a_camera_going_blind(stretches, window):
    assert span(teachable(steps(*stretches))) == window


def test_a_zone_that_is_partly_seen_is_no_truth_to_learn_or_judge_by():
    zones = [
        pb.ZoneReading(zone="gates", sight=AT_LEAST, density=0.3),
        pb.ZoneReading(zone="north door", sight=SEEN, density=1),
    ]
    assert list(as_counted(hall(), steps((3, 9, {"zones": zones}))).zones) == ["north door"]
    assert observed_densities(zones) == {"north door": 1}


@pytest.mark.parametrize(("before", "start"), [(4, 20), (38, 0)])
def test_people_who_are_counted_again_are_no_flood_of_arrivals(before, start):
    recounted = steps((20, before, {"undercounted": NORTH.wkb}), (5, 40, {}))
    assert span(unbroken(recounted)) == (start, 24)
