"""A crush that no zone shows is told with no console running."""

import numpy as np
import pytest

from crowdtwin import Site
from crowdtwin.drill.runner import run_drill, stand_in_crowd
from crowdtwin.vision.view import CameraView
from crowdtwin_services.cli.loop.message_counts import MessageCounts
from crowdtwin_services.wire import pb
from tests.hand_driven import HandDriven
from tests.sites import hall, hall_keys

HUDDLE = np.mgrid[1.25:5:0.5, 0.9 : 4.2 : 1 / 3].reshape(2, -1).T
"""6 people/m², far from every zone of the hall."""


def test_a_step_its_metric_and_the_terminal_tell_of_a_dense_spot(tmp_path):
    site, said = hall(), []
    with HandDriven(site, tmp_path) as loop:
        gauges = []
        for t, xy in ((0.0, HUDDLE[::4]), (0.4, HUDDLE), (0.8, HUDDLE)):
            loop.show(CameraView("door", t, np.arange(len(xy)), xy, np.zeros(len(xy)), site.floor))
            name = "crowdtwin_dense_spot_people_per_square_meter"
            gauges.append(loop.node.metrics.registry.get_sample_value(name, {"site": "hall"}))
        steps = loop.logged(pb.Tracks)
    assert [step.HasField("dense_spot") for step in steps] == [False, True, True]
    assert gauges == pytest.approx([0, steps[1].dense_spot, steps[2].dense_spot])
    assert steps[1].dense_spot == pytest.approx(6, abs=0.5)
    MessageCounts(site, said.append).handle(steps)
    assert len(said) == 1 and "a spot that no zone shows" in said[0]


def test_a_drill_reports_it_too():
    site = hall(crowd=[{"positions": HUDDLE.tolist()}])
    result = run_drill(site, lambda moment: (), stand_in_crowd(site), duration=0.4)
    assert result.dense_spot == pytest.approx(6, abs=0.5)


def test_the_services_and_drills_watch_the_doors_of_any_site_that_they_are_given(tmp_path):
    site, seen = Site(**hall_keys()), []
    run_drill(site, lambda moment: seen.append(moment) or (), stand_in_crowd(site), duration=0.4)
    with HandDriven(site, tmp_path) as loop:
        loop.play(0.4)
        live = [zone.zone for zone in loop.logged(pb.Tracks)[0].zones]
    assert live == list(seen[0].densities) == ["gates", "north door"]
