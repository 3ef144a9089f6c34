"""The guidance policy's guides, as one candidate among the adviser's."""

from functools import lru_cache

from crowdtwin.crowd.plan import Plan
from crowdtwin.guidance.candidates import substitutes
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.guidance.maddpg.to_plan import post_guides
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.twin.situation import Situation


def guides(situation: Situation, rules: SafetyRules, zone: str, policy: bytes = b"") -> Plan:
    """Where a stored policy, or else the shipped one, would post guides for a jam in `zone`."""
    site = rules.site
    if site.unfolding is not None:  # It was trained on open floors, and cannot read such a site.
        return ()
    usable = substitutes(site, situation, zone, rules.usable)
    return post_guides(_loaded(policy), site, situation.state, usable, fit=situation.fit)


@lru_cache(maxsize=16)
def _loaded(content: bytes) -> Policy:
    return Policy.from_bytes(content) if content else Policy.load()
