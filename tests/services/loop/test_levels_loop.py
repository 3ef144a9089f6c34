"""The whole loop on a site with levels."""

import json
from dataclasses import replace

import grpc
import numpy as np
import pytest

from crowdtwin import Site
from crowdtwin.clock import EPSILON, OBSERVED_SECONDS
from crowdtwin.crowd.plan import HoldAt, PostGuide, SetOneWay, StopEscalator
from crowdtwin.drill.policies import make_policy
from crowdtwin.drill.runner import run_drill, stand_in_crowd
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.forecast.histories import jumps
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin_services.intervention import webhook
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.advice import encode_offer
from crowdtwin_services.wire.plans import decode_plan, encode_plan
from crowdtwin_services.wire.tracks import decode_forecast, decode_tracks
from scenarios.waiting import wait_for
from tests.library.vision import servers
from tests.sites import box
from tests.two_levels import mall_keys

MALL = pb.SiteRequest(site="mall")


def jammed(**advice):
    """Everyone comes down from the deck and makes for one narrow door. Another could be opened."""
    keys = mall_keys(
        exits={
            "street": {"level": "hall", "area": box(19.7, 7, 20, 7.7)},
            "yard": {"level": "hall", "area": box(19.5, 0, 20, 3), "open": False},
        },
        crowd=[
            {"level": "deck", "area": box(6, 1, 11.5, 9), "count": 40},
            {"level": "hall", "area": box(12, 6.5, 19.5, 9.7), "count": 80},
        ],
        advice={"horizon": 60, "learn": False} | advice,
    )
    return with_door_zones(Site(**keys).unfolded())


def test_the_services_and_a_drill_agree_to_the_last_bit(driven):
    site = jammed()
    policy = make_policy("auto", site)
    drill = run_drill(site, policy, stand_in_crowd(site), duration=8, keep_tracks=True)
    [drilled] = (encode_offer(site.name, offer) for offer in policy.advice)
    loop = driven(site)
    live = loop.play_until_advised()
    drilled.id = live.id
    assert drilled == live
    tracks = decode_tracks(loop.logged(pb.Tracks))
    assert np.array_equal(tracks.xy, drill.tracks.between(0, tracks.t.max()).xy)
    forecast = decode_forecast(loop.logged(pb.Forecast)[-1])
    recent = drill.tracks.between(forecast.t - OBSERVED_SECONDS - EPSILON, forecast.t)
    assert len(jumps(recent))
    assert np.array_equal(forecast.best[:, 0], Forecaster.load().predict(recent).best[:, 0])
    assert {zone.zone: zone.level for zone in loop.simulation.GetOutlook(MALL).zones}[
        "cafe"
    ] == "deck"


def test_actions_on_ways_are_tried_recorded_and_announced(driven, monkeypatch):
    monkeypatch.setenv(webhook.SECRET, "shared")
    plan = (
        SetOneWay("stairs", "hall"),
        HoldAt("stairs", 50),
        PostGuide("Ada", (3.0, 4.0), "street", level="deck"),
    )
    with servers.receiver() as (address, calls):
        loop = driven(jammed(webhook=address))
        loop.play(2)
        tried, nothing = (
            loop.simulation.TryPlan(pb.TryRequest(site="mall", plan=encode_plan(p), runs=2))
            for p in (plan, ())
        )
        deck = [next(m for m in o.maps_by_level if m.level == "deck") for o in (tried, nothing)]
        assert (deck[0].origin.x, deck[0].origin.y) == pytest.approx((0, 0), abs=deck[0].cell)
        assert sum(deck[0].density) > 1.2 * sum(deck[1].density)

        done = loop.intervention.Record(pb.PlanRequest(site="mall", plan=encode_plan(plan)))
        named = replace(plan[2], place="2 m south-west of the middle of Cafe")
        assert decode_plan(done.plan) == (*plan[:2], named)
        assert next(loop.intervention.WatchExecutions(MALL)) == done
        [call] = wait_for(lambda: calls)
    one_way, _, guide = json.loads(call)["plan"]["actions"]
    assert one_way == {"set_one_way": {"way": "stairs", "towards": "hall"}}
    assert guide["post_guide"].items() >= {"position": {"x": 3, "y": 4}, "level": "deck"}.items()
    with pytest.raises(grpc.RpcError, match="escalator"):
        loop.intervention.Record(
            pb.PlanRequest(site="mall", plan=encode_plan((StopEscalator("stairs"),)))
        )
