"""The pages in headless Chromium, against messages that the tests publish."""

import re
import threading

import pytest
import shapely

from crowdtwin.site.site import Site
from crowdtwin_services.console.routes import feed
from crowdtwin_services.console.state import feed_parts
from crowdtwin_services.console.state.regions import Regions
from crowdtwin_services.console.state.summary import summarise
from crowdtwin_services.wire import pb
from scenarios.waiting import wait_for
from tests.services.console import messages
from tests.services.console.messages import advice, execution, outlook, square, tracks
from tests.services.console.room import TOKENS, VIEWER
from tests.services.console.screens import (
    accept,
    assert_in_view,
    banner,
    floor,
    futures,
    on_every_site_and_screen,
)

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = on_every_site_and_screen

PIXEL = """([layer, x, y]) => {
  const canvas = document.querySelectorAll(".floor canvas")[layer];
  const scale = Math.min((canvas.width - 60) / 30, (canvas.height - 60) / 20);
  const [column, row] = [canvas.width / 2 + (x - 15) * scale, canvas.height / 2 - (y - 10) * scale];
  return [...canvas.getContext("2d").getImageData(column, row, 1, 1).data];
}"""
"""The colour of one of the hall's canvases at a spot in metres."""


def test_banner_floor_and_accept_stay_in_view_however_much_is_said(room, page, monkeypatch):
    alarm = {
        "level": "no-exit",
        "headline": "214 people have no open exit. Gates is at least 4.6 people/m²; its threshold "
        "is 3. Also at risk: Shops, North stairs and Ticket hall.",
        "notes": [f"Camera {n} is blind: its picture is too dark to use." for n in range(20)],
    }

    def summarise_with_alarm(snapshot, *arguments):
        return summarise(snapshot, *arguments) | (alarm if snapshot.site.name == "hall" else {})

    monkeypatch.setattr(feed, "summarise", summarise_with_alarm)
    room.publish(tracks(), tracks(square, zones={"steps": 3.5}))
    page.goto(f"{room.url}/#/live?site=hall")
    expect(banner(page)).to_contain_text(re.compile("No open exit214 people.*Camera 19 is blind"))
    expect(page.get_by_role("link", name="square Over threshold")).to_be_visible()
    expect(page).to_have_title("No open exit · crowdtwin")
    assert_in_view(banner(page), floor(page))

    # Advice must arrive in view although the operator has scrolled down the side column.
    page.get_by_role("button", name="North: Record as opened").focus()
    instruction = "Open North. Hold West for 60 s. Send 40 % of Gates to North along the route."
    room.publish(advice(instruction=instruction, benefit="People spend less time. " * 12))
    assert_in_view(banner(page), floor(page), accept(page))
    page.get_by_role("link", name="What if").click()
    assert_in_view(banner(page), *futures(page), page.get_by_role("link", name="See the advice"))
    page.get_by_role("link", name="All sites").click()
    assert_in_view(banner(page, "square"), banner(page), floor(page), accept(page))


def test_all_sites_show_at_a_glance_and_each_says_what_kind_it_is(room, page, site_kind):
    room.publish(tracks(), outlook(warns={"gates": 24}), advice(accepts_itself=18))
    page.goto(room.url)
    hall = page.get_by_role("article", name="hall")
    expect(hall).to_contain_text(f"hall{site_kind.tag}")
    expect(hall).to_contain_text("WarningGates may reach 3 people/m² in 24 s.")
    expect(hall).to_contain_text("Doing nothing4.1With this2.3")
    expect(hall).to_contain_text(f"Accepts itself in 8 s{site_kind.clock} unless")
    expect(banner(page, "square")).to_contain_text("No data")
    expect(page).to_have_title("Warning · crowdtwin")
    assert_in_view(banner(page), floor(page), accept(page))
    assert_in_view(banner(page, "square"), floor(page, "square"))

    room.publish(tracks(t=4) if site_kind.is_live else tracks(t=11, last=True))
    room.publish(tracks(square), outlook(square))
    if site_kind.is_live:
        expect(hall).to_contain_text("The newest data is 6 s old.")
        expect(hall).to_contain_text("This advice rests on old data.")
        assert_in_view(banner(page), floor(page), accept(page))
    else:
        ended = "recording" if site_kind.source else "drill"
        expect(hall).to_contain_text(f"The {ended} has ended.")
        expect(hall.get_by_role("button")).to_have_count(0)
    expect(banner(page, "square")).to_contain_text("All clear")


