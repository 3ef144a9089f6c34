"""Alarms, the record, signs and languages in Chromium, with the real alarm service."""

import csv
import re
import time

import pytest
from playwright.sync_api import expect

from crowdtwin import Site
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin_services.alarms import service as alarms
from crowdtwin_services.console.state import alarm_list
from crowdtwin_services.runtime.net.access import Access
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.past_outlooks import past_outlook
from scenarios.waiting import wait_for
from tests.services.console.messages import HALL, advice, execution, outlook, square, tracks
from tests.services.console.screens import assert_in_view, banner

SIGNED = HALL + "signs: {middle: {position: [21, 12], looking: east}}\n"
hall = with_door_zones(Site.from_text(SIGNED))
SPY = """
window.tones = 0, window.told = [];
const { start } = OscillatorNode.prototype;
OscillatorNode.prototype.start = function (...given) { tones++; start.apply(this, given); };
window.Notification = class {
  static permission = "granted";
  constructor(heading) { told.push(heading); }
  close() { told.push("closed"); }
};
"""


@pytest.fixture(params=["drill", "live"])
def crowded(request, open_room):
    """A room in which one zone has been over its threshold for a few seconds."""
    site, run, start = (hall, 1, 10) if request.param == "drill" else (square, 0, time.time() - 4)
    room, zone = open_room([site], services=[alarms.attach]), next(iter(site.zones))
    warning = outlook(site, start, run=run, warns={zone: 30})
    room.publish(
        past_outlook(warning, room.node.journal.folding), advice(t=start, site=site, run=run)
    )
    room.publish(*(tracks(site, start + t, run=run, zones={zone: 4.5}) for t in range(4)))
    room.site = site.name
    wait_for(lambda: room.history(pb.Alarm, site.name))
    return room


def say_name(page):
    page.get_by_label("Your name").fill("Kim")
    page.get_by_role("button", name="Continue").click()


def test_an_alarm_sounds_and_notifies_until_it_is_acknowledged_by_name(crowded, page):
    page.add_init_script(SPY)
    page.goto(crowded.url)
    strip = page.locator("#alarms")
    expect(strip.get_by_role("alert")).to_contain_text("reached 4.5 people/m²")
    expect(strip.get_by_text("Drill", exact=True)).to_have_count(int(crowded.site == "hall"))
    page.locator(".brand").click()
    wait_for(lambda: page.evaluate("tones"), what="a sound")
    assert len([each for each in page.evaluate("told") if "Over threshold" in each]) == 1
    assert_in_view(strip, banner(page, crowded.site))
    strip.get_by_role("button", name="Acknowledge").click()
    say_name(page)
    expect(strip).to_contain_text("Acknowledged by Kim")
    assert "closed" in page.evaluate("told")
    assert crowded.history(pb.Alarm, crowded.site)[-1].by == "Kim"


def test_a_browser_that_blocks_sound_and_notifications_says_so(room, page, monkeypatch):
    monkeypatch.setattr(alarm_list, "UNWATCHED_SECONDS", 0.0)
    page.add_init_script(
        """Object.defineProperty(BaseAudioContext.prototype, "state", { get: () => "suspended" });
        Object.defineProperty(Notification, "permission", { get: () => "denied" });"""
    )
    page.goto(room.url)
    signs = "Sound is blocked", "Notifications are blocked", "No service is raising alarms."
    assert_in_view(*map(page.get_by_text, signs))


