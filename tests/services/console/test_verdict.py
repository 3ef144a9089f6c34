import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import Site
from crowdtwin_services.console.state.snapshot import KEPT, Snapshot
from crowdtwin_services.console.state.verdict import judge, offers
from crowdtwin_services.wire import pb
from tests.services.console.messages import HALL, advice, execution, outlook, square, tracks

hall = Site.from_text(HALL)
"""With its two drawn zones alone."""

NOW = 1.8e9
AT_LEAST = pb.Sight.SIGHT_AT_LEAST
CORNER = shapely.box(0, 15, 12, 20).wkb
FROZEN, DARK = (pb.CameraFault(camera="mast", fault=fault) for fault in ("frozen", "dark"))
WAVES = pb.Hazard(kind="stop_and_go", position=pb.Point(x=26, y=9))
PACKED = pb.DensityField(
    cells=[36, 8, 37, 8], people=[12, 12], velocity=[0, 0, 0, 0], variance=[3, 3]
)
WARNING = outlook(warns={"gates": 24})


def known(*messages, site=hall):
    snapshot = Snapshot(site)
    for message in messages:
        snapshot = snapshot.after(message, NOW)
    return snapshot


@pytest.mark.parametrize(
    ("messages", "level", "words"),
    [
        ([], "no-data", "Nothing has come"),
        ([outlook()], "no-data", "Nothing has come"),
        ([tracks(), outlook()], "clear", "within 2 min. Nothing to do."),
        ([tracks()], "partial", "there is no outlook"),
        ([tracks(t=60), outlook(t=10)], "partial", "there is no outlook"),
        ([tracks(run=2), outlook(run=1)], "partial", "there is no outlook"),
        ([tracks(zones={"shops": None}), outlook()], "partial", "Watch Shops by other means"),
        ([tracks(zones={"gates": (1, AT_LEAST)}), outlook()], "partial", "is a lower bound"),
        ([tracks(zones={"gates": None, "shops": None})], "no-data", "No zone is in view"),
        ([tracks(unseen=hall.floor.wkb), outlook()], "no-data", "No camera shows any"),
        ([tracks(unseen=shapely.box(0, 15, 12, 20).wkb), outlook()], "clear", "10 % of the floor"),
        (
            [tracks(unseen=hall.floor.wkb, faults=[FROZEN])],
            "no-data",
            "Mast: the picture is frozen",
        ),
        (
            [tracks(unseen=CORNER, faults=[FROZEN]), outlook()],
            "partial",
            "No data from camera Mast",
        ),
        ([tracks(undercounted=CORNER, faults=[DARK]), outlook()], "partial", "is too dark"),
        ([tracks(shut_in=1), outlook()], "no-exit", "1 person has no open exit. Open an exit"),
        ([tracks(shut_in=9, t=14), WARNING], "no-exit", "no open exit. Gates may reach"),
        ([tracks(t=14), WARNING], "warning", "Gates may reach 3 people/m² in 20 s."),
        ([tracks(), WARNING], "warning", "No advice so far"),
        ([tracks(), WARNING, advice()], "warning", "Accept or reject the advice: Open North."),
        ([tracks(t=20), WARNING, advice(), execution()], "warning", "Accepted 8 s ago"),
        ([tracks(), outlook(), advice(), execution()], "clear", "carried out: Open North."),
        ([tracks(), WARNING, execution(accepted=False)], "warning", "was rejected"),
        ([tracks(zones={"shops": 2.5}), WARNING], "over", "threshold is 2. Also at risk: Gates."),
        ([tracks(zones={"gates": (3.5, AT_LEAST)})], "over", "Gates is at least 3.5"),
        ([tracks(xy=[(18, 4)] * 20), outlook()], "warning", "A spot is at 6."),
        ([tracks(xy=[(27, 10)] * 20), outlook()], "warning", "A spot is at 6."),
        ([tracks(xy=[(27, 10)] * 10), outlook()], "clear", "Nothing to do."),
        ([tracks(xy=[(6, 4)] * 20), outlook()], "clear", "Nothing to do."),
        ([tracks(zones={"shops": None}, xy=[(1, 2, 3)])], "no-data", "Nothing has come"),
        ([tracks(field=PACKED), outlook()], "warning", "About 24 are counted by their heads"),
        ([tracks(field=pb.DensityField(cells=[1, 2]))], "no-data", "Nothing has come"),
        ([tracks(hazards=[WAVES]), outlook()], "warning", "(26, 9) moves in stop-and-go waves."),
        ([tracks(hazards=[pb.Hazard(kind="new")]), outlook()], "warning", "a sign of a crush"),
        ([tracks(hazards=[WAVES], zones={"gates": 5})], "over", "is 3. A dense crowd at (26, 9)"),
        ([tracks(), WARNING, tracks(last=True)], "ended", "The drill has ended."),
    ],
)
def test_the_verdict_says_what_is_known_and_what_to_do(messages, level, words):
    verdict = judge(known(*messages), NOW)
    assert verdict.level == level
    assert words in " ".join([verdict.headline, verdict.action, *verdict.notes])


@given(st.lists(st.none() | st.floats(0, 8), min_size=2, max_size=2), st.floats(0, 40))
def test_only_fresh_readings_below_every_threshold_are_clear(densities, age):
    zones = dict(zip(hall.zones, densities, strict=True))
    level = judge(known(tracks(zones=zones), outlook()), NOW + age).level
    below = all(d is not None and d < hall.zones[name].threshold for name, d in zones.items())
    assert (level == "clear") == (below and age <= 15)


def test_stale_data_shows_no_readings():
    verdict = judge(known(tracks(), outlook()), NOW + 200)
    assert (verdict.level, verdict.headline) == ("no-data", "The newest data is 3 min old.")
    assert [zone.density for zone in verdict.zones] == [None, None]


def test_live_tracks_that_arrive_late_are_stale_although_they_keep_coming():
    def level(t):
        messages = tracks(square, t, run=0), outlook(square, t, run=0)
        return judge(known(*messages, site=square), NOW).level

    assert (level(NOW - 1), level(NOW - 30)) == ("clear", "no-data")


def test_a_site_without_zones_is_never_clear():
    bare = hall.model_copy(update={"zones": {}})
    assert judge(known(tracks(bare), outlook(bare), site=bare), NOW).level == "partial"


@pytest.mark.parametrize(
    "later",
    [
        [advice(state="WITHDRAWN"), advice()],
        [execution()],
        [tracks(t=51)],
        [tracks(run=2)],
        [tracks(last=True)],
    ],
)
def test_advice_that_is_settled_or_overtaken_is_not_on_offer(later):
    assert len(offers(known(tracks(), advice()))) == 1
    assert offers(known(tracks(), advice(), *later)) == []


def test_charts_take_each_step_once_and_start_anew_with_a_run():
    steps = [tracks(t=t) for t in (1, 2, 3, 2, 3, 4)]
    assert [step.t for step in known(*steps).observed] == [1, 2, 3, 4]
    assert [step.t for step in known(*steps, tracks(t=9, run=2)).observed] == [9]


def test_memory_stays_flat():
    snapshot = known(*(m for t in range(600) for m in (tracks(t=t), advice(str(t), t))))
    assert len(snapshot.observed) < 150
    assert len(snapshot.past.advice) == KEPT
