"""Sites with levels and ways in headless Chromium."""

import re

import cv2
import numpy as np
import pytest

from crowdtwin.crowd.plan import (
    CloseWay,
    HoldAt,
    PostGuide,
    RunEscalator,
    Send,
    SetLanes,
    SetOneWay,
    StopEscalator,
)
from crowdtwin.site.site import Site
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin_services.console.grpc_calls import parsed
from crowdtwin_services.console.state import feed_parts
from crowdtwin_services.console.state.regions import Regions
from crowdtwin_services.intervention import service as intervention
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import decode_plan, encode_plan
from tests.services.console import messages
from tests.services.console.screens import SCREENS, accept, assert_in_view, banner
from tests.services.console.test_setup_page import click, download
from tests.services.console.venues import (
    HOSTILE,
    METRO,
    foyer,
    metro,
    outlook,
    recorded,
    tower,
    tracks,
)
from tests.two_levels import mall

expect = pytest.importorskip("playwright.sync_api").expect

PHONE = {"width": 390, "height": 800}

NOTE_LABELS = """
const fillText = CanvasRenderingContext2D.prototype.fillText;
CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
  this.canvas.dataset.labels += `|${text}|`;
  fillText.call(this, text, ...place);
};
const clearRect = CanvasRenderingContext2D.prototype.clearRect;
CanvasRenderingContext2D.prototype.clearRect = function (...box) {
  this.canvas.dataset.labels = "";
  clearRect.call(this, ...box);
};
"""


def tile(page, name):
    return page.locator(".tile", has=page.get_by_text(name, exact=True))


def open_floor(page, level, site="metro"):
    return page.get_by_label(f"The floor of {site}: {level}", exact=True).locator(
        "xpath=self::*[not(ancestor::label)]"
    )


def expect_labels(floor, *texts):
    labelled = floor.locator("canvas[data-labels*='|']")
    for text in texts:
        expect(labelled).to_have_attribute("data-labels", re.compile(re.escape(f"|{text}|")))


def test_the_level_that_warns_opens_but_not_over_a_pick(open_room, clocked_page):
    room, page = open_room([metro]), clocked_page
    people = {"hall": [(60, 5), (61, 5)], "platform": [(5, 5)]}
    room.publish(tracks(people=people, blind=["gallery"]), outlook())
    page.goto(f"{room.url}/#/live?site=metro")
    expect(page.locator(".tile")).to_have_text(
        [re.compile(text) for text in ("Gallery +No data", "Hall 2 people All clear", "Platform 1")]
    )
    expect(open_floor(page, "hall")).to_be_visible()
    chart = page.get_by_label("Density of queue")
    expect(chart).to_have_count(0)
    page.get_by_role("button", name="Queue", exact=True).press("Enter")
    expect(chart).to_be_visible()
    page.clock.fast_forward(31_000)

    room.publish(outlook(t=11, warns={"foot": 40}))
    expect(open_floor(page, "platform")).to_be_visible()
    expect(banner(page, "metro")).to_contain_text("Foot (Platform) may reach")

    tile(page, "Gallery").click()
    room.publish(tracks(t=12, zones={"queue": 4}))
    expect(tile(page, "Hall")).to_contain_text("Over threshold")
    expect(open_floor(page, "gallery")).to_be_visible()
    expect(page.get_by_role("article", name="queue")).to_contain_text("Hall · ")
    page.clock.fast_forward(31_000)
    expect(open_floor(page, "hall")).to_be_visible()

    page.get_by_label("Follow warnings").uncheck()
    page.clock.fast_forward(31_000)
    room.publish(tracks(t=13, zones={"rail": 4}))
    expect(tile(page, "Gallery")).to_contain_text("Over threshold")
    expect(open_floor(page, "hall")).to_be_visible()

    room.close()
    expect(page.locator(".tile")).to_contain_text(["No data"] * 3)


