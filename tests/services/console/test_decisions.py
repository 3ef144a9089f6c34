"""An operator in headless Chromium decides, against the real services.

The drill runs once, since only a drill makes its own crowd and it takes long to simulate.
"""

import re
from functools import partial

import pytest

from crowdtwin.site.site import Site
from crowdtwin_services.fusion import service as fusion
from crowdtwin_services.intervention import service as intervention
from crowdtwin_services.perception import service as perception
from crowdtwin_services.simulation import service as simulation
from crowdtwin_services.wire import pb
from scenarios.waiting import wait_for
from tests.services.console.messages import advice, hall, outlook, tracks
from tests.services.console.room import OPERATOR, TOKENS, VIEWER
from tests.services.console.screens import (
    SCREENS,
    accept,
    assert_in_view,
    banner,
    floor,
    on_every_site_and_screen,
)

expect = pytest.importorskip("playwright.sync_api").expect

JAM = """
name: hall
floor: [[0, 0], [12, 0], [12, 8], [0, 8]]
exits:
  east: {area: [[11.7, 3.7], [12, 3.7], [12, 4.3], [11.7, 4.3]]}
  north: {area: [[7, 7.5], [10, 7.5], [10, 8], [7, 8]], open: false}
entrances:
  west: {area: [[0, 1], [1, 1], [1, 7], [0, 7]]}
zones:
  gates: {area: [[9, 2], [12, 2], [12, 6], [9, 6]], threshold: 1.5}
crowd:
  - {area: [[2, 1], [11, 1], [11, 7], [2, 7]], count: 50, exit: east}
  - {entrance: west, rate: 3, stop: 600, exit: east}
advice: {accept: operator, horizon: 60, learn: false}
"""


def close_north_again_and_read_the_history(page):
    page.get_by_role("button", name="North: Record as closed").click()
    page.get_by_role("button", name="Record as done").click()
    expect(page.get_by_role("button", name="North: Record as opened")).to_be_visible()
    expect(page.get_by_role("region", name="Last decision")).to_contain_text("Recorded by Kim")
    page.get_by_role("link", name="History").click()
    expect(page.locator(".decisions > li")).to_contain_text(
        [re.compile("Recorded by Kim.*Close North"), re.compile("Accepted by Kim.*Open North")]
    )


def test_an_operator_compares_accepts_and_records_in_a_drill(open_room, page):
    drill = partial(perception.attach, playing=perception.Playing(detector=None, speed=2))
    services = [drill, fusion.attach, simulation.attach, intervention.attach]
    room = open_room([Site.from_text(JAM)], services=services)
    page.goto(f"{room.url}/#/what-if?site=hall")
    page.get_by_role("button", name="Open an exit").click()
    wait_for(lambda: room.history(pb.Advice), 300, "advice")
    page.get_by_role("button", name="Compare with doing nothing").click()
    expect(page.get_by_role("region", name="Floors")).to_contain_text(
        re.compile("Gates peaks at .* less time")
    )
    assert room.history(pb.Execution) == []

    page.get_by_role("button", name="Propose as advice").click()
    page.get_by_label("Your name").fill("Kim")
    page.keyboard.press("Enter")
    expect(page.locator("#toast")).to_contain_text("Now on offer: Open North.")
    proposed = room.history(pb.Advice)[-1]
    its_accept = accept(page.locator(f"[data-key='{proposed.id}']"))
    for screen in SCREENS.values():
        page.set_viewport_size(screen)
        assert_in_view(banner(page), floor(page), its_accept)
    its_accept.click()
    expect(page.get_by_role("region", name="Last decision")).to_contain_text("Accepted by Kim")
    [accepted] = room.history(pb.Execution)
    assert (accepted.id, accepted.accepted, accepted.by) == (proposed.id, True, "Kim")
    close_north_again_and_read_the_history(page)


@on_every_site_and_screen
def test_an_operator_gives_a_name_accepts_and_records(open_room, page):
    room = open_room([hall], services=[intervention.attach])
    room.publish(tracks(), outlook(), advice())
    page.goto(f"{room.url}/#/live?site=hall")
    assert_in_view(banner(page), floor(page), accept(page))
    accept(page).click()
    page.get_by_label("Your name").fill("Kim")
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name="Last decision")).to_contain_text("Accepted by Kim")
    assert [(e.id, e.accepted) for e in room.history(pb.Execution)] == [("first", True)]
    assert_in_view(banner(page), floor(page))
    room.publish(tracks(t=11))
    close_north_again_and_read_the_history(page)


@on_every_site_and_screen
def test_advice_is_rejected_by_keyboard_under_the_tokens_name(open_room, page):
    room = open_room([hall], services=[intervention.attach], access=TOKENS)
    room.publish(tracks(), advice())
    decision = {"site": "hall", "advice_id": "first", "accept": True, "by": "someone else"}
    room.http.post("/sign-in", content=VIEWER)
    assert room.http.post("/api/decide", json=decision).status_code == 403

    page.goto(room.url)
    page.get_by_label("Token").fill(OPERATOR)
    page.keyboard.press("Enter")
    assert_in_view(banner(page), floor(page), accept(page))
    accept(page).focus()
    room.publish(tracks(t=15))
    expect(page.get_by_text("Expires in 35 s")).to_be_visible()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#toast")).to_have_text("Rejected: Open North.")
    assert [(e.accepted, e.by) for e in room.history(pb.Execution)] == [(False, "Kim")]

    room.http.post("/sign-in", content=OPERATOR)
    late = room.http.post("/api/decide", json=decision)
    assert (late.status_code, late.json()["detail"]) == (
        409,
        "This advice was already rejected by Kim.",
    )
