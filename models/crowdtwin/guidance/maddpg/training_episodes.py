"""Episodes to train on, from the `crowd` of site files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from crowdtwin.clock import STEP
from crowdtwin.crowd.plan import ChangeInflow
from crowdtwin.crowd.simulation import Simulation
from crowdtwin.errors import InputError
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.guidance.maddpg.evacuation_env import EvacuationEnv
from crowdtwin.guidance.maddpg.rollout import Opening
from crowdtwin.guidance.maddpg.team import DECISION, MOST_GUIDES
from crowdtwin.guidance.maddpg.training import PolicyTrainingConfig
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.site.site import Site

CONFIG = PolicyTrainingConfig(
    episodes=150,
    updates_per_decision=0.7,
    discount=0.8,
    return_steps=2,
    reward_scale=0.1,
    actor_rate=3e-4,
    restraint=0.01,
    noise=(0.5, 0.2),
)

DECISIONS = 30
INFLOW = (0.7, 1.3)
"""The range of factors on a site's arrivals."""

COMPLIANCE = (0.6, 1.2)
"""The range of compliance, which is then cut off at 1."""

PATIENCE = 60.0
"""Seconds after the first person appears at which guides start although no zone has filled."""

LONGEST_WAIT = 3600.0


def training_env(sites: Sequence[Site], forecaster: Forecaster | None) -> EvacuationEnv:
    """Each episode draws a site, its inflow and its compliance, and starts on congestion."""

    def opening(random: np.random.Generator) -> Opening:
        return _on_congestion(sites[int(random.integers(len(sites)))], random)

    guides = min(max(len(_usable(site)) for site in sites), MOST_GUIDES)
    return EvacuationEnv(opening, forecaster, decisions=DECISIONS, guides=guides)


def check_site(site: Site, file: Path) -> None:
    """Refuse a site at which guides can learn nothing."""
    if not site.crowd:
        raise InputError("there is nobody to guide. Add a `crowd`.", file=file)
    if len(_usable(site)) < 2:
        raise InputError(
            "guides need a choice. Give at least two exits that are open or may be opened.",
            file=file,
            place="exits",
        )


def _usable(site: Site) -> list[str]:
    """Exits with a timetable get no guide."""
    usable = SafetyRules(site, (), 0.0).usable
    return [name for name in usable if name not in site.timetable.timed_exits]


def _on_congestion(site: Site, random: np.random.Generator) -> Opening:
    seed, compliance = int(random.integers(2**31, 2**32)), min(random.uniform(*COMPLIANCE), 1.0)
    inflow = (ChangeInflow(None, random.uniform(*INFLOW)),)

    def started() -> Simulation:
        simulation = Simulation(site, seed=seed, compliance=compliance, fps=None)
        simulation.apply(inflow)
        while not simulation.inside:
            if simulation.finished or simulation.time > LONGEST_WAIT:
                raise InputError("nobody appears in the first hour. Add people.", file=site.name)
            simulation.advance(STEP)
        return simulation

    simulation = started()
    thresholds = [zone.threshold for zone in site.zones.values()]
    latest = simulation.time + PATIENCE
    while simulation.time < latest and not (simulation.zone_densities() >= thresholds).any():
        simulation.advance(DECISION)
        if not simulation.inside:
            simulation = started()
            break
    people = simulation.people.xy
    # Setting out from anyone's place shows the guides posts that small steps would never reach.
    origin = people[random.integers(len(people))] if random.random() < 0.5 else None
    return Opening(simulation, _usable(site), origin)