def test_the_record_lists_exports_plays_back_and_reports(crowded, page):
    hostile = "<b>=HYPERLINK()</b>"
    page.goto(f"{crowded.url}/#/alarms")
    page.get_by_role("button", name="Shelve…").first.click()
    page.get_by_label("Reason").fill(hostile)
    page.get_by_role("button", name="Shelve", exact=True).click()
    say_name(page)
    expect(page.get_by_role("region", name="Shelved")).to_contain_text(f"by Kim: {hostile}")

    page.goto(f"{crowded.url}/#/history?site={crowded.site}")
    page.get_by_role("button", name="Add a note").click()
    page.get_by_label("Note", exact=True).fill("=Police are on their way")
    page.get_by_role("button", name="Add to the record").click()
    events = page.locator(".events")
    for words in ("Alarm raised", "Advice offered", hostile, "=Police are on their way"):
        expect(events).to_contain_text(words)
    with page.expect_download() as table:
        page.get_by_role("link", name="Export CSV").click()
    rows = csv.DictReader(table.value.path().read_text("utf-8-sig").splitlines())
    assert [row["message"] for row in rows if row["kind"] == "note"] == [
        "'=Police are on their way"
    ]

    raised = events.get_by_role("row").filter(has_text="Alarm raised").last
    with page.expect_download(timeout=120_000) as report:
        raised.get_by_role("button", name="Incident report").click()
    text = report.value.path().read_text()
    assert "reached 4.5" in text and hostile not in text
    assert len(crowded.history(pb.Incident, crowded.site)) == 1

    raised.get_by_role("link", name="Play back").click()
    expect(page.get_by_text("Playback, not live")).to_be_visible()
    expect(banner(page, crowded.site)).to_contain_text("4.5")
    expect(page.get_by_text("Open North.", exact=True)).to_be_visible()
    expect(page.get_by_role("button", name="Accept")).to_have_count(0)


def test_the_console_speaks_chinese_and_says_who_translated_it(crowded, page):
    page.goto(f"{crowded.url}/#/live?site={crowded.site}")
    page.get_by_label("Language").select_option("zh")
    expect(page.locator("html")).to_have_attribute("lang", re.compile("zh"))
    expect(page.locator("#bar")).to_contain_text("模型")
    names = {"crowdtwin", "english", "hall", "square", "gates", "shops", "steps", "mast"}
    names |= {"north", "east", "west", "door", "csv", "middle", "fruin", "perception"}
    for address, shown in [
        ("live", "#page .verdict"),
        ("history", ".events"),
        ("alarms", "#page li"),
    ]:
        page.goto(f"{crowded.url}/#/{address}?site={crowded.site}")
        expect(page.locator(shown).first).to_contain_text("4.5")
        words = re.findall("[a-z]{3,}", page.locator("body").inner_text().lower())
        assert set(words) <= names


def test_a_sign_and_a_phone_show_a_drill_as_one_and_go_neutral_when_stale(open_room, page):
    token = "a-token-for-displays-only"
    tokens = {"CROWDTWIN_OPERATOR_TOKENS": "k" * 20, "CROWDTWIN_DISPLAY_TOKENS": token}
    room = open_room([hall], access=Access.from_environment("127.0.0.1", tokens))
    room.publish(tracks(hall, 13), execution())
    login = {"authorization": f"Bearer {token}"}
    for path in ("sites", "events?site=hall", "playback?site=hall&run=1&t=1", "../metrics"):
        assert room.http.get(f"/api/{path}", headers=login).status_code in (401, 403)
    assert room.http.post("/api/decide", json={}, headers=login).status_code in (401, 403)
    assert room.http.get("/api/display/stewards?site=hall").status_code == 401

    page.goto(f"{room.url}/steward?site=hall#token={token}")
    expect(page.get_by_role("region", name="North")).to_contain_text("Open North")
    assert token not in page.url
    assert_in_view(page.get_by_text("DRILL: this is not a real instruction"))
    page.goto(f"{room.url}/sign?site=hall&sign=middle")
    expect(page.locator("section")).to_have_attribute("data-turn", "270")
    for width, height in [(1920, 1080), (1080, 1920), (1280, 320)]:
        page.set_viewport_size({"width": width, "height": height})
        assert_in_view(page.get_by_text("North is open"), page.get_by_text("DRILL"))
    room.close()
    expect(page.locator("#page")).to_have_attribute("data-state", "stale")
    expect(page.locator("section")).to_have_count(0)
