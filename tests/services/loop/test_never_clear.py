"""From pictures, through H.264, YOLO and the services, to what the console says."""

import threading
from fractions import Fraction
from itertools import groupby

import numpy as np
import pytest

from crowdtwin import Simulation, Site
from crowdtwin.crowd.plan import CloseExit
from crowdtwin.twin.zone_readings import ZoneMeter
from crowdtwin.vision.detection.detector import load_detector
from crowdtwin.vision.feeds.factory import open_feed
from crowdtwin_services.console.state.snapshot import Snapshot
from crowdtwin_services.console.state.verdict import judge
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import encode_plan
from scenarios import pets, tampering
from tests.sites import box

INTERVAL, FRAMES, THRESHOLD = 1.2, 30, 2.0
FAULTS = list((tampering.BLINDING | tampering.DEGRADING).values())
HARMLESS = [change for title, change in tampering.HARMLESS.items() if not title.startswith("empty")]


@pytest.fixture(scope="module")
def crowds(data, pets_video):
    return pets.PastedCrowds()


@pytest.fixture(scope="module")
def yolo(yolo_weights):
    return load_detector(yolo_weights, notify=print)


def yard(random, video):
    """A crowd comes to a narrow gate in the plaza's view. The gate may close by its timetable."""
    gate = {"area": box(-8.3, -8.4, -8, -7.6)}
    gate |= {"closes_at": random.uniform(6, 12)} if random.random() < 0.4 else {}
    arrivals = {"area": box(-14, -10, -12, -6), "rate": random.uniform(5, 7), "start": 6}
    return Site(
        name="yard",
        floor=box(-14, -10, -8, -6),
        exits={"gate": gate},
        zones={"gate": {"area": box(-10.5, -9.5, -8.3, -6.5), "threshold": THRESHOLD}},
        crowd=[arrivals | {"stop": 18}],
        cameras={"pole": pets.camera(source=str(video), fps=None, size=(768, 576))},
        advice={"learn": False, "horizon": 60, "keep_closed": ["gate"]},
    )


def film(site, crowds, random, closed_at, truth):
    """The pictures, with one fault from before the crowd comes and then another change."""
    crowd, meter = Simulation(site, seed=int(random.integers(1000))), ZoneMeter(site)
    scene = tampering.Scene(crowds.background, crowds.background[::-1, ::-1], random)
    first, second = random.choice(FAULTS), random.choice(FAULTS + HARMLESS)
    begins, changes = random.uniform(5, 7), random.uniform(20, 30)
    for number in range(FRAMES):
        t, people = number * INTERVAL, crowd.people
        truth[round(t, 1)] = meter.densities(people.xy)["gate"]
        picture = tampering.noisy(crowds.pasted(people.xy, people.ids.__getitem__), scene, 2)
        change, since = (first, begins) if t < changes else (second, changes)
        yield change(picture, t - since, scene) if t >= begins else picture
        if number == closed_at:
            crowd.apply((CloseExit("gate"),))
        crowd.advance(INTERVAL)


@pytest.mark.parametrize("seed", range(4))
def test_a_zone_over_its_threshold_is_never_shown_as_clear_for_10_s(
    driven, crowds, yolo, tmp_path, seed
):
    random, truth = np.random.default_rng(seed), {}
    site = yard(random, video := tmp_path / "yard.mp4")
    closed_at = random.integers(6, 12) if random.random() < 0.4 else None
    pictures = film(site, crowds, random, closed_at, truth)
    pets.write_video(video, pictures, fps=Fraction(5, 6), crf=23, keyframes=2)
    feed = open_feed(site, "pole", detector=lambda: yolo, notify=print, speed=1e6)
    loop, shown = driven(site), []
    for number, view in enumerate(feed.views(threading.Event())):
        loop.show(view)
        if number == closed_at:
            plan = encode_plan([CloseExit("gate")])
            loop.intervention.Record(pb.PlanRequest(site="yard", plan=plan, by="Control"))
        snapshot = Snapshot(site)
        for kind in (pb.Tracks, pb.Outlook):
            snapshot = snapshot.after(loop.node.journal.last(kind, "yard"), 0)
        verdict = judge(snapshot, 0)
        is_clear = "clear" in (verdict.level, verdict.zones[0].level)
        shown.append((truth[round(view.t, 1)] >= THRESHOLD, is_clear))

    def longest(state):
        return INTERVAL * max(
            (len(list(run)) for is_it, run in groupby(map(state, shown)) if is_it), default=0
        )

    assert longest(all) <= 10
    assert longest(lambda pair: pair[0]) > 12, "the crowd was over the threshold for long enough"
    assert any(is_clear for _, is_clear in shown), "and the twin can say that all is clear"
