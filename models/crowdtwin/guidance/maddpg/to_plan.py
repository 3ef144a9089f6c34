"""From the policy, whose guides keep walking, to a plan that staff can carry out."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from crowdtwin.crowd.plan import OpenExit, Plan, PostGuide
from crowdtwin.crowd.simulation import Simulation
from crowdtwin.crowd.state import CrowdState
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.guidance.maddpg.observation import apart
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.guidance.maddpg.rollout import Opening, Rollout
from crowdtwin.guidance.maddpg.team import REACH
from crowdtwin.guidance.usable_exits import midmost
from crowdtwin.site.site import Site
from crowdtwin.twin.cadence import LARGE_CROWD
from crowdtwin.twin.simulator_fit import SimulatorFit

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
    fit: SimulatorFit | None = None,
    forecaster: Forecaster | None = None,
) -> Plan:
    """Rehearse the policy in the twin, and post a guide where each settled and met people.

    The plan opens the exits that its guides serve. It is empty where guides have nothing to do.
    """
    if not can_guide(state, usable):
        return ()
    if state.switching is None:
        # If people took a newly opened exit unasked, opening it would do, and that is another plan.
        state = replace(state, switching=0.0)
    opening = twin_opening(site, state, usable, fit or SimulatorFit.of(site), seed=0)
    rollout = Rollout(opening, policy.forecaster(forecaster))
    team, walks, met = rollout.team, defaultdict(list), Counter[str]()
    for _ in range(REHEARSED):
        if rollout.simulation.finished:
            break
        before = rollout.simulation.people
        team.walk(policy.act(rollout.observe()))
        rollout.advance()
        for post in team.posts(site.advice.horizon):
            strangers = before.xy[before.exit != list(site.exits).index(post.exit)]
            met[post.exit] += int((apart(np.array([post.position]), strangers) <= REACH).sum())
            walks[post.exit].append(post)
    posts = [_settled(walks[name]) for name in team.exits if met[name] >= WORTH_A_GUIDE]
    if all(post.exit == team.exits[0] for post in posts):
        return ()
    return (*(OpenExit(post.exit) for post in posts if post.exit not in state.open_exits), *posts)


def _settled(walk: list[PostGuide]) -> PostGuide:
    later = walk[len(walk) // 2 :]
    x, y = midmost(np.array([post.position for post in later])).tolist()
    return replace(later[0], position=(x, y))


def can_guide(state: CrowdState, usable: Collection[str]) -> bool:
    """Whether there are people, and a choice of exits."""
    return len(state.ids) > 0 and len(usable) > 1


def twin_opening(
    site: Site, state: CrowdState, usable: Collection[str], fit: SimulatorFit, *, seed: int
) -> Opening:
    """An episode that starts from a live state."""
    parameters, compliance = fit.migrated(site).parameters, fit.compliance
    twin = Simulation(
        site,
        state=state,
        parameters=parameters,
        compliance=compliance,
        seed=seed,
        fps=None,
        coarse=len(state.ids) > LARGE_CROWD,
    )
    return Opening(twin, usable)