def test_ten_levels_with_hostile_names_fit_each_screen_and_work_by_keyboard(open_room, page):
    site = tower()
    room = open_room([site])
    room.publish(tracks(site, zones={"z1": 4}), outlook(site), messages.advice(site=site))
    page.goto(f"{room.url}/#/live?site=tower")
    tiles = page.get_by_role("radiogroup", name="Levels of tower")
    for screen in SCREENS.values():
        page.set_viewport_size(screen)
        shown = banner(page, "tower"), open_floor(page, "__proto__", "tower"), accept(page)
        assert_in_view(tiles, *shown)
        assert tiles.evaluate("tiles => tiles.scrollHeight <= tiles.clientHeight")
    page.set_viewport_size(PHONE)
    page.get_by_role("radio", checked=True).focus()
    for name in (*HOSTILE[2:], HOSTILE[0]):
        page.keyboard.press("ArrowUp")
        expect(page.locator(".storeys > .plot .surface")).to_have_attribute(
            "aria-label", f"The floor of tower: {name}"
        )
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    expect(page.get_by_role("region", name="Ways").get_by_role("listitem")).to_have_count(6)
    expect(page.locator("#page").locator("img, b")).to_have_count(0)


def test_ways_are_drawn_as_set_and_staff_record_their_changes(open_room, page):
    room = open_room([metro, foyer], services=[intervention.attach])
    plan = encode_plan((SetLanes("barrier", 6, free=True), Send("foot", "street", 0.5)))
    room.publish(tracks(people={"up": [(33, 6.5), (36, 6.5)]}, zones={"queue": 4}), outlook())
    room.publish(messages.advice(site=metro, plan=plan), recorded("a", 9, HoldAt("west", 60)))
    room.publish(tracks(foyer, 101), outlook(foyer, 101))
    page.add_init_script(NOTE_LABELS)
    page.goto(f"{room.url}/#/live?site=metro")
    hall, ways = open_floor(page, "hall"), page.get_by_role("region", name="Ways")
    expect_labels(hall, "Up · 2 people", "West · 0 people · held")
    expect_labels(hall, "Barrier · 6 free", "Send about half to Street")
    expect(page.locator(".tile", has_text="Advice")).to_contain_text(["Hall", "Platform"])

    ways.get_by_role("button", name="Up: Record a change").press("Enter")
    page.get_by_role("button", name="Record as done").press("Enter")
    page.get_by_label("Your name").fill("Kim")
    page.keyboard.press("Enter")
    expect_labels(hall, "Up · 2 people · stopped")
    for way, change, (field, choice), words in [
        ("Up", "run_escalator", ("Running", "platform"), "running to Platform"),
        ("Shutter", "set_one_way", ("Direction", "east"), "one-way east"),
    ]:
        ways.get_by_role("button", name=f"{way}: Record a change").click()
        page.get_by_label("Change", exact=True).select_option(change)
        page.get_by_label(field).select_option(choice)
        page.get_by_role("button", name="Record as done").click()
        expect(ways.locator("li", has_text=words)).to_contain_text(f"{way} Changed")
    assert [decode_plan(done.plan) for done in room.history(pb.Execution, "metro")[1:]] == [
        (StopEscalator("up"),),
        (RunEscalator("up", "platform"),),
        (SetOneWay("shutter", "east"),),
    ]

    page.goto(f"{room.url}/#/live?site=foyer")
    expect_labels(page.get_by_label("The floor of foyer"), "Turnstiles", "Curtain · shut")
    expect(ways).to_contain_text("5 of 5 lanes, one-way east")
    expect(page.get_by_role("radiogroup")).to_have_count(0)


def test_a_zone_is_named_with_its_level_once():
    regions = Regions(with_door_zones(mall()))
    titles = [regions.zone_title(zone) for zone in ("cafe", "stairs", "stairs (deck)")]
    assert titles == ["Cafe (Deck)", "Stairs (Deck / Hall)", "Stairs (deck)"]