def test_a_dozen_sites_fit_one_screen_and_advice_leads_to_its_card(open_room, page):
    sites = [messages.hall.model_copy(update={"name": f"hall {n}"}) for n in range(12)]
    room = open_room(sites)
    for site in sites[:10]:
        room.publish(tracks(site), outlook(site))
    room.publish(tracks(sites[11], zones={"north door": 3.5}), advice(site=sites[11]))
    page.goto(room.url)
    expect(page.get_by_label("Sites by level")).to_have_text(
        "Over threshold 1No data 1All clear 10"
    )
    assert_in_view(banner(page, "hall 11"))
    zones = page.get_by_role("article", name="hall 11").locator(".zone-list li")
    expect(zones).to_contain_text(["North door", "Gates", "2 more"])
    page.get_by_role("article", name="hall 11").get_by_text("Advice ›").click()
    assert_in_view(banner(page, "hall 11"), floor(page, "hall 11"), accept(page))


def test_a_what_if_says_when_an_execution_has_overtaken_it(room, page, site_kind):
    future = feed_parts.outlook(site_kind.message(outlook(t=10)), Regions(messages.hall))
    answer = {"without": future, "planned": future, "open_exits": ["east"], "saving": None}
    answer["exposure"] = []
    room.publish(tracks(), outlook())
    page.goto(f"{room.url}/#/what-if?site=hall")
    page.route("**/api/what-if", lambda route: route.fulfill(json=answer))
    page.get_by_role("button", name="Close an exit").click()
    page.get_by_role("button", name="Compare").click()
    expect(page.get_by_text("Shops peaks at 0.5 people/m² with your plan")).to_be_visible()
    expect(page.locator(".problem")).to_have_count(0)
    room.publish(execution(t=12), tracks(t=12))
    expect(page.locator(".problem")).to_contain_text("executed since they began: Open North.")
    assert_in_view(banner(page), *futures(page))


def test_the_floor_shows_people_now_and_the_outlook_on_the_slider(room, page):
    now = tracks(xy=[(5, 15)], zones={"shops": None}, unseen=shapely.box(0, 0, 12, 7).wkb)
    room.publish(now, messages.forecast(now), outlook())
    page.goto(f"{room.url}/#/live?site=hall")
    expect(banner(page)).to_contain_text("No data for Shops. No camera shows 14 %")
    wait_for(lambda: page.evaluate(PIXEL, [1, 5, 15]) == [232, 237, 243, 255], what="a person")
    assert page.evaluate(PIXEL, [1, 5, 5])[3] == 0

    page.get_by_role("slider").press("End")
    expect(page.get_by_text("Not the present: the outlook for 60 s from now")).to_be_visible()
    wait_for(lambda: page.evaluate(PIXEL, [0, 20, 15]) == [252, 236, 130, 255], what="the map")
    assert page.evaluate(PIXEL, [0, 15, 10])[3] == 0, "the pillar is not floor"
    assert page.evaluate(PIXEL, [1, 5, 15])[3] == 0, "people belong to the present"
    assert_in_view(banner(page), floor(page), page.get_by_role("slider"))


def test_a_lost_connection_is_unmistakable_and_mends_itself(open_room, clocked_page):
    page, first = clocked_page, open_room()
    first.publish(tracks(), outlook(), advice())
    page.goto(f"{first.url}/#/live?site=hall")
    assert_in_view(banner(page), floor(page), accept(page))

    first.close()
    expect(page.locator("#lost")).to_contain_text("Connection lost.")
    expect(page.locator("body")).not_to_contain_text(re.compile("All clear|Accept"))
    expect(page).to_have_title("Connection lost · crowdtwin")
    assert_in_view(page.locator("#lost"), banner(page), floor(page))

    open_room(port=first.node.port).publish(tracks(t=12))
    page.clock.fast_forward(1000)
    expect(banner(page)).to_contain_text("All clear")
    expect(page.locator("#lost")).to_be_empty()


