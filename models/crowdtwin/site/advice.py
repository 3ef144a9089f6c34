"""How a site wants to be advised."""

from typing import Literal

from pydantic import Field

from crowdtwin.site.section import Section


class AdviceSettings(Section):
    """The `advice` key of the site file."""

    accept: Literal["operator", "automatic"] | None = None
    """Who decides. Unset: an operator at a live site, and the drill itself in a drill."""

    compliance: float = Field(0.7, gt=0, le=1)
    """The share of people expected to follow advice, until outcomes have measured it."""

    horizon: float = Field(120.0, ge=20, le=900)
    """Seconds that an outlook, and the trial of a plan, look ahead."""
