"""Ends the requests that a shutdown cuts off, so that an open page causes no traceback."""

from asyncio import CancelledError

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send


class QuietStop:
    """The server cancels every request that is under way when the node stops."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self._app(scope, receive, send)
        except CancelledError:
            if scope["type"] == "http":
                await JSONResponse({"detail": "crowdtwin is stopping."}, 503)(scope, receive, send)
