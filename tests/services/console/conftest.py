import shutil
import time
from collections import defaultdict
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from crowdtwin_services.console.routes import feed
from crowdtwin_services.runtime.bus import consumer
from tests.services.console.room import Room
from tests.services.console.screens import DESKTOP
from tests.services.console.site_kinds import NOW
from tests.services.console.tabs import PortPool, Tab


@pytest.fixture
def site_kind():
    """Sites stay as they are written, unless the test is marked `on_every_site_and_screen`."""


@pytest.fixture
def screen():
    return DESKTOP


@pytest.fixture(scope="module")
def ports():
    with closing(PortPool()) as pool:
        yield pool


@pytest.fixture
def open_room(tmp_path, site_kind, ports, monkeypatch):
    """Opens a console on the test's data folder. A second one needs the first to be closed."""
    if site_kind:
        # The verdict's clock stands still, so that a live site's tracks stay fresh on a slow
        # machine and its countdowns are exact.
        monkeypatch.setattr(feed, "time", SimpleNamespace(**vars(time) | {"time": lambda: NOW}))
        # Each of these tests runs eight times, and would mostly wait for these intervals.
        monkeypatch.setattr(feed, "UPDATE_SECONDS", 0.06)
        monkeypatch.setattr(feed, "REST_SECONDS", 0.03)
        monkeypatch.setattr(consumer, "POLL_SECONDS", 0.02)
    with ExitStack() as stack:

        def open_(*arguments, port=0, **settings):
            def open_on(port):
                folder = tmp_path / "data"
                return Room(folder, *arguments, site_kind=site_kind, port=port, **settings)

            pooled = site_kind and not port
            return stack.enter_context(ports.room(open_on) if pooled else closing(open_on(port)))

        yield open_


@pytest.fixture
def room(open_room):
    return open_room()


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    # The headless shell draws no window around the page, and needs about a third less CPU.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    playwright.expect.set_options(timeout=30_000)
    with playwright.sync_playwright() as driver:
        # No name resolves, so the browser can reach nothing but the test's own server.
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        # Fewer processes to pass each frame and each request through.
        flags += ["--disable-gpu", "--in-process-gpu", "--enable-features=NetworkServiceInProcess2"]
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture(scope="module")
def shared_tabs(browser):
    return defaultdict(lambda: Tab(browser))


@pytest.fixture
def page(browser, screen, site_kind, shared_tabs, open_room):
    """A blank page. It asks for `open_room` so as to leave the rooms before they close."""
    with ExitStack() as stack:
        tab = shared_tabs["real clock"] if site_kind else stack.enter_context(closing(Tab(browser)))
        yield stack.enter_context(tab.use(screen))


@pytest.fixture
def clocked_page(screen, shared_tabs, open_room):
    """A page with a fake clock. That cannot be taken back, so it has a tab of its own."""
    with shared_tabs["fake clock"].use(screen) as page:
        page.clock.install()
        page.clock.resume()
        yield page
