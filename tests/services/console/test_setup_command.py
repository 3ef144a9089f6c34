"""`crowdtwin setup` as an installer uses it."""

import json
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import numpy as np
import pytest
import shapely
from PIL import Image
from playwright.sync_api import expect

from crowdtwin import Site
from crowdtwin_services.cli.commands.demo import RELEASED
from tests.services.console.test_setup_page import click

PLAZA = Site.load(RELEASED[0]).cameras["junction"].fit().calibration
UNDERGROUND = Path(__file__).parents[3] / "examples" / "underground.yaml"


@pytest.fixture
def set_up(tmp_path, yolo_weights):
    """Starts the command on a file, and returns its link."""

    def start(name):
        command = [sys.executable, "-m", "crowdtwin_services", "setup", name]
        process = stack.enter_context(
            subprocess.Popen(
                [*command, "--weights", yolo_weights],
                cwd=tmp_path,
                stderr=subprocess.PIPE,
                text=True,
            )
        )
        stack.callback(process.kill)
        return next(filter(None, (re.search(r"http\S+", line) for line in process.stderr)))[0]

    with ExitStack() as stack:
        yield start


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def save(page):
    press(page, "Save")
    expect(page.get_by_text("It is saved.")).to_be_visible()


def test_a_real_camera_is_calibrated_with_a_tape_and_checked_on_its_people(
    set_up, page, pets_video, tmp_path
):
    def click_picture(*pixels):
        for pixel in pixels:
            click(page, "The camera's picture", np.array(pixel), (768, 576), margin=0, up=1)

    def measure(*sides):
        for label, metres in zip(("1 to 2, m", "2 to 3, m"), sides, strict=True):
            page.get_by_label(label).fill(str(metres))
        press(page, "Calibrate")
        expect(page.get_by_text("Four points always fit")).to_be_visible()

    page.goto(set_up("new.yaml"))
    press(page, "Add a camera")
    page.get_by_label("Source").fill("missing.mp4")
    press(page, "Show its picture")
    expect(page.locator(".problem").first).to_contain_text("missing.mp4")
    page.get_by_label("Source").fill(str(pets_video))
    press(page, "Show its picture")
    press(page, "Measure a rectangle")
    click_picture(*PLAZA.to_pixels(np.array([(-16, -12), (-4, -12), (-4, -3), (-16, -3)], float)))
    measure(39.4, 29.5)  # The tape was read in feet.
    press(page, "Check the scale on people")
    expect(page.get_by_text(re.compile(r"metres seem 3\.\d+ times"))).to_be_visible(timeout=120_000)
    measure(12, 9)
    press(page, "Check the scale on people")
    expect(page.get_by_text(re.compile(r"1\.[678]\d m tall"))).to_be_visible(timeout=120_000)

    corners = [(300, 250), (500, 250), (520, 400), (280, 400)]
    for tool, pixels in [("Draw a zone", corners), ("Draw a mask", [(10, 10), (200, 100)])]:
        press(page, tool)
        click_picture(*pixels)
        press(page, "Finish")
    expect(page.get_by_label("Name of zone 1")).to_be_visible()
    save(page)
    site = Site.load(tmp_path / "new.yaml")
    [camera], [zone] = site.cameras.values(), site.zones.values()
    true = shapely.Polygon(PLAZA.to_floor(np.array(corners, float)))
    assert zone.area.area == pytest.approx(true.area, rel=0.05)
    assert site.floor.contains(zone.area) and site.floor.area < 2000
    assert camera.ignore[0].bounds == pytest.approx((10, 10, 200, 100), abs=2)


