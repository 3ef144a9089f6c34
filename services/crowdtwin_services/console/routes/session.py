"""Signing in with a token, which the browser then keeps in a cookie that scripts cannot read."""

from fastapi import APIRouter, HTTPException, Request, Response
from starlette.responses import JSONResponse

from crowdtwin.languages.messages import say
from crowdtwin_services.runtime.net.access import Access
from crowdtwin_services.runtime.net.http_server import TOKEN_COOKIE

COOKIE_SECONDS = 30 * 24 * 3600
"""A wall display must survive a restart of its browser."""


def session_routes(access: Access) -> APIRouter:
    """Sign in, sign out, and who is signed in."""
    routes = APIRouter()

    @routes.post("/sign-in")
    async def sign_in(request: Request) -> Response:
        caller = access.identify((await request.body()).decode(errors="replace").strip())
        if caller is None:
            raise HTTPException(
                401, say("This token is not known. Ask whoever runs crowdtwin for one.")
            )
        if caller.is_display:
            raise HTTPException(403, say("This token is only for signs and stewards' pages."))
        response = JSONResponse({})
        response.set_cookie(
            TOKEN_COOKIE,
            caller.token,
            max_age=COOKIE_SECONDS,
            httponly=True,
            samesite="strict",
            secure=access.tls is not None,
        )
        return response

    @routes.post("/sign-out")
    async def sign_out() -> Response:
        response = JSONResponse({})
        response.delete_cookie(TOKEN_COOKIE, httponly=True, samesite="strict")
        return response

    @routes.get("/api/session")
    async def session(request: Request) -> Response:
        caller = request.state.caller
        return JSONResponse(
            {"operator": caller.operator, "name": caller.name, "signed_in": bool(caller.token)}
            | ({"is_demo": True} if getattr(request.app.state, "is_demo", False) else {})
        )

    return routes
