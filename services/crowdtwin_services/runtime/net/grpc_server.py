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
from crowdtwin_services.runtime.net.access import (
    MAX_REQUEST_BYTES,
    Access,
    Caller,
    RateLimit,
    bearer_token,
)
from crowdtwin_services.runtime.net.http_server import join_address, listen
from crowdtwin_services.wire.folding import Folding
from crowdtwin_services.wire.v1 import services_pb2_grpc

MAX_CALLS = 256
"""Calls under way at once, open streams included."""

CONNECTION_SECONDS = 30.0
"""After this, a client is asked to connect anew, and so finds new replicas. Its streams go on."""

KEEPALIVE = (
    # Clients may ping as often as they like, also while a stream is quiet.
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_ping_strikes", 0),
    # A watcher that has vanished would hold its thread for two hours.
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
)
MAX_DETAILS_BYTES = 2000
CODES = grpc.StatusCode
OPERATOR_METHODS = frozenset(
    {
        *("Decide", "Propose", "Record", "End", "PushTracks", "PushDemand", "RunMember"),
        *("Acknowledge", "Shelve", "AddNote", "KeepIncident"),
    }
)

log = logging.getLogger(__name__)


class CallRefusedError(Exception):
    """Ends a call with a status and a message for the caller."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(message)
        self.code = code


class RpcServer:
    """Binds at once, so that a port in use is known before anything starts."""

    def __init__(self, access: Access, port: int, folding: Folding | None = None) -> None:
        self._access = access
        self._server = grpc.server(
            ThreadPoolExecutor(MAX_CALLS, thread_name_prefix="grpc"),
            interceptors=[_Guard(access, folding or Folding())],
            maximum_concurrent_rpcs=MAX_CALLS,
            options=[
                ("grpc.so_reuseport", 0),
                ("grpc.max_receive_message_length", MAX_REQUEST_BYTES),
                ("grpc.max_connection_age_ms", int(CONNECTION_SECONDS * 1000)),
                *KEEPALIVE,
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
        # The certificate need not name this machine's loopback, nor `host` include it.
        apart = access.tls or access.host != "127.0.0.1"
        inner = self._server.add_insecure_port("127.0.0.1:0") if apart else self.port
        self.inner_address = f"127.0.0.1:{inner}"
        """Where the services of this process call each other, with a token like anyone."""

    def add(self, service: str, servicer: object) -> None:
        """Serve one of the services of `services.proto`, such as "Fusion"."""
        getattr(services_pb2_grpc, f"add_{service}Servicer_to_server")(servicer, self._server)
        self._names.append(f"crowdtwin.v1.{service}")

    def caller(self, context: grpc.ServicerContext) -> Caller:
        """Who makes a call that has passed the guard."""
        caller = _identify(self._access, context.invocation_metadata())
        assert caller is not None
        return caller

    def start(self) -> None:
        """Begin to answer."""
        names = [*self._names, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(names, self._server)
        self.set_serving(True)
        self._server.start()

    def set_serving(self, is_serving: bool) -> None:
        """What gRPC health answers, for the process and each of its services."""
        answers = health_pb2.HealthCheckResponse
        for name in (health.OVERALL_HEALTH, *self._names):
            self._health.set(name, answers.SERVING if is_serving else answers.NOT_SERVING)

    def stop(self) -> None:
        """End all calls."""
        self._health.enter_graceful_shutdown()
        self._server.stop(grace=None)


def _identify(access: Access, metadata: Any) -> Caller | None:
    authorization = dict(metadata).get("authorization", "")
    return access.identify(bearer_token(str(authorization)))


class _Guard(grpc.ServerInterceptor):
    def __init__(self, access: Access, folding: Folding) -> None:
        self._access, self._rate, self._fold = access, RateLimit(), folding.fold

    def intercept_service(self, continuation: Callable[[Any], Any], details: Any) -> Any:
        handler = continuation(details)
        if handler is None or details.method == f"/{health.SERVICE_NAME}/Check":
            return handler
        method = details.method.rpartition("/")[2]
        caller = _identify(self._access, details.invocation_metadata)
        if caller is None:
            return _refusal(CODES.UNAUTHENTICATED, "Send `authorization: Bearer TOKEN`.")
        if caller.is_display:
            return _refusal(
                CODES.PERMISSION_DENIED, "This token is only for signs and stewards' pages."
            )
        if method in OPERATOR_METHODS and not caller.operator:
            return _refusal(CODES.PERMISSION_DENIED, "This needs an operator's token.")
        if details.method.startswith(f"/{health.SERVICE_NAME}/"):
            return handler
        shape = "_".join(
            "stream" if streams else "unary"
            for streams in (handler.request_streaming, handler.response_streaming)
        )
        behaviour = getattr(handler, shape)

        def answer(request: Any, context: grpc.ServicerContext) -> Any:
            with self._guarded(caller, context):
                return self._fold(behaviour(request, context))

        def answers(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            with self._guarded(caller, context):
                yield from map(self._fold, behaviour(request, context))

        return getattr(grpc, f"{shape}_rpc_method_handler")(
            answers if handler.response_streaming else answer,
            handler.request_deserializer,
            handler.response_serializer,
        )

    @contextmanager
    def _guarded(self, caller: Caller, context: grpc.ServicerContext) -> Iterator[None]:
        address = context.peer().rpartition(":")[0]
        if not self._rate.allows(f"{address} {caller.token}"):
            context.abort(CODES.RESOURCE_EXHAUSTED, "Too many requests. Wait a moment.")
        try:
            yield
        except CallRefusedError as error:
            context.abort(error.code, _brief(error))
        except InputError as error:
            context.abort(CODES.INVALID_ARGUMENT, _brief(error))
        except UnavailableError as error:
            context.abort(CODES.UNAVAILABLE, _brief(error))
        except Exception:
            if not context.is_active() or context.code() is not None:  # type: ignore[attr-defined]
                raise
            # gRPC would hand the exception's text to the caller.
            log.exception("A call failed.")
            context.abort(CODES.INTERNAL, "The call failed. See the service's log.")


def _brief(error: Exception) -> str:
    # A status travels in a header, and clients drop a long one for an error of their own.
    return str(error).encode(errors="replace")[:MAX_DETAILS_BYTES].decode(errors="ignore")


def _refusal(code: grpc.StatusCode, message: str) -> Any:
    # As a stream it is answered at once, so a stranger cannot hold a thread by sending nothing.
    return grpc.stream_stream_rpc_method_handler(lambda _, context: context.abort(code, message))
