"""The simulator's numbers for one site, as outcomes have fitted them."""

import json
from dataclasses import dataclass

from crowdtwin.crowd.parameters import Parameters
from crowdtwin.errors import InputError
from crowdtwin.site.site import Site

FORMAT_VERSION = 1

ENOUGH_TEMPTED = 8.0

_NUMBERS = "compliance", "asked", "switching", "tempted", "queued"


@dataclass(frozen=True)
class SimulatorFit:
    """Speed and door flow, and the share of people who follow advice."""

    parameters: Parameters
    compliance: float
    asked: float = 0.0
    """How many people's response the compliance rests on."""

    switching: float = 0.5
    """The share who turn to a newly opened, nearer exit unasked."""

    tempted: float = 0.0
    """How many people's response that share rests on."""

    queued: float = 0.0
    """How many people's passage through a queue the door flow rests on."""

    @property
    def known_switching(self) -> float | None:
        """`switching`, or None while outlooks had better try all shares."""
        return self.switching if self.tempted >= ENOUGH_TEMPTED else None

    @classmethod
    def of(cls, site: Site, content: bytes = b"") -> "SimulatorFit":
        """The fit that `to_bytes` stored, or without one what the site file says."""
        if not content:
            return cls(Parameters.named(site.simulation.parameters), site.advice.compliance)
        stored = json.loads(content)
        if stored["version"] > FORMAT_VERSION:
            raise InputError(
                f"the simulator's fit has version {stored['version']}, and this crowdtwin reads "
                f"up to {FORMAT_VERSION}. Upgrade crowdtwin.",
                file=site.name,
            )
        return cls(Parameters.from_dict(stored["parameters"]), *(stored[key] for key in _NUMBERS))

    def to_bytes(self) -> bytes:
        """JSON with a version."""
        stored = {"version": FORMAT_VERSION, "parameters": self.parameters.to_dict()}
        return json.dumps(stored | {key: getattr(self, key) for key in _NUMBERS}).encode()
