"""The HTTP side of a process: metrics, health, and the console's routes if it runs here.

`/metrics` and everything under `/api/` need a token where tokens are set. A route finds its
`Caller` in `request.state.caller`.
"""

import errno
import ipaddress
import socket
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import urlsplit

import uvicorn
from fastapi import FastAPI, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from crowdtwin.errors import InputError, UnavailableError
from crowdtwin_services.runtime.net.access import (
    MAX_REQUEST_BYTES,
    Access,
    RateLimit,
    bearer_token,
    is_loopback,
)

TOKEN_COOKIE = "crowdtwin_token"
DISPLAY_ROUTES = frozenset({"/api/display/sign", "/api/display/stewards"})
"""All that a display's token opens."""


class Guard:
    """Refuses foreign hosts and origins, missing tokens, and too much or too many."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access, self._rate = app, access, RateLimit()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(HTTPConnection(scope))
        if refusal is None:
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            status, detail = refusal
            headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
            await JSONResponse({"detail": detail}, status, headers)(scope, receive, send)

    def _refusal(self, request: HTTPConnection) -> tuple[int, str] | None:
        headers = request.headers
        bearer = bearer_token(headers.get("authorization", ""))
        caller = self._access.identify(bearer or request.cookies.get(TOKEN_COOKIE, ""))
        address = request.client.host if request.client else ""
        if not self._rate.allows(f"{address} {caller.token if caller else ''}"):
            return 429, "Too many requests. Wait a moment."
        host = headers.get("host", "").lower()
        # A page that borrows our address through DNS cannot know a token.
        if not (bearer and caller and caller.token) and not self._is_own(host):
            return 403, "This host name is not allowed. Add it to CROWDTWIN_HOST_NAMES."
        origin = headers.get("origin")
        if origin is not None and origin.lower().partition("://")[2] != host:
            return 403, "Requests from another origin are refused."
        path = request.scope["path"]
        if path == "/metrics" or path.startswith("/api/"):
            if caller is None:
                return 401, "This needs a token."
            if caller.is_display and path not in DISPLAY_ROUTES:
                return 403, "This token is only for signs and stewards' pages."
        if "transfer-encoding" in headers:
            return 411, "Send a Content-Length."
        if int(headers.get("content-length", 0)) > (most := self._access.max_request_bytes):
            return 413, f"A request may have {most // 2**20} MB at most."
        request.state.caller = caller
        return None

    def _is_own(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if is_loopback(name) or name in (self._access.host.lower(), *self._access.names):
                return True
            ipaddress.ip_address(name)
        except ValueError:
            return False
        return not is_loopback(self._access.host)


def build_app(
    access: Access, registry: CollectorRegistry, failing: Callable[[], set[str]]
) -> FastAPI:
    """The routes that every process has. `failing` names the parts that cannot do their job."""
    app = FastAPI(openapi_url=None)
    app.add_middleware(Guard, access=access)

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    @app.get("/healthz")
    async def health() -> Response:
        if parts := failing():
            return JSONResponse({"healthy": False, "failing": sorted(parts)}, 503)
        return JSONResponse({"healthy": True})

    @app.get("/livez")
    async def liveness() -> Response:
        return JSONResponse({"alive": True})

    return app


def build_server(app: FastAPI, access: Access) -> uvicorn.Server:
    """A server for the app, to be run on a socket from `listen`."""
    return uvicorn.Server(
        uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            lifespan="off",
            server_header=False,
            proxy_headers=False,
            ws_max_size=MAX_REQUEST_BYTES,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=1,
            ssl_certfile=access.tls.certificate if access.tls else None,
            ssl_keyfile=access.tls.key if access.tls else None,
        )
    )


def drop_connections(server: uvicorn.Server) -> None:
    """Hang up on the clients that a stopped server still holds.

    One that connects while the server stops is left open, and would wait for an answer for ever.
    """
    for connection in list(server.server_state.connections):
        with suppress(OSError):
            if held := connection.transport.get_extra_info("socket"):
                held.shutdown(socket.SHUT_RDWR)


def listen(host: str, port: int, flag: str) -> socket.socket:
    """A listening socket; port 0 takes any free one. Errors name the `flag` that sets the port."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OverflowError, TypeError, UnicodeError):
        raise InputError(f"Cannot listen on {host} port {port}. Check --host and {flag}.") from None
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise UnavailableError(
                f"Port {port} is in use. Stop what is using it, or pass another {flag}."
            ) from None
        raise UnavailableError(
            f"Cannot listen on {host} port {port} ({error.strerror}). Check --host and {flag}."
        ) from None
    # asyncio leaves Nagle's algorithm on for such a socket, which holds each answer for 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def join_address(host: str, port: int) -> str:
    """`host:port`, with an IPv6 address in brackets."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
