"""How a site wants to be advised."""

from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from crowdtwin.site.section import Section


class AdviceSettings(Section):
    """The `advice` key of the site file."""

    accept: Literal["operator", "automatic"] | None = None
    """Who accepts advice. Unset: an operator at a site with cameras, and automatic in a drill."""

    accept_after: float = Field(8.0, ge=4, le=36)
    """Seconds that staff are taken to need to act on advice. Advice that is accepted automatically
    can be rejected for so long."""

    compliance: float = Field(0.7, gt=0, le=1)
    """The share of people expected to follow advice, until outcomes have measured it."""

    horizon: float = Field(120.0, ge=60, le=900)
    """Seconds that an outlook, and the trial of a plan, look ahead."""

    staff: int | None = Field(None, ge=0)
    """How many can be spared to guide or hold a crowd. Unset: as many as a plan needs."""

    staff_at: tuple[str, ...] = ()
    """The zones, exits or entrances from which they set out. Unset: every exit."""

    keep_closed: tuple[str, ...] = ()
    """Closed exits and doors that advice must never open."""

    webhook: str | None = Field(None, repr=False)
    """An HTTP or HTTPS address that is told of each executed plan. Calls are signed with the
    secret in `CROWDTWIN_WEBHOOK_SECRET`."""

    learn: bool = True
    """Whether this site's models learn from its outcomes and tracks."""

    @field_validator("webhook")
    @classmethod
    def _is_a_web_address(cls, address: str | None) -> str | None:
        if address is None:
            return None
        try:
            parts = urlsplit(address)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid or not all("!" <= letter <= "~" for letter in address):
            raise ValueError("this is no web address. Write it as https://host/path, in ASCII.")
        if parts.username is not None:
            raise ValueError("a password does not belong here. Check the call's signature instead.")
        return address
