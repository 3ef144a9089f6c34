"""Browser tabs, and what lets tests share one.

A new tab that fetches and compiles the console's scripts costs three times the CPU of a test in
a used one. So the runs over sites and screens share a tab, and it keeps the scripts in its cache.
"""

from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from starlette.datastructures import MutableHeaders

from crowdtwin.errors import UnavailableError


class Tab:
    """A page with cookies, storage and a cache of its own."""

    def __init__(self, browser):
        self._page, self._faults = browser.new_page(), []
        self._page.on("pageerror", lambda error: self._faults.append(error.stack))
        self._page.on("console", lambda line: "Policy" in line.text and self._faults.append(line))

    @contextmanager
    def use(self, screen):
        """The blank page. A script error or a breach of the Content-Security-Policy is a fault."""
        page = self._page
        self._faults.clear()
        page.set_viewport_size(screen)
        yield page
        # While a first navigation hangs, so does `evaluate`, and it has no timeout.
        if page.url.startswith("http:"):
            page.evaluate("location.protocol === 'http:' && sessionStorage.clear()")
        page.goto("about:blank")
        page.unroute_all()
        page.context.clear_cookies()
        assert self._faults == []

    def close(self):
        self._page.close()


class CacheStaticFiles:
    """Middleware that overrides the console's `no-store`, for its scripts and styles only."""

    def __init__(self, app):
        self._app = app

    async def __call__(self, scope, receive, send):
        async def send_cacheable(message):
            if message["type"] == "http.response.start" and scope["path"].startswith("/static/"):
                MutableHeaders(scope=message)["Cache-Control"] = "max-age=3600"
            await send(message)

        await self._app(scope, receive, send_cacheable)


class PortPool:
    """Opens rooms on the ports of closed ones, since a browser's cache goes by the address.

    Rooms close in the background, because a server takes 0.2 s to stop and idles meanwhile.
    """

    def __init__(self):
        self._free, self._closer, self._closings = deque(), ThreadPoolExecutor(1), []

    @contextmanager
    def room(self, open_on):
        """The room that `open_on(port)` gives."""
        room = None
        while self._free and not room:
            # Another process may have taken the port since.
            with suppress(UnavailableError):
                room = open_on(self._free.pop())
        room = room or open_on(0)
        yield room
        # Now, while pytest still captures the line that gRPC logs about it.
        room.node.rpc.stop()
        self._closings.append(self._closer.submit(self._release, room))

    def close(self):
        self._closer.shutdown()
        for closing in self._closings:
            closing.result()

    def _release(self, room):
        room.close()
        self._free.append(room.node.port)
