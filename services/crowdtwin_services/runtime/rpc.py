"""The gRPC server of a process, with health, reflection, tokens and limits."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from crowdtwin.errors import InputError, UnavailableError
from crowdtwin_services.runtime.access import (
    MAX_REQUEST_BYTES,
    Access,
    Caller,
    RateLimit,
    bearer_token,
)
from crowdtwin_services.runtime.http import join_address, listen
from crowdtwin_services.wire.v1 import services_pb2_grpc

MAX_CALLS = 256
"""Calls under way at once, open streams included."""

OPERATOR_METHODS = frozenset({"Decide", "Propose", "Record", "PushTracks"})

log = logging.getLogger(__name__)


class CallRefusedError(Exception):
    """Ends a call with a status and a message for the caller."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(message)
        self.code = code


class RpcServer:
    """Binds at once, so that a port in use is known before anything starts."""

    def __init__(self, access: Access, port: int) -> None:
        self._access = access
        self._server = grpc.server(
            ThreadPoolExecutor(MAX_CALLS, thread_name_prefix="grpc"),
            interceptors=[_Guard(access)],
            maximum_concurrent_rpcs=MAX_CALLS,
            options=[
                ("grpc.so_reuseport", 0),
                ("grpc.max_receive_message_length", MAX_REQUEST_BYTES),
            ],
        )
        self._health = health.HealthServicer()
        self._names: list[str] = []
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        # gRPC's own error does not say why a port cannot be had.
        listen(access.host, port, "--grpc-port").close()
        address = join_address(access.host, port)
        if access.tls:
            pair = access.tls.key.read_bytes(), access.tls.certificate.read_bytes()
            self.port = self._server.add_secure_port(address, grpc.ssl_server_credentials([pair]))
        else:
            self.port = self._server.add_insecure_port(address)

    def add(self, service: str, servicer: object) -> None:
        """Serve one of the services of `services.proto`, such as "Fusion"."""
        getattr(services_pb2_grpc, f"add_{service}Servicer_to_server")(servicer, self._server)
        self._names.append(f"crowdtwin.v1.{service}")

    def caller(self, context: grpc.ServicerContext) -> Caller:
        """Who makes a call that has passed the guard."""
        caller = _identify(self._access, context)
        assert caller is not None
        return caller

    def start(self) -> None:
        """Begin to answer."""
        names = [*self._names, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(names, self._server)
        for name in self._names:
            self._health.set(name, health_pb2.HealthCheckResponse.SERVING)
        self._server.start()

    def stop(self) -> None:
        """End all calls."""
        self._health.enter_graceful_shutdown()
        self._server.stop(grace=None)


def _identify(access: Access, context: grpc.ServicerContext) -> Caller | None:
    authorization = dict(context.invocation_metadata()).get("authorization", "")
    return access.identify(bearer_token(str(authorization)))


class _Guard(grpc.ServerInterceptor):
    def __init__(self, access: Access) -> None:
        self._access, self._rate = access, RateLimit()

    def intercept_service(self, continuation: Callable[[Any], Any], details: Any) -> Any:
        handler = continuation(details)
        if handler is None or details.method.startswith(f"/{health.SERVICE_NAME}/"):
            return handler
        shape = "_".join(
            "stream" if streams else "unary"
            for streams in (handler.request_streaming, handler.response_streaming)
        )
        method, behaviour = details.method.rpartition("/")[2], getattr(handler, shape)

        def answer(request: Any, context: grpc.ServicerContext) -> Any:
            with self._guarded(method, context):
                return behaviour(request, context)

        def answers(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            with self._guarded(method, context):
                yield from behaviour(request, context)

        return getattr(grpc, f"{shape}_rpc_method_handler")(
            answers if handler.response_streaming else answer,
            handler.request_deserializer,
            handler.response_serializer,
        )

    @contextmanager
    def _guarded(self, method: str, context: grpc.ServicerContext) -> Iterator[None]:
        caller, codes = _identify(self._access, context), grpc.StatusCode
        address = context.peer().rpartition(":")[0]
        if not self._rate.allows(f"{address} {caller.token if caller else ''}"):
            context.abort(codes.RESOURCE_EXHAUSTED, "Too many requests. Wait a moment.")
        if caller is None:
            context.abort(codes.UNAUTHENTICATED, "Send `authorization: Bearer TOKEN`.")
        if method in OPERATOR_METHODS and not caller.operator:
            context.abort(codes.PERMISSION_DENIED, "This needs an operator's token.")
        try:
            yield
        except CallRefusedError as error:
            context.abort(error.code, str(error))
        except InputError as error:
            context.abort(codes.INVALID_ARGUMENT, str(error))
        except UnavailableError as error:
            context.abort(codes.UNAVAILABLE, str(error))
