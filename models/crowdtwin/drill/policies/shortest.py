"""On congestion the closed exits are opened, and people take the shortest way out."""

from crowdtwin.crowd.plan import OpenExit, Plan
from crowdtwin.drill.runner import Moment, Policy
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.site.site import Site


def make(site: Site) -> Policy:
    """The policy that only opens exits."""
    return open_on_congestion


def open_on_congestion(moment: Moment) -> Plan:
    """While a zone is at its threshold, open every exit that may be opened."""
    if not moment.is_congested:
        return ()
    exits = SafetyRules(moment.site, moment.executed, moment.t)
    return tuple(OpenExit(name) for name in exits.usable if name not in exits.open)
