"""One signed HTTP call, and what its answer means for trying again."""

import hashlib
import hmac
import logging
import ssl
import time
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from urllib.parse import urlsplit

import httpx

from crowdtwin.errors import InputError
from crowdtwin_services.runtime.net.access import is_loopback

SECRET = "CROWDTWIN_WEBHOOK_SECRET"
TIMEOUT = 5.0
PASSING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_EARLY, HTTPStatus.TOO_MANY_REQUESTS)
"""The only answers below 500 that invite another try."""

# It would log each address, and a webhook's path is often its secret.
logging.getLogger("httpx").setLevel(logging.WARNING)


@dataclass(frozen=True)
class Failure:
    """Why a call did not arrive."""

    reason: str
    is_final: bool = False
    retry_after: float = 0.0
    """The seconds that the receiver has asked for."""

    is_of_this_call: bool = False
    """Whether the receiver answered, and so may take another call."""


class SignedPost:
    """Posts JSON to one address, through the environment's proxy unless it is on this machine.

    With an empty secret, calls have no signature.
    """

    def __init__(self, address: str, secret: bytes, tls: ssl.SSLContext | None = None) -> None:
        self._address, self._secret = address, secret
        try:
            self._client = httpx.Client(
                verify=tls or ssl.create_default_context(),
                trust_env=not is_loopback(urlsplit(address).hostname or ""),
                timeout=TIMEOUT,
                limits=httpx.Limits(max_keepalive_connections=0),
            )
        except (ValueError, ImportError, httpx.InvalidURL):
            # The address is not repeated, since it may hold a password.
            problem = "the webhook cannot use this proxy. Give it as http://HOST:PORT."
            raise InputError(problem, place="http_proxy, https_proxy or all_proxy") from None

    def send(self, name: str, body: bytes) -> Failure | None:
        """Redirects are not followed, and the answer's body is not read."""
        stamp = str(int(time.time()))
        signature = hmac.new(self._secret, f"{stamp}.".encode() + body, hashlib.sha256).hexdigest()
        headers = {
            "Content-Type": "application/json",
            "Crowdtwin-Id": name,
            "Crowdtwin-Timestamp": stamp,
        } | ({"Crowdtwin-Signature": f"sha256={signature}"} if self._secret else {})
        try:
            with self._client.stream("POST", self._address, content=body, headers=headers) as got:
                return None if got.is_success else _refusal(got)
        except httpx.TimeoutException:
            return Failure(f"no answer in {TIMEOUT:g} s")
        except httpx.ProxyError as error:
            return Failure(f"the proxy answered {error}")
        except httpx.HTTPError as error:
            return Failure(str(error).rstrip(".") or type(error).__name__)


def _refusal(answer: httpx.Response) -> Failure:
    status = answer.status_code
    reason = f"status {status}"
    if 300 <= status < 400:
        reason += ", a redirect, which is not followed"
    is_final = status < 500 and status not in PASSING
    return Failure(reason, is_final, _seconds(answer.headers.get("Retry-After", "")), True)


def _seconds(retry_after: str) -> float:
    if retry_after.isdecimal():
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    return 0.0
