"""From the policy, whose guides keep walking, to a plan that staff can carry out."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.plan import OpenExit, Plan
from crowdtwin.crowd.simulation import Simulation
from crowdtwin.crowd.state import CrowdState
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.guidance.doors import midmost
from crowdtwin.guidance.maddpg.evacuation import EvacuationEnv, Opening
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.guidance.maddpg.senses import apart
from crowdtwin.guidance.maddpg.team import REACH
from crowdtwin.guidance.site_fit import SiteFit
from crowdtwin.site.site import Site

REHEARSED = 20
"""Decisions. The later half of them, when the guides have settled, give their posts."""

WORTH_A_GUIDE = 5
"""Meetings in the rehearsal with someone who was bound for another exit."""


def post_guides(
    policy: Policy,
    site: Site,
    state: CrowdState,
    usable: Collection[str],
    *,
    fit: SiteFit | None = None,
    forecaster: Forecaster | None = None,
) -> Plan:
    """Rehearse the policy in the twin, and post a guide where each settled and met people.

    The plan opens the exits that its guides serve. It is empty where guides have nothing to do.
    """
    if not can_guide(state, usable):
        return ()
    opening = twin_opening(site, state, usable, fit or SiteFit.of(site), seed=0)
    env = EvacuationEnv(lambda _: opening, policy.forecaster(forecaster), decisions=REHEARSED)
    seen, places, met = env.begin(np.random.default_rng(0)), list[Floats](), []
    while len(places) < REHEARSED and not env.simulation.finished:
        before = env.simulation.people
        seen = env.advance(policy.act(seen)).observations
        own = np.array([list(site.exits).index(name) for name in env.team.exits])
        strangers = before.exit != own[:, None]
        places.append(env.team.xy)
        met.append((strangers & (apart(env.team.xy, before.xy) <= REACH)).sum(axis=1))
    settled = np.array(places[len(places) // 2 :]).swapaxes(0, 1)
    guides = zip(env.team.posts(site.advice.horizon), settled, np.sum(met, axis=0), strict=True)
    jammed, *others = (
        replace(post, position=tuple(midmost(walk).tolist())) if count >= WORTH_A_GUIDE else None
        for post, walk, count in guides
    )
    if not any(others):
        return ()
    posts = [post for post in (jammed, *others) if post]
    return (*(OpenExit(post.exit) for post in posts if post.exit not in state.open_exits), *posts)


def can_guide(state: CrowdState, usable: Collection[str]) -> bool:
    """Whether there are people, and a choice of exits."""
    return len(state.ids) > 0 and len(usable) > 1


def twin_opening(
    site: Site, state: CrowdState, usable: Collection[str], fit: SiteFit, *, seed: int
) -> Opening:
    """An episode that starts from a live state."""
    parameters, compliance = fit.parameters, fit.compliance
    twin = Simulation(
        site, state=state, parameters=parameters, compliance=compliance, seed=seed, fps=None
    )
    return Opening(twin, usable)
