"""How a site wants to be simulated."""

from typing import Literal

from crowdtwin.site.section import Section


class SimulationSettings(Section):
    """The `simulation` key of the site file."""

    model: str = "headway"
    """The crowd model. `--model` overrides it."""

    parameters: Literal["default", "cautious"] = "default"
    """`default` matches laboratory crowds; `cautious` has the door flow of design codes."""

    reroute: bool = False
    """Whether people without a set exit switch to another when its queue makes it quicker."""
