"""Each browser's language: the one chosen in it, or else the first known one it asks for."""

from contextlib import suppress

from fastapi import APIRouter, FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from crowdtwin.errors import InputError, UnavailableError
from crowdtwin.languages.catalogue import ENGLISH, catalogues, language_code
from crowdtwin.languages.messages import speaking, spoken
from crowdtwin.languages.stored_texts import translated
from crowdtwin_services.console.grpc_calls import sentence

COOKIE = "crowdtwin_language"


class BrowsersLanguage:
    """Speaks it for the whole of each request."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)
        accepted = request.headers.get("accept-language", "")[:200].split(",")
        wishes = request.cookies.get(COOKIE, ""), *(each.partition(";")[0] for each in accepted)
        with speaking(_first_known(*wishes)):
            await self._app(scope, receive, send)


def speak_browsers_language(app: FastAPI) -> None:
    """Also in refusals, which other services word in English."""
    catalogues()
    routes = APIRouter()

    @routes.get("/language")
    async def language(code: str = "") -> Response:
        own = catalogues()[_first_known(code, spoken().code)]
        names = {each.code: each.name for each in catalogues().values()}
        return JSONResponse(
            {"code": own.code, "notice": own.notice, "messages": own.messages, "names": names}
        )

    async def refusal(request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            return JSONResponse({"detail": translated(error.detail)}, error.status_code)
        is_placed = isinstance(error, InputError) and (error.place or error.file)
        said = str(error) if is_placed else translated(sentence(str(error)))
        return JSONResponse({"detail": said}, 400 if isinstance(error, InputError) else 503)

    for kind in (HTTPException, InputError, UnavailableError):
        app.add_exception_handler(kind, refusal)
    app.add_middleware(BrowsersLanguage)
    app.include_router(routes)


def _first_known(*wishes: str) -> str:
    for wish in wishes:
        with suppress(InputError):
            return language_code(wish)
    return ENGLISH
