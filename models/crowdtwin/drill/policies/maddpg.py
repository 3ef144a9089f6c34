"""Guides trained by MADDPG, who see where people are but not where they will be."""

from crowdtwin.drill.walking_guides import WalkingGuides
from crowdtwin.guidance.maddpg.policy import SHIPPED_WITHOUT_FORECASTS, Policy
from crowdtwin.site.site import Site


def make(site: Site) -> WalkingGuides:
    """The policy with the shipped weights."""
    return WalkingGuides(Policy.load(SHIPPED_WITHOUT_FORECASTS))