def test_a_plan_is_scaled_by_two_points_and_keeps_what_was_traced(
    set_up, page, tmp_path, open_room
):
    def click_floor(size, *spots):
        for spot in spots:
            click(page, "The floor to draw on", np.array(spot), size, margin=30, up=-1)

    (tmp_path / "elsewhere").mkdir()
    Image.new("RGB", (600, 300), "white").save(plan := tmp_path / "elsewhere" / "ground floor.pdf")
    page.goto(set_up("new.yaml"))
    page.locator("input[accept*=pdf]").set_input_files(plan)
    expect(page.get_by_text("Click two points of the plan")).to_be_visible()
    click_floor((30, 15), (5, 5), (20, 5))
    page.get_by_label("Distance, m").fill("30")
    press(page, "Scale the plan")
    width = page.get_by_label("The plan's width, m")
    expect(width).to_have_value(re.compile(r"^(59\.[6-9]|60)"))
    press(page, "Draw the outline")
    click_floor((60, 30), (6, 6), (54, 6), (30, 24))
    press(page, "Finish")
    width.fill("120")
    width.press("Tab")
    save(page)
    site = Site.load(tmp_path / "new.yaml")
    assert site.floor.bounds == pytest.approx((12, 12, 108, 48), abs=1)
    assert site.floor.area == pytest.approx(96 * 36 / 2, rel=0.03)
    assert site.underlay.file.read_bytes() == plan.read_bytes()

    with page.expect_response(re.compile("api/underlay")) as picture:
        page.goto(f"{open_room([site]).url}/#/live?site={site.name}")
    assert picture.value.headers["content-type"] == "image/png"


def test_a_corner_is_dragged_and_undone_and_no_draft_or_other_edit_is_lost(set_up, page, tmp_path):
    text = "# Ours.\nfloor: [[0, 0], [20, 0], [20, 10], [0, 10]]\nzones:\n  a:  # Narrow.\n"
    text += "    area: [[2, 2], [8, 2], [8, 8]]\n"
    (file := tmp_path / "hall.yaml").write_text(text)
    page.goto(set_up(file.name))
    box = page.get_by_label("The floor to draw on").bounding_box()
    scale = min((box["width"] - 60) / 20, (box["height"] - 60) / 10)

    def drag(*spots):
        for (x, y), then in zip(spots, (page.mouse.down, page.mouse.up), strict=True):
            x, y = box["width"] / 2 + (x - 10) * scale, box["height"] / 2 - (y - 5) * scale
            page.mouse.move(box["x"] + x, box["y"] + y, steps=3)
            then()

    drag((8, 8), (12, 9))
    drag((2, 2), (1, 5))
    press(page, "Undo")
    assert page.evaluate("!dispatchEvent(new Event('beforeunload', {cancelable: true}))")
    file.write_text(text + "# Someone else's.\n")
    press(page, "Save")
    press(page, "Overwrite it")
    expect(page.get_by_text("It is saved.")).to_be_visible()
    before, corner, after = re.fullmatch(r"(?s)(.*, )(\[.*?\])(\]\n)", file.read_text()).groups()
    assert json.loads(corner) == pytest.approx([12, 9], abs=0.1)
    assert before + "[8, 8]" + after == text


def test_a_site_with_levels_changes_in_one_line_and_a_stranger_gets_nothing(set_up, page, tmp_path):
    file = Path(shutil.copy(UNDERGROUND, tmp_path))
    link = set_up(file.name)
    with httpx.Client(base_url=link.partition("?")[0], trust_env=False) as stranger:
        assert stranger.get("api/set-up/file").status_code == 401
        assert stranger.post("api/set-up/picture", json={"source": "a.mp4"}).status_code == 401
    page.goto(link)
    page.get_by_label("Level", exact=True).select_option("platform")
    page.get_by_label("Warn at, /m²").first.fill("2.25")
    save(page)
    lines = zip(UNDERGROUND.read_text().splitlines(), file.read_text().splitlines(), strict=True)
    [changed] = [new for old, new in lines if new != old]
    assert "threshold: 2.25" in changed


def test_a_running_console_opens_no_address_and_no_file(room):
    for route in ("picture", "scale", "save", "plan"):
        assert room.http.post(f"/api/set-up/{route}", json={}).status_code in (404, 405)
