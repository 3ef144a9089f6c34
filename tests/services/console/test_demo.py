"""`crowdtwin demo` at a terminal, with a visitor."""

import os
import pty
import re
import subprocess
import sys
import time

from playwright.sync_api import expect

from tests.services.console.screens import accept

PATIENCE = {"timeout": 240_000}


def test_the_demo_waits_for_accept_and_shows_what_would_have_happened(page):
    command = [
        sys.executable,
        "-m",
        "crowdtwin_services",
        "demo",
        "station",
        "--port=0",
        "--speed=8",
    ]
    keyboard, terminal = pty.openpty()
    streams = {"stdin": terminal, "stdout": terminal, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        command, text=True, env=os.environ | {"BROWSER": "true"}, **streams
    ) as demo:
        try:
            url = next(filter(None, (re.search(r"Console: (\S+)", line) for line in demo.stderr)))[
                1
            ]
            assert any("waits in its rush" in line for line in demo.stderr)
            page.goto(url)
            expect(page.get_by_text("The drill waits for you")).to_be_visible(**PATIENCE)
            time.sleep(6)  # At this speed, advice that did not wait would have expired.
            accept(page).click()
            page.get_by_label("Your name").fill("Kim")
            page.get_by_role("button", name="Continue").click()
            expect(page.get_by_text("You accepted")).to_be_visible(**PATIENCE)
            sides = page.request.get(f"{url}/api/demo/courses").json()["sides"]
            happened, otherwise = (side["densities"] for side in sides)
            assert happened[0] == otherwise[0] and sum(happened) < sum(otherwise)
            page.get_by_role("button", name="Play again").click()
            expect(page.get_by_text("The drill waits for you")).to_be_visible(**PATIENCE)
        finally:
            demo.kill()
            os.close(keyboard)
            os.close(terminal)