def test_a_server_that_falls_silent_counts_as_lost(room, clocked_page, monkeypatch, request):
    page, over = clocked_page, threading.Event()
    request.addfinalizer(over.set)
    room.publish(tracks(), outlook())
    page.goto(room.url)
    expect(banner(page)).to_contain_text("All clear")
    monkeypatch.setattr(feed, "summarise", lambda *given: over.wait() and summarise(*given))
    wait_for(lambda: page.clock.fast_forward(6000) or page.locator("#lost").inner_text())
    expect(banner(page)).to_contain_text("No data")
    assert_in_view(page.locator("#lost"), banner(page), floor(page))


def test_a_viewer_signs_in_and_is_offered_no_decision(open_room, page):
    room = open_room(access=TOKENS)
    room.publish(tracks(), outlook(), advice())
    page.goto(f"{room.url}/#/live?site=hall")
    page.get_by_label("Token").fill("not-the-right-token")
    page.keyboard.press("Enter")
    expect(page.get_by_text("This token is not known.")).to_be_visible()
    page.get_by_label("Token").fill(VIEWER)
    page.keyboard.press("Enter")
    expect(page.get_by_text("An operator decides.")).to_be_visible()
    expect(page.get_by_role("button", name=re.compile("Accept|Reject|Record"))).to_have_count(0)
    assert_in_view(banner(page), floor(page), page.get_by_text("An operator decides."))
    assert page.evaluate("document.cookie") == ""
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Token")).to_be_visible()


def test_advice_that_takes_anothers_place_ignores_clicks_for_a_moment(room, clocked_page):
    page = clocked_page
    room.publish(tracks(), advice())
    page.goto(room.url)
    expect(accept(page)).to_be_enabled()
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 3)
    room.publish(advice(state="WITHDRAWN"), advice("second", instruction="Hold West."))
    expect(page.get_by_text("Hold West.", exact=True)).to_be_visible()
    expect(accept(page)).to_be_disabled()
    page.clock.fast_forward(1000)
    page.clock.resume()
    expect(accept(page)).to_be_enabled()
    assert_in_view(banner(page), floor(page), accept(page))


def test_a_route_is_sketched_by_keyboard_and_an_absent_simulator_is_named(room, page):
    page.goto(f"{room.url}/#/what-if?site=hall")
    page.get_by_role("button", name="Send along a route").click()
    assert_in_view(banner(page), *futures(page))
    page.get_by_label("Share, %").fill("40")
    page.get_by_label("With your plan").press("Enter")
    with page.expect_request("**/api/what-if") as asked:
        page.get_by_role("button", name="Compare").click()
    send = {"zone": "gates", "exit": "east", "share": 0.4, "seconds": 120}
    actions = asked.value.post_data_json["plan"]["actions"]
    assert actions == [{"send": send | {"via": [{"x": 15, "y": 10}]}}]
    expect(page.get_by_text("The simulation service did not answer.")).to_be_visible()


def test_the_history_shows_decisions_outcomes_and_model_versions(room, page):
    room.publish(tracks(), advice(), execution(), messages.outcome())
    room.publish(advice("second", 80, state="WITHDRAWN", reason="A camera went down."))
    room.publish(*(messages.model_version(n, promoted=n == 1) for n in (1, 2)))
    page.goto(f"{room.url}/#/history?site=hall")
    expect(page.locator(".decisions > li")).to_contain_text(
        [re.compile("Withdrawn.*A camera went down"), re.compile("Accepted by Kim.*off by 0.25")]
    )
    expect(page.locator("tbody tr")).to_contain_text(
        [
            re.compile("^2 .*rejected"),
            re.compile("^1 In use.*0.500 → 0.400.*candidate 1"),
            "shipped",
        ]
    )
    assert_in_view(banner(page))


