"""Calls from one service to the replicas of another."""

import itertools
import math
import time
from collections.abc import Sequence
from typing import Any

import grpc

from crowdtwin_services.runtime.net.access import Access
from crowdtwin_services.wire.folding import Folding
from crowdtwin_services.wire.v1 import services_pb2_grpc

MAX_ANSWER_BYTES = 8 * 2**20
PING_SECONDS = 3.0
"""A replica is pinged this often, and counts as frozen if it takes as long again to answer."""

AVOID_SECONDS = 30.0
"""How long an address that has failed is asked last."""

REPEATABLE = ("Get", "List", "Try", "Run")
"""How the names of the methods begin that change nothing."""

OPTIONS = (
    # A name with several addresses, as Compose gives a scaled service, is used in turn too.
    ("grpc.lb_policy_name", "round_robin"),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.max_receive_message_length", MAX_ANSWER_BYTES),
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.enable_http_proxy", 0),
)
PING_OPTIONS = (
    "grpc.keepalive_time_ms",
    "grpc.keepalive_timeout_ms",
    "grpc.http2.ping_timeout_ms",
    # In spite of its name, this is how long one attempt to connect may take.
    "grpc.min_reconnect_backoff_ms",
)
ELSEWHERE = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.NOT_FOUND)
"""Answers after which another replica may still know better."""


class Peer:
    """One service, such as "Simulation", at one or more addresses."""

    def __init__(
        self, service: str, addresses: Sequence[str], access: Access, folding: Folding | None = None
    ) -> None:
        self._access, self._folding = access, folding or Folding()
        self._channels = [_channel(address, access) for address in addresses]
        stub = getattr(services_pb2_grpc, f"{service}Stub")
        self._stubs = [stub(channel) for channel in self._channels]
        self._turn = itertools.count()
        self._failed_at = [-math.inf] * len(addresses)

    def call(
        self, method: str, request: Any, *, token: str | None = None, timeout: float = 60.0
    ) -> Any:
        """Ask the replicas in turn until one answers. Raises the last `grpc.RpcError`.

        Pass a user's `token` to act in their name; the default is this service's own. A list is
        sent as a stream.
        """
        shown = self._access.own_token if token is None else token
        metadata = [("authorization", f"Bearer {shown}")]
        *others, final = self._in_turn(method)
        for replica in others:
            try:
                return self._ask(replica, method, request, metadata, timeout)
            except grpc.RpcError as error:
                if error.code() not in ELSEWHERE:
                    raise
        return self._ask(final, method, request, metadata, timeout)

    def close(self) -> None:
        """Drop the connections."""
        for channel in self._channels:
            channel.close()

    def _in_turn(self, method: str) -> list[int]:
        first, count = next(self._turn), len(self._stubs)
        recently = time.monotonic() - AVOID_SECONDS
        replicas = [(first + offset) % count for offset in range(count)]
        replicas.sort(key=lambda replica: self._failed_at[replica] > recently)
        # A single address may be a name for several replicas.
        return replicas * 2 if count == 1 and method.startswith(REPEATABLE) else replicas

    def _ask(self, replica: int, method: str, request: Any, metadata: Any, timeout: float) -> Any:
        try:
            answer = getattr(self._stubs[replica], method)(
                iter(request) if isinstance(request, list) else request,
                metadata=metadata,
                timeout=timeout,
            )
        except grpc.RpcError as error:
            if error.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED):
                self._failed_at[replica] = time.monotonic()
            raise
        return self._folding.unfold(answer)


def _channel(address: str, access: Access) -> grpc.Channel:
    options = [*OPTIONS, *((name, int(PING_SECONDS * 1000)) for name in PING_OPTIONS)]
    if access.tls is None:
        return grpc.insecure_channel(address, options)
    credentials = grpc.ssl_channel_credentials(access.tls.authority.read_bytes())
    return grpc.secure_channel(address, credentials, options)
