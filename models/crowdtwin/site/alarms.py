"""What a site raises alarms for, and how soon."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from crowdtwin.site.section import BadKey, Section, plain_key

SEVERITIES = ("low", "high", "critical")
Severity = Annotated[Literal["low", "high", "critical"], BeforeValidator(plain_key)]


class Condition(StrEnum):
    """The values are public: they are in events, and are labels in Prometheus."""

    NO_OPEN_EXIT = "no_open_exit"
    PRESSURE = "pressure"
    CRITICAL_DENSITY = "critical_density"
    OVER_THRESHOLD = "over_threshold"
    EXPECTED_CRUSH = "expected_crush"
    EARLY_WARNING = "early_warning"
    BLIND_CAMERA = "blind_camera"
    SILENT_SERVICE = "silent_service"
    WRONG_SITE_FILE = "wrong_site_file"


@dataclass(frozen=True)
class AlarmRule:
    """See `ConditionSettings`."""

    severity: str
    delay: float
    clear_after: float
    escalate_after: float
    enabled: bool = True


USUAL_RULES = {
    Condition.NO_OPEN_EXIT: AlarmRule("critical", 2, 5, 30),
    # These signs have lasted already when they are reported.
    Condition.PRESSURE: AlarmRule("critical", 0, 30, 30),
    Condition.CRITICAL_DENSITY: AlarmRule("critical", 2, 20, 30),
    Condition.OVER_THRESHOLD: AlarmRule("high", 2, 20, 60),
    Condition.EXPECTED_CRUSH: AlarmRule("high", 2, 20, 60),
    Condition.EARLY_WARNING: AlarmRule("low", 10, 60, 300),
    Condition.BLIND_CAMERA: AlarmRule("high", 10, 10, 60),
    Condition.SILENT_SERVICE: AlarmRule("critical", 5, 5, 60),
    Condition.WRONG_SITE_FILE: AlarmRule("low", 0, 0, 300),
}


class ConditionSettings(Section):
    """Changes to one condition's alarms. What is unset keeps that condition's usual value."""

    severity: Severity | None = None
    """How urgent its alarms are."""

    delay: float | None = Field(None, ge=0, le=120)
    """Seconds that it must last before an alarm is raised."""

    clear_after: float | None = Field(None, ge=0, le=120)
    """Seconds that it must be seen to be gone before the alarm clears."""

    escalate_after: float | None = Field(None, gt=0, le=86400)
    """Seconds after which an alarm that nobody has acknowledged is escalated."""

    enabled: bool = True
    """Whether it raises alarms at all."""


class AlarmSettings(Section):
    """The `alarms` key of the site file."""

    critical_density: float = Field(6.0, gt=0)
    """People/m² at any one spot, in a zone or not, that are critical."""

    deadband: float = Field(0.15, ge=0, le=0.5)
    """The share of its limit by which a density must fall below it to count as gone."""

    escalate_after: float | None = Field(None, gt=0, le=86400)
    """Seconds after which any alarm that nobody has acknowledged is escalated. Unset: each
    condition's own."""

    conditions: dict[str, ConditionSettings] = {}
    """By the condition's name, such as `over_threshold`."""

    @field_validator("conditions", mode="before")
    @classmethod
    def _are_known(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for name in given:
            if plain_key(name) not in list(Condition):
                raise BadKey(name, f"this is no condition. Use one of: {', '.join(Condition)}.")
        return {plain_key(name): settings for name, settings in given.items()}

    def rule(self, condition: Condition) -> AlarmRule:
        """The condition's usual rule, with this site's changes."""
        own = self.conditions.get(condition, ConditionSettings()).model_dump(exclude_none=True)
        for_all: dict[str, Any] = (
            {"escalate_after": self.escalate_after} if self.escalate_after else {}
        )
        return replace(USUAL_RULES[condition], **for_all | own)
