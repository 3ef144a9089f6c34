import shutil
from contextlib import ExitStack

import pytest

from tests.services.console.room import Room


@pytest.fixture
def open_room(tmp_path):
    """Opens a console on the test's data folder. A second one needs the first to be closed."""
    with ExitStack() as closing:

        def open_(*arguments, **settings):
            room = Room(tmp_path / "data", *arguments, **settings)
            closing.callback(room.close)
            return room

        yield open_


@pytest.fixture
def room(open_room):
    return open_room()


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    playwright.expect.set_options(timeout=30_000)
    with playwright.sync_playwright() as driver:
        # No name resolves, so the browser can reach nothing but the test's own server.
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        yield driver.chromium.launch(executable_path=program, args=[*flags, "--disable-gpu"])


@pytest.fixture
def page(browser):
    """A tab. A script error or a breach of the Content-Security-Policy fails the test."""
    faults = []
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        tab = context.new_page()
        tab.on("pageerror", lambda error: faults.append(error.stack))
        tab.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
        yield tab
    assert faults == []
