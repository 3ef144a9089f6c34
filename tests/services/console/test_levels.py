"""What the console's server says of sites with levels and ways."""

import base64
import json

import numpy as np
import pytest
import shapely

from crowdtwin.crowd.plan import CloseWay, HoldAt, OpenExit, RunEscalator, SetLanes, StopEscalator
from crowdtwin.site.site import Site
from crowdtwin_services.console.routes.layout import layout
from crowdtwin_services.console.routes.site_copy import site_copy
from crowdtwin_services.console.state import feed_parts
from crowdtwin_services.console.state.snapshot import KEPT, Snapshot
from crowdtwin_services.console.state.summary import summarise
from crowdtwin_services.wire import pb
from tests.services.console import messages
from tests.services.console.venues import (
    FOYER,
    METRO,
    foyer,
    in_plane,
    metro,
    outlook,
    recorded,
    tracks,
)

WRITTEN = Site.from_text(METRO)
FLOORS = {name: WRITTEN.floor_of(name) for name in ("platform", "hall", "gallery", "west", "up")}


def known(*news, site=metro):
    snapshot = Snapshot(site)
    for message in news:
        snapshot = snapshot.after(message, 0)
    return snapshot


def states(summary):
    return {level["name"]: level["state"] for level in summary["levels"]}


def ways(*news, site=metro):
    return {way["name"]: way for way in summarise(known(*news, site=site), 0)["ways"]}


def by_region(part):
    return {region["level"]: region for region in part["regions"]}


def unpack(text, kind):
    return np.frombuffer(base64.b64decode(text), kind)


def densest(maps):
    """The middle of the densest cell of the last map."""
    last = unpack(maps["density"], "u1").reshape(-1, maps["rows"], maps["columns"])[-1]
    row, column = np.unravel_index(last.argmax(), last.shape)
    return np.array([maps["x"], maps["y"]]) + maps["cell"] * (np.array([column, row]) + 0.5)


@pytest.mark.parametrize("seed", range(5))
def test_people_forecasts_and_maps_come_back_on_their_own_level_and_spot(seed):
    rng = np.random.default_rng(seed)
    spots = {
        name: rng.uniform(*np.reshape(floor.buffer(-0.3).bounds, (2, 2)))
        for name, floor in FLOORS.items()
    }
    step = tracks(people=spots)
    snapshot = known(step, messages.forecast(step))
    corner = layout(metro)["bounds"][:2]
    people, paths = by_region(feed_parts.people(snapshot)), by_region(feed_parts.forecast(snapshot))
    ahead = by_region(feed_parts.outlook(outlook(dense=spots), snapshot.regions)["maps"])
    assert set(people) == set(paths) == set(ahead) == set(FLOORS)
    for name, spot in spots.items():
        assert unpack(people[name]["xy"], "<f4") + corner == pytest.approx(spot, abs=1e-4)
        path = unpack(paths[name]["xy"], "<f4").reshape(-1, 2) + corner
        assert path[[0, -1]] == pytest.approx(spot + np.array([[0, 0], [4.4, 0]]), abs=1e-4)
        assert densest(people[name]["map"]) == pytest.approx(spot, abs=1.5)
        assert densest(ahead[name]) == pytest.approx(spot, abs=0.5)


def test_the_layout_has_every_shape_where_the_site_file_puts_it():
    shapes = layout(metro)
    assert shapes["bounds"] == pytest.approx([0, 0, 70, 12], abs=1e-3)
    assert [level["name"] for level in shapes["levels"]] == ["gallery", "hall", "platform"]
    for key in ("exits", "entrances", "zones"):
        drawn = {part["name"]: part for part in shapes[key]}
        for name, part in getattr(WRITTEN, key).items():
            assert drawn[name]["level"] == part.level
            assert shapely.Polygon(*drawn[name]["rings"]).equals(part.area)
    up = next(way for way in shapes["ways"] if way["name"] == "up")
    assert (up["towards"], [end["middle"] for end in up["seams"]]) == (
        ("hall", "platform"),
        [[30, 6.5], [40, 6.5]],
    )


def test_a_site_without_levels_or_ways_says_nothing_of_them():
    snapshot = known(messages.tracks(), site=messages.hall)
    said = layout(messages.hall) | summarise(snapshot, 0) | feed_parts.people(snapshot)
    assert not {"levels", "ways", "regions"} & set(said)
    assert set(layout(messages.hall)["zones"][0]) == {"name", "rings", "middle", "threshold"}


