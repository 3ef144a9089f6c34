"""Calls to the other services in the name of whoever is at the console.

The services check roles and plans themselves; their refusals reach the page as they are worded.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar

import grpc
from fastapi import Depends, HTTPException, Request
from google.protobuf import json_format
from google.protobuf.message import Message

from crowdtwin.languages.messages import say
from crowdtwin.site.site import Site
from crowdtwin_services.runtime.node import Node

STATUSES = {
    grpc.StatusCode.INVALID_ARGUMENT: 400,
    grpc.StatusCode.UNAUTHENTICATED: 401,
    grpc.StatusCode.PERMISSION_DENIED: 403,
    grpc.StatusCode.NOT_FOUND: 404,
    grpc.StatusCode.FAILED_PRECONDITION: 409,
    grpc.StatusCode.ABORTED: 409,
    grpc.StatusCode.RESOURCE_EXHAUSTED: 429,
}

M = TypeVar("M", bound=Message)


async def _body(request: Request) -> bytes:
    return await request.body()


async def _token(request: Request) -> str:
    return request.state.caller.token


# With these a route can be a plain function, which FastAPI runs off the event loop.
Body = Annotated[bytes, Depends(_body)]
Token = Annotated[str, Depends(_token)]


class RemoteService:
    """Another service, such as "Simulation". Its failures become HTTP errors."""

    def __init__(self, node: Node, name: str) -> None:
        self._name, self._peer = name, node.peer(name)

    def call(self, method: str, request: Message, token: str, *, timeout: float = 60.0) -> Any:
        """The answer to a unary call. It blocks, so keep it off the event loop."""
        try:
            return self._peer.call(method, request, token=token, timeout=timeout)
        except grpc.RpcError as error:
            if error.code() in STATUSES:
                words = error.details() or "This was refused."
                raise HTTPException(STATUSES[error.code()], sentence(words)) from None
            # gRPC's own words would name addresses inside the installation.
            raise HTTPException(
                503, say("The {service} service did not answer.", service=self._name.lower())
            ) from None


class Places:
    """Bounds slow requests, so that they never take the threads that a decision needs."""

    def __init__(self, count: int) -> None:
        self._free = threading.Semaphore(count)

    @contextmanager
    def one(self) -> Iterator[None]:
        """Hold a place, or refuse the request."""
        if not self._free.acquire(blocking=False):
            raise HTTPException(
                429, say("Too many such requests are under way. Try again shortly.")
            )
        try:
            yield
        finally:
            self._free.release()


def site_named(node: Node, name: str) -> Site:
    """The site that a request names."""
    if name not in node.sites:
        raise HTTPException(404, say("There is no such site."))
    return node.sites[name]


def parsed(body: bytes, message: M) -> M:
    """`message`, filled from a request in protobuf's JSON form."""
    try:
        return json_format.Parse(body, message)
    except (json_format.ParseError, UnicodeError):
        kind = message.DESCRIPTOR.full_name
        raise HTTPException(400, f"This request is not a {kind} in JSON.") from None


def sentence(words: str) -> str:
    """An error's text, which is made to follow a file's name, standing alone."""
    return words[:1].upper() + words[1:]
