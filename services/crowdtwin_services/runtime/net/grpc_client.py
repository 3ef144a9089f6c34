"""Calls from one service to the replicas of another."""

import itertools
from collections.abc import Sequence
from typing import Any

import grpc

from crowdtwin_services.runtime.bus.interface import MAX_RECORD_BYTES
from crowdtwin_services.runtime.net.access import Access
from crowdtwin_services.wire.v1 import services_pb2_grpc

OPTIONS = (
    # A name with several addresses, as Compose gives a scaled service, is used in turn too.
    ("grpc.lb_policy_name", "round_robin"),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.max_receive_message_length", MAX_RECORD_BYTES),
    ("grpc.enable_http_proxy", 0),
)
ELSEWHERE = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.NOT_FOUND)
"""Answers after which another replica may still know better."""


class Peer:
    """One service, such as "Simulation", at one or more addresses."""

    def __init__(self, service: str, addresses: Sequence[str], access: Access) -> None:
        self._access = access
        self._channels = [_channel(address, access) for address in addresses]
        stub = getattr(services_pb2_grpc, f"{service}Stub")
        self._stubs = [stub(channel) for channel in self._channels]
        self._turn = itertools.count()

    def call(
        self, method: str, request: Any, *, token: str | None = None, timeout: float = 60.0
    ) -> Any:
        """Ask the replicas in turn until one answers. Raises the last `grpc.RpcError`.

        Pass a user's `token` to act in their name; the default is this service's own.
        """
        shown = self._access.own_token if token is None else token
        metadata = [("authorization", f"Bearer {shown}")]
        first = next(self._turn) % len(self._stubs)
        *others, final = self._stubs[first:] + self._stubs[:first]
        for stub in others:
            try:
                return getattr(stub, method)(request, metadata=metadata, timeout=timeout)
            except grpc.RpcError as error:
                if error.code() not in ELSEWHERE:
                    raise
        return getattr(final, method)(request, metadata=metadata, timeout=timeout)

    def close(self) -> None:
        """Drop the connections."""
        for channel in self._channels:
            channel.close()


def _channel(address: str, access: Access) -> grpc.Channel:
    if access.tls is None:
        return grpc.insecure_channel(address, OPTIONS)
    credentials = grpc.ssl_channel_credentials(access.tls.authority.read_bytes())
    return grpc.secure_channel(address, credentials, OPTIONS)