def test_a_level_that_no_camera_shows_has_no_data_and_forbids_an_all_clear():
    bare = metro.model_copy(update={"zones": {n: metro.zones[n] for n in ("foot", "queue")}})
    people = {"hall": [(60, 5), (61, 5)], "west": [(35, 2)]}
    snapshot = known(tracks(bare, people=people, blind=["gallery", "up"]), outlook(bare), site=bare)
    summary = summarise(snapshot, 0)
    assert (summary["level"], summary["action"]) == ("partial", "Watch Gallery by other means.")
    assert [(each["name"], each["state"], each["people"]) for each in summary["levels"]] == [
        ("hall", "clear", 2),
        ("platform", "clear", 0),
        ("gallery", "no-data", None),
    ]
    assert {way["name"]: way["people"] for way in summary["ways"][:2]} == {"west": 1, "up": None}
    [unseen] = by_region(feed_parts.people(snapshot))["gallery"]["unseen"]
    assert shapely.Polygon(unseen).bounds == pytest.approx((40, 0, 52, 12), abs=1e-3)


def test_old_data_leaves_no_level_calm_and_no_way_known():
    snapshot = known(tracks(), outlook())
    assert set(states(summarise(snapshot, 0)).values()) == {"clear"}
    late = summarise(snapshot, 60)
    assert (set(states(late).values()), late["ways"]) == ({"no-data"}, [])


def test_the_verdict_names_levels_and_stairs_warn_on_both_of_theirs():
    summary = summarise(known(tracks(zones={"flight": 3.5}), outlook(warns={"rail": 20})), 0)
    assert summary["headline"] == (
        "Flight (Platform / Hall) is at 3.5 people/m²; its threshold is 3. "
        "Also at risk: Rail (Gallery)."
    )
    assert list(states(summary).items()) == [
        ("platform", "over"),
        ("hall", "over"),
        ("gallery", "warning"),
    ]


def test_a_hazard_and_each_dense_spot_warn_on_their_own_level_only():
    [(x, y)] = in_plane(metro, {"hall": (60, 5)})
    hazard = pb.Hazard(kind="turbulence", position=pb.Point(x=x, y=y))
    summary = summarise(known(tracks(hazards=[hazard]), outlook()), 0)
    assert summary["headline"] == "A dense crowd at (60, 5) on Hall is being pushed to and fro."
    assert states(summary) == {"hall": "warning", "platform": "clear", "gallery": "clear"}

    knot = np.random.default_rng(0).uniform(-0.8, 0.8, (40, 2))
    people = {"platform": knot + np.array([10, 8]), "gallery": knot[:30] + np.array([49, 6])}
    summary = summarise(known(tracks(people=people), outlook()), 0)
    assert summary["headline"].startswith("A spot on Platform is at")
    assert summary["headline"].endswith("There are others on Gallery.")
    assert states(summary) == {"hall": "clear", "platform": "warning", "gallery": "warning"}


def test_a_setting_outlasts_the_history_and_a_hold_runs_out():
    first = recorded("first", 1, StopEscalator("up"), SetLanes("barrier", 2, free=True))
    filler = [recorded(str(i), 2, OpenExit("street")) for i in range(KEPT)]
    news = first, *filler, recorded("hold", 5, HoldAt("west", 30, "hall"))
    now = ways(*news, tracks(t=10))
    assert [name for name, way in now.items() if way["unusual"]] == ["west", "up", "barrier"]
    assert (now["up"]["running"], now["barrier"]["lanes"], now["barrier"]["free"]) == (0, 2, 1)
    assert now["west"]["held"] == {"towards": "hall", "seconds": 25}

    later = ways(*news, recorded("again", 36, RunEscalator("up", "hall")), first, tracks(t=35))
    assert [name for name, way in later.items() if way["unusual"]] == ["barrier"]


def test_what_was_rejected_or_done_in_another_run_sets_no_way():
    rejected, earlier = recorded("a", 1, CloseWay("west")), recorded("b", 1, CloseWay("up"))
    rejected.accepted, earlier.header.run = False, 7
    assert all(way["open"] for way in ways(rejected, earlier, tracks()).values())


def test_a_door_on_a_single_floor_follows_its_timetable():
    curtain = [ways(tracks(foyer, t), site=foyer)["curtain"] for t in (99, 101)]
    assert [(door["open"], door["unusual"]) for door in curtain] == [(True, False), (False, False)]


@pytest.mark.parametrize(("text", "site"), [(METRO, metro), (FOYER, foyer)], ids=["metro", "foyer"])
def test_the_copy_of_a_running_site_is_its_site_file(text, site):
    written, copy = Site.from_text(text), Site.from_text(json.dumps(site_copy(site)))
    copy = copy.model_copy(update={"advice": written.advice})
    assert copy.model_dump() == written.model_dump()
