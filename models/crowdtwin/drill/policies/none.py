"""Nobody intervenes."""

from crowdtwin.drill.runner import Policy
from crowdtwin.site.site import Site


def make(site: Site) -> Policy:
    """The policy that never acts."""
    return lambda moment: ()
