"""Making a site file in headless Chromium."""

import cv2
import numpy as np
import pytest

from crowdtwin.site.site import Site
from crowdtwin.twin.door_zones import with_door_zones
from tests.services.console.messages import hall, tracks
from tests.services.console.screens import assert_in_view, on_every_site_and_screen

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = on_every_site_and_screen


@pytest.fixture
def sent(page):
    """The bodies of the page's requests."""
    bodies = []

    def note(request):
        bodies.append(request.post_data or "")

    page.on("request", note)
    yield bodies
    page.remove_listener("request", note)


def click(page, canvas, spot, size, *, margin, up):
    surface = page.get_by_label(canvas)
    box = surface.bounding_box()
    place = np.array([box["width"], box["height"]])
    scale = min((place - 2 * margin) / size)
    x, y = place / 2 + (spot - np.divide(size, 2)) * scale * (1, up)
    # Forced, which skips the wait for two still frames. It still lands on whatever is on top.
    surface.click(position={"x": x, "y": y}, force=True)


def click_floor(page, *spots):
    for spot in spots:
        click(page, "The floor to draw on", spot, (20, 10), margin=30, up=-1)


def download(page):
    with page.expect_download() as coming:
        page.get_by_role("button", name="Download").click()
    return Site.load(coming.value.path())


def test_a_site_is_drawn_matched_to_a_frame_and_downloaded(room, page, sent, tmp_path):
    room.publish(tracks())
    page.goto(f"{room.url}/#/set-up")
    assert_in_view(page.get_by_label("The floor to draw on"))
    page.get_by_label("Site name").fill("Gare du Nord")
    page.get_by_label("Width, m").fill("20")
    page.get_by_label("Depth, m").fill("10")
    for tool, corners in {"an exit": [(19, 4), (20, 6)], "an obstacle": [(9, 4), (11, 6)]}.items():
        page.get_by_role("button", name=f"Draw {tool}").click()
        click_floor(page, *corners)
        page.get_by_role("button", name="Finish").click()
    page.get_by_role("button", name="Draw a zone").press("Enter")
    page.get_by_label("The floor to draw on").focus()
    for key in ("Enter", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowUp", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    page.get_by_role("button", name="Finish").press("Enter")
    page.get_by_label("Name of zone 1").fill("no: 'quai' #1")

    page.get_by_role("button", name="Add a camera").click()
    expect(page.get_by_text("has no source")).to_be_visible()
    page.get_by_label("Source").fill("rtsp://viewer:p#ss@mast.invalid/1")
    cv2.imwrite(str(tmp_path / "frame.png"), np.zeros((400, 800, 3), np.uint8))
    page.get_by_label("Open a frame").set_input_files(tmp_path / "frame.png")
    expect(page.get_by_label("The camera's picture")).to_be_visible()
    for x, y in [(1, 1), (17, 3), (16, 9), (2, 9), (8, 6)]:
        click(page, "The camera's picture", (40 * x, 400 - 40 * y), (800, 400), margin=0, up=1)
        click_floor(page, (x, y))
    expect(page.get_by_text("The points agree to 0.0")).to_be_visible()

    site = download(page)
    assert (site.name, list(site.zones)) == ("Gare du Nord", ["no: 'quai' #1"])
    assert site.floor.area == pytest.approx(196, abs=0.5)
    assert site.exits["exit 1"].area.bounds == pytest.approx((19, 4, 20, 6), abs=0.11)
    camera = site.cameras["camera 1"]
    assert (camera.source.written, camera.size) == ("rtsp://viewer:p#ss@mast.invalid/1", (800, 400))
    assert camera.fit().calibration.to_floor([400, 200])[0] == pytest.approx([10, 5], abs=0.15)
    assert "mast.invalid" not in "".join(sent)


def test_a_running_site_is_copied_and_a_running_camera_gives_true_pixels(room, page, site_kind):
    room.publish(tracks())
    page.goto(f"{room.url}/#/set-up")
    assert_in_view(page.get_by_label("The floor to draw on"))
    page.get_by_label("Start again from").select_option("hall")
    expect(page.get_by_label("Site name")).to_have_value("hall")
    if site_kind.has_pictures:
        page.get_by_label("Source").fill("0")
    copy = download(page)
    running = room.node.sites["hall"]
    assert copy.floor.equals(hall.floor)
    assert list(copy.zones) == ["gates", "shops"] and with_door_zones(copy).zones == hall.zones
    assert (copy.exits, copy.crowd) == (hall.exits, running.crowd)
    assert [c.points for c in copy.cameras.values()] == [c.points for c in running.cameras.values()]

    page.get_by_label("Start again from").select_option("square")
    page.get_by_label("Source").fill("0")
    page.get_by_label("Picture from").select_option(label="square, mast")
    expect(page.get_by_label("The camera's picture")).to_be_visible()
    click(page, "The camera's picture", (600, 100), (800, 400), margin=0, up=1)
    click_floor(page, (15, 7.5))
    assert download(page).cameras["mast"].points[4].pixel == pytest.approx((600, 100), abs=3)


def test_nothing_is_typed_into_a_draft_that_a_copy_is_about_to_replace(room, page):
    held = []
    page.route("**/api/set-up/draft?*", lambda route: held.append(route))
    page.goto(f"{room.url}/#/set-up")
    name, chooser = page.get_by_label("Site name"), page.get_by_label("Start again from")
    expect(page.get_by_role("button", name="Download")).to_be_enabled()
    chooser.focus()
    for site in ("hall", "square"):
        with page.expect_request(f"**/api/set-up/draft?site={site}"):
            chooser.select_option(site)
        expect(page.get_by_text(f"Copying {site}…")).to_be_visible()
    expect(name).to_be_disabled()
    expect(page.get_by_role("button", name="Download")).to_be_disabled()
    assert_in_view(page.get_by_label("The floor to draw on"))

    earlier, later = held
    later.continue_()
    expect(name).to_have_value("square")
    name.fill("my square")
    with page.expect_request_finished(lambda request: request.url.endswith("site=hall")):
        earlier.continue_()
    page.get_by_label("Source").fill("0")
    assert download(page).name == "my square"

    with page.expect_request("**/api/set-up/draft?site=hall"):
        chooser.select_option("hall")
    expect(name).to_be_disabled()
    held[-1].abort()
    expect(page.get_by_text("The server did not answer.")).to_be_visible()
    assert download(page).name == "my square"
