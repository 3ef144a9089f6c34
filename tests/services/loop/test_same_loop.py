"""`drill` and `run` are one loop, so the figures of drills are those of the live services."""

import json
from contextlib import closing

import numpy as np
import pytest

from crowdtwin import Tracks
from crowdtwin.drill.policies import make_policy
from crowdtwin.drill.runner import run_drill, stand_in_crowd
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.advice import encode_offer
from crowdtwin_services.wire.tracks import decode_tracks
from scenarios.large_crowds import jammed_hall
from tests.hand_driven import HandDriven
from tests.sites import box, hall, write_hall


def test_drill_and_run_give_the_same_advice_and_the_same_crowd_for_a_seed(cli, tmp_path):
    site = write_hall(tmp_path, rate=4, stop=90, advice={"learn": False})
    common = site, "--seed", 5, "--duration", 90, "--json"
    drill = cli("drill", *common, "-o", "drill.parquet")
    run = cli("run", *common, "--speed", 100, "--port", 0, "--data", "data")
    assert drill.returncode == run.returncode == 0, drill.stderr + run.stderr

    with closing(EmbeddedBus(tmp_path / "data")) as bus:
        executions = list(Journal(bus).history(pb.Execution, "hall"))
        live = decode_tracks(Journal(bus).history(pb.Tracks, "hall"))
    plans = json.loads(drill.stdout)["plans"]
    assert plans and plans == [{"t": e.header.t, "instruction": e.instruction} for e in executions]
    drilled = Tracks.load(tmp_path / "drill.parquet")
    assert np.array_equal(drilled.ids, live.ids) and np.array_equal(drilled.xy, live.xy)


@pytest.mark.parametrize(
    "keys",
    [
        {"crowd": [{"area": box(1, 1, 11, 7), "count": 120}]},
        {
            "crowd": [{"area": box(1, 1, 4, 7), "count": 8}],
            "exits": {"north": {"area": box(6, 8.5, 8, 9), "open": False}},
        },
    ],
    ids=["a jam", "a few who are shut in"],
)
def test_the_services_find_the_very_effect_that_a_drill_finds(keys, tmp_path):
    site = hall(**keys, advice={"learn": False})
    policy = make_policy("auto", site)
    run_drill(site, policy, stand_in_crowd(site), duration=8)
    [drilled] = (encode_offer(site.name, offer) for offer in policy.advice)
    with HandDriven(site, tmp_path) as loop:
        live = loop.play_until_advised()
    drilled.id = live.id
    assert drilled == live


def test_they_do_so_for_a_large_crowd_of_which_a_client_still_gets_every_forecast(tmp_path):
    site = jammed_hall(450)
    policy = make_policy("auto", site)
    run_drill(site, policy, stand_in_crowd(site), duration=8)
    [drilled] = (encode_offer(site.name, offer) for offer in policy.advice)
    with HandDriven(site, tmp_path) as loop:
        live = loop.play_until_advised()
        asked = pb.SiteRequest(site="hall")
        logged, fusion = loop.node.journal.last(pb.Forecast, "hall"), loop.node.peer("Fusion")
        whole, now = fusion.call("GetForecast", asked), fusion.call("GetTracks", asked)
    drilled.id = live.id
    assert drilled == live
    assert len(logged.ids) == 400 < len(now.ids)
    assert whole.header == now.header and sorted(whole.ids) == sorted(now.ids)
