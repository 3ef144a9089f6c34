"""Guides trained by PI-MADDPG, who also see the forecasts of the people around them."""

from crowdtwin.drill.walking_guides import WalkingGuides
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.site.site import Site


def make(site: Site) -> WalkingGuides:
    """The policy with the shipped weights."""
    return WalkingGuides(Policy.load())
