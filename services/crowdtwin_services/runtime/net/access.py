"""Who may ask what: tokens, roles, TLS and rate limits, for gRPC and HTTP alike."""

import hmac
import ipaddress
import ssl
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from crowdtwin.errors import InputError

MAX_REQUEST_BYTES = 4 * 2**20
REQUESTS_PER_SECOND = 100.0
REQUEST_BURST = 400.0
MIN_TOKEN_LENGTH = 16
MAX_CALLERS = 4096
"""Rate limits are remembered for this many callers at once."""


@dataclass(frozen=True)
class Caller:
    """Whoever made a request."""

    operator: bool
    name: str = ""
    """From a named token. Otherwise callers say who they are."""

    token: str = field(default="", repr=False)
    is_display: bool = False
    """A sign or a steward's phone, which may read its page and nothing else."""


@dataclass(frozen=True)
class Tls:
    """PEM files: the servers' certificate and key, and what clients trust."""

    certificate: Path
    key: Path
    authority: Path


@dataclass(frozen=True)
class Access:
    """The rules of one process. With no tokens it listens on loopback, and all are operators."""

    host: str = "127.0.0.1"
    callers: tuple[Caller, ...] = ()
    names: tuple[str, ...] = ()
    """Host names, beside loopback's, under which browsers may reach the console."""

    tls: Tls | None = None
    max_request_bytes: int = MAX_REQUEST_BYTES

    @classmethod
    def from_environment(cls, host: str, environment: Mapping[str, str]) -> "Access":
        """The rules for listening on `host`; secrets come from the environment alone."""
        operators = _callers(environment, "CROWDTWIN_OPERATOR_TOKENS", operator=True)
        viewers = _callers(environment, "CROWDTWIN_VIEWER_TOKENS", operator=False)
        shown = _callers(environment, "CROWDTWIN_DISPLAY_TOKENS", operator=False)
        displays = tuple(replace(caller, is_display=True) for caller in shown)
        if not operators and (viewers or displays or not is_loopback(host)):
            cause = "Viewer tokens need" if viewers else f"Listening on {host} needs"
            cause = "Display tokens need" if displays else cause
            raise InputError(
                f"{cause} an operator's token. Set CROWDTWIN_OPERATOR_TOKENS to NAME:TOKEN, "
                f"with a random token of {MIN_TOKEN_LENGTH} or more characters."
            )
        callers = operators + viewers + displays
        if len({caller.token for caller in callers}) < len(callers):
            raise InputError(
                "A token is listed twice in CROWDTWIN_OPERATOR_TOKENS, _VIEWER_TOKENS and "
                "_DISPLAY_TOKENS, so it would not tell who decided. Give each holder a token of "
                "their own."
            )
        names = environment.get("CROWDTWIN_HOST_NAMES", "").lower().replace(",", " ").split()
        return cls(host, callers, tuple(names), _tls(environment))

    def identify(self, token: str) -> Caller | None:
        """The caller who holds a token, or None if it is refused."""
        if not self.callers:
            return Caller(operator=True)
        offered = token.encode(errors="replace")
        found = [c for c in self.callers if hmac.compare_digest(c.token.encode(), offered)]
        return found[0] if found else None

    @property
    def own_token(self) -> str:
        """What one service shows to another."""
        return self.callers[0].token if self.callers else ""


class RateLimit:
    """A token bucket per caller."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._buckets: dict[str, tuple[float, float]] = {}

    def allows(self, caller: str) -> bool:
        """Whether one more request may pass now."""
        now = time.monotonic()
        with self._lock:
            left, then = self._buckets.pop(caller, (REQUEST_BURST, now))
            left = min(REQUEST_BURST, left + (now - then) * REQUESTS_PER_SECOND)
            if len(self._buckets) >= MAX_CALLERS:
                del self._buckets[next(iter(self._buckets))]
            self._buckets[caller] = left - 1 if left >= 1 else left, now
            return left >= 1


def bearer_token(authorization: str) -> str:
    """The token in an Authorization header, or an empty text."""
    scheme, _, token = authorization.partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def is_loopback(host: str) -> bool:
    """Whether a host name or address means this machine alone."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _callers(environment: Mapping[str, str], key: str, *, operator: bool) -> tuple[Caller, ...]:
    callers: list[Caller] = []
    for entry in filter(None, map(str.strip, environment.get(key, "").split(","))):
        name, token = entry.split(":", 1) if ":" in entry else ("", entry)
        if len(token) < MIN_TOKEN_LENGTH or not all("!" <= letter <= "~" for letter in token):
            raise InputError(
                f"token {len(callers) + 1} must have {MIN_TOKEN_LENGTH} or more ASCII characters "
                "and no space. Make one with `openssl rand -hex 16`.",
                place=key,
            )
        callers.append(Caller(operator, name.strip(), token))
    return tuple(callers)


def _tls(environment: Mapping[str, str]) -> Tls | None:
    certificate, key, authority = (
        environment.get(f"CROWDTWIN_TLS_{name}", "") for name in ("CERT", "KEY", "CA")
    )
    if not (certificate or key):
        return None
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate, key, password="")
        context.load_verify_locations(authority or certificate)
    except OSError as error:
        raise InputError(
            f"CROWDTWIN_TLS_CERT, _KEY and _CA must name a PEM certificate, its unencrypted key "
            f"and, optionally, its authority ({error.strerror})."
        ) from error
    return Tls(Path(certificate), Path(key), Path(authority or certificate))