def test_a_what_if_sets_ways_and_places_guides_and_routes_on_the_open_level(open_room, page):
    room, asked = open_room([metro]), []
    room.publish(tracks(zones={"foot": 4}), outlook())
    future = feed_parts.outlook(outlook(warns={"rail": 30}), Regions(metro))
    answer = {"without": future, "planned": future, "open_exits": [], "saving": None}

    def simulate(route):
        asked.extend(decode_plan(parsed(route.request.post_data, pb.TryRequest()).plan))
        route.fulfill(json=answer | {"exposure": []})

    page.route("**/api/what-if", simulate)
    page.goto(f"{room.url}/#/what-if?site=metro")
    expect(page.get_by_text("With your plan · Platform")).to_be_visible()
    floor = page.get_by_label("With your plan", exact=True)
    for text in ("Start or reverse an escalator", "Hold before a way", "Post a guide"):
        page.get_by_role("button", name=text, exact=True).click()
    page.get_by_label("Those going").select_option("hall")
    floor.press("Enter")
    page.get_by_role("button", name="Send along a route").click()
    floor.press("Enter")
    page.get_by_role("button", name="Close or free gate lanes").click()
    expect(page.get_by_text("With your plan · Hall")).to_be_visible()
    page.get_by_label("Lanes in use").fill("4")
    page.get_by_label("Standing open").uncheck()
    floor.press("Enter")
    page.get_by_role("button", name="Close a way").click()
    page.get_by_label("Way", exact=True).last.select_option("shutter")
    page.get_by_role("button", name="Compare").click()

    expect(page.get_by_role("region", name="Floors")).to_contain_text("Rail (Gallery) peaks at")
    table = page.get_by_role("region", name="Both futures").get_by_role("table")
    expect(table).to_contain_text(re.compile(r"Queue \(Hall\).*Rail \(Gallery\)"))
    expect(table).not_to_contain_text("Foot")
    assert asked == [
        RunEscalator("up", "platform"),
        HoldAt("west", 60, "hall"),
        PostGuide("guide 1", pytest.approx((20, 6), abs=0.01), "street", level="platform"),
        Send("foot", "street", 0.5, via=(pytest.approx((50, 6), abs=0.01),), level="hall"),
        SetLanes("barrier", 4),
        CloseWay("shutter"),
    ]


def test_the_overview_and_the_history_go_by_level(open_room, page):
    room, outcome = open_room([metro]), messages.outcome("a")
    outcome.header.site, outcome.zones[0].zone = "metro", "rail"
    room.publish(tracks(zones={"foot": 4}), outlook(), recorded("a", 9, CloseWay("up")), outcome)
    page.goto(room.url)
    assert_in_view(
        banner(page, "metro"), open_floor(page, "platform"), page.get_by_role("radiogroup")
    )
    expect(page.locator(".zone-list li").first).to_contain_text("Foot (Platform)")
    page.goto(f"{room.url}/#/history?site=metro")
    expect(page.locator(".decisions")).to_contain_text("Its zones are on other levels.")
    page.get_by_label("Charts of level").select_option("gallery")
    expect(page.locator(".decisions h3")).to_have_text("Rail (Gallery)")


def test_set_up_calibrates_a_camera_on_its_level_and_loses_nothing(open_room, page, tmp_path):
    page.goto(f"{open_room([metro]).url}/#/set-up")
    page.get_by_label("Start again from").select_option("metro")
    expect(page.get_by_text("To add one, edit the file's text")).to_be_visible()
    page.get_by_role("button", name="Add a camera").click()
    page.get_by_label("Source").fill("0")
    page.get_by_label("Camera's level").select_option("gallery")
    cv2.imwrite(str(tmp_path / "frame.png"), np.zeros((480, 480, 3), np.uint8))
    page.get_by_label("Open a frame").set_input_files(tmp_path / "frame.png")
    expect(page.get_by_label("The camera's picture")).to_be_visible()

    def click_floor(spot):
        click(page, "The floor to draw on", spot, (12, 12), margin=30, up=-1)

    for x, y in [(1, 1), (11, 2), (10, 11), (2, 10), (5, 6)]:
        click(page, "The camera's picture", (40 * x, 480 - 40 * y), (480, 480), margin=0, up=1)
        click_floor((x, y))
    expect(page.get_by_text("The points agree to 0.0")).to_be_visible()
    page.get_by_role("button", name="Draw a zone").click()
    click_floor((6, 6))
    click_floor((9, 9))
    page.get_by_role("button", name="Finish").click()

    site, written = download(page), Site.from_text(METRO)
    camera, zone = site.cameras["camera 1"], site.zones["zone 1"]
    assert (camera.level, zone.level) == ("gallery", "gallery")
    assert camera.fit().calibration.to_floor([240, 240])[0] == pytest.approx([46, 6], abs=0.15)
    assert zone.area.bounds == pytest.approx((46, 6, 49, 9), abs=0.11)
    changed = {"cameras", "zones", "advice"}
    assert site.model_dump(exclude=changed) == written.model_dump(exclude=changed)
    assert written.zones.items() <= site.zones.items()