def test_a_camera_says_when_it_is_down_or_misses_people(room, page, site_kind):
    room.publish(tracks(), advice())
    page.goto(f"{room.url}/#/live?site=hall")
    assert_in_view(banner(page), floor(page), accept(page))
    if not site_kind.has_pictures:
        expect(page.get_by_role("region", name="Camera")).to_have_count(0)
        return
    expect(page.get_by_role("img", name="Camera preview")).to_be_visible()
    room.camera.problem = "no frame has come for 5 s."
    expect(page.get_by_text("No frame has come for 5 s.")).to_be_visible()
    expect(page.get_by_role("img", name="Camera preview")).to_be_hidden()
    assert_in_view(banner(page), floor(page), accept(page))

    room.camera.problem, reason = "", "People are <b>too small</b> to find."
    status = {"camera": "mast", "up": True, "problem": "", "lower_bound": reason}
    page.route("**/api/cameras?*", lambda route: route.fulfill(json={"cameras": [status]}))
    expect(page.get_by_role("region", name="Camera")).to_contain_text(f"Lower bound {reason}")
    expect(page.get_by_role("img", name="Camera preview")).to_be_visible()


def test_names_stay_text_and_every_page_fits_the_screens_width(open_room, page, screen):
    name, area = "<img src=x onerror=alert(1)>/#?&\"'", {"area": [(0, 0), (2, 0), (2, 2), (0, 2)]}
    areas = {name: area, "__proto__": area}
    # Not validated as a whole, so that this holds whatever names the site file comes to allow.
    site = Site(floor=square.floor, exits=areas, zones=areas).model_copy(update={"name": name})
    room = open_room([site])
    offer = advice(site=site, instruction=name, plan=pb.Plan())
    room.publish(tracks(site), outlook(site, warns={name: 9}), offer)
    page.goto(room.url)
    deciding = [floor(page, name), accept(page)]
    shown = {
        "All sites": deciding,
        f"Open {name}": deciding,
        "What if": futures(page),
        "History": [],
    }
    for link, beside_banner in shown.items():
        page.get_by_role("link", name=link).click()
        assert_in_view(banner(page, name), *beside_banner)
        expect(page.locator(".headline")).to_contain_text(f"{name} may reach")
        assert page.locator("main img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]


def test_a_plan_in_force_can_be_ended_and_an_operators_plan_is_scored(room, page):
    done = execution(t=9)
    done.plan.CopyFrom(pb.Plan(actions=[pb.Action(send=pb.Send(exit="north"))]))
    room.publish(tracks(), outlook(), done)
    page.goto(f"{room.url}/#/live?site=hall")
    page.get_by_role("button", name="End:").click()
    expect(page.get_by_role("dialog")).to_contain_text("Stop redirecting people.")
    page.keyboard.press("Escape")
    score = pb.Score(instruction="Hold West.", fault="It lost.", in_words="5 % sooner. It lost.")
    room.publish(advice("second", proposals=[score]))
    expect(page.get_by_text("Your plan: Hold West. 5 % sooner. It lost.")).to_be_visible()


def test_an_early_warning_says_what_it_rests_on_and_both_horizons_are_drawn(room, page):
    message = outlook()
    message.long_ahead.extend([0, 450, 900])
    gates = next(zone for zone in message.zones if zone.zone == "gates")
    band = dict.fromkeys(("low", "median", "high"), (1, 4, 1))
    gates.long.CopyFrom(pb.LongOutlook(**band, warning=True, chance=0.9, seconds_to_threshold=420))
    gates.rests_on = "the 07:02 of timetable <east>, with 450 people reported"
    room.publish(tracks(), message)
    page.goto(f"{room.url}/#/live?site=hall")
    expect(banner(page)).to_contain_text(
        f"Gates may reach 3 people/m² in 7 min. This rests on {gates.rests_on}.Get staff ready."
    )
    zone = page.get_by_role("article", name="gates")
    expect(zone).to_contain_text("Threshold in 7 min")
    expect(zone.get_by_role("img", name=re.compile("Density of|Long outlook of"))).to_have_count(2)
    assert_in_view(banner(page), floor(page))
