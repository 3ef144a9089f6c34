"""Who is told of a site's events."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, model_validator

from crowdtwin.errors import InputError
from crowdtwin.site.alarms import Severity
from crowdtwin.site.section import BadKey, Section, plain_key
from crowdtwin.site.sources import VARIABLE, with_secrets

EventKind = Literal["alarm", "shelving", "advice", "execution", "outcome", "note", "incident"]
AlarmStateName = Literal["raised", "acknowledged", "escalated", "cleared"]

_SCHEMES = {"webhook": ("https", "http"), "mqtt": ("mqtts", "mqtt")}


def _plain_keys(given: object) -> object:
    given = [given] if isinstance(given, str) else given
    return [plain_key(each) for each in given] if isinstance(given, list) else given


class Receiver(Section):
    """A webhook or an MQTT broker. `${NAME}` in its address is read from the environment."""

    webhook: str | None = Field(None, repr=False)
    """An HTTP or HTTPS address to post each event to. If `CROWDTWIN_WEBHOOK_SECRET` is set, calls
    are signed with it."""

    mqtt: str | None = Field(None, repr=False)
    """`mqtt://` or `mqtts://USER:PASSWORD@HOST:PORT/PREFIX`. Events go to `PREFIX/SITE/KIND`;
    without a prefix, to `crowdtwin/SITE/KIND`."""

    ca_file: str | None = Field(None, min_length=1)
    """The whole path of a PEM file to verify the receiver by. Unset: the system's authorities."""

    kinds: Annotated[tuple[EventKind, ...], BeforeValidator(_plain_keys)] = ()
    """Only events of these kinds. Unset: all."""

    states: Annotated[tuple[AlarmStateName, ...], BeforeValidator(_plain_keys)] = ()
    """Of alarms, only those that enter these states, such as `escalated`. Unset: all."""

    severity: Severity = "low"
    """Of alarms, only those of at least this severity."""

    @model_validator(mode="after")
    def _has_one_address(self) -> Self:
        if (self.webhook is None) == (self.mqtt is None):
            raise ValueError("a receiver has either `webhook` or `mqtt`. Give one of the two.")
        if not VARIABLE.search(self.written):
            try:
                _ = self.address
            except InputError as error:
                raise BadKey(self.protocol, error.problem) from None
        return self

    @property
    def protocol(self) -> str:
        """The key that holds its address."""
        return "mqtt" if self.webhook is None else "webhook"

    @property
    def written(self) -> str:
        """The address as the file has it."""
        return (self.webhook or self.mqtt or "").strip()

    @property
    def address(self) -> str:
        """With its secrets, so never show it. Raises `InputError` if it cannot be used."""
        address, schemes = with_secrets(self.written), _SCHEMES[self.protocol]
        try:
            parts = urlsplit(address)
            is_valid = parts.scheme in schemes and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid or not re.fullmatch(r"[!-~]+", address):
            raise InputError(f"this is no address. Write it as {schemes[0]}://host/path, in ASCII.")
        if self.mqtt and re.search(r"[+#?]", address.rpartition("@")[2]):
            raise InputError("a topic cannot hold +, # or ?. Leave them out.")
        return address
