import threading

import pytest

from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.vision.view import CameraView
from crowdtwin_services.fusion import forecasting
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import encode_camera_view
from scenarios.waiting import wait_for
from tests.sites import hall


def sensed():
    return hall(cameras={"door": {"source": "push"}}, advice={"learn": False})


def broken(*arguments, **options):
    raise RuntimeError("out of memory")


@pytest.mark.parametrize("part", [(Forecaster, "predict"), (forecasting, "_shipped")])
def test_a_jam_is_warned_of_while_the_forecaster_fails(driven, monkeypatch, caplog, part):
    with monkeypatch.context() as patch:
        patch.setattr(*part, broken)
        loop = driven(sensed())
        loop.play(8.4)
    outlooks = loop.logged(pb.Outlook)
    assert [outlook.header.t for outlook in outlooks] == [3.6, 4, 8]
    assert outlooks[-1].zones[0].warning and not loop.logged(pb.Forecast)
    assert caplog.text.count("gets no forecasts") == 1
    loop.play(0.4)
    assert loop.logged(pb.Forecast)


def test_a_live_site_does_not_wait_for_a_forecaster_that_hangs(driven, monkeypatch):
    over = threading.Event()
    monkeypatch.setattr(Forecaster, "predict", lambda *arguments, **options: over.wait())
    loop = driven(sensed())
    try:
        for step in range(12):
            people = loop.crowd.people
            exact = 0 * people.xy[:, 0]
            view = CameraView(
                "door", 1.8e9 + 0.4 * step, people.ids, people.xy, exact, loop.site.floor
            )
            loop.node.journal.publish(encode_camera_view("hall", 0, view))
            loop.node.journal.backlog.wait("hall")
        assert wait_for(lambda: loop.logged(pb.Outlook)) and not loop.logged(pb.Forecast)
    finally:
        over.set()
