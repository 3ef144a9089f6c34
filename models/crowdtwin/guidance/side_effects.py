"""Whether a plan relieves a zone that warned, and whom it endangers instead."""

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.plan import HoldEntrance, Plan
from crowdtwin.guidance.effect import Trial
from crowdtwin.guidance.paired_interval import paired_interval
from crowdtwin.languages.messages import stored, title
from crowdtwin.site.layout import AutomaticZone
from crowdtwin.site.site import Site
from crowdtwin.twin.situation import WARNING_CHANCE

RELIEF = 0.1
"""The share that must come off a zone's peak, or off its time-mean excess over the threshold."""

CRUSHED = 5.5
"""People/m² at which a zone is about as full as it gets."""

SHORTER = 0.25
"""The share of everyone's time by which a plan must end a crush sooner, if it hardly thins it."""

NOTICEABLE = 0.05
"""The share by which a peak or a queue must grow to count as grown."""


def relieved_zone(site: Site, zone: str, nothing: Trial, trial: Trial) -> str | None:
    """`zone` if the plan relieves it, or else another that warns and is relieved.

    `zone` itself must not get worse in either case.
    """
    if gets_worse(zone, nothing, trial):
        return None
    others = sorted(warning_zones(site, nothing), key=lambda name: -_load(site, nothing, name))
    relieved = (name for name in (zone, *others) if _relieves(name, nothing, trial))
    return next(relieved, zone if _shrinks_a_crush(zone, nothing, trial) else None)


def gets_worse(zone: str, nothing: Trial, trial: Trial) -> bool:
    """Whether a plan raises a zone's peak."""
    return _has_grown(nothing.peaks[zone], trial.peaks[zone])


def endangered(site: Site, plan: Plan, zone: str, nothing: Trial, trial: Trial) -> str:
    """Whom a plan for `zone` endangers, in a sentence; empty if nobody.

    No zone may be filled beyond its threshold. Only where the twin set that by itself may a queue
    form, since that is what a second door is for. It must stay below the one that it cures.
    """
    cured = _load(site, nothing, zone)
    if _shrinks_a_crush(zone, nothing, trial):  # Two doors that are both full differ by chance.
        cured *= 1 + NOTICEABLE
    for name, peaks in trial.peaks.items():
        part = site.zones[name]
        limit = max(1.0, cured) if isinstance(part, AutomaticZone) else 1.0
        if _load(site, trial, name) >= limit and _has_grown(nothing.peaks[name], peaks):
            return stored(
                "It would fill {name} to {peaks:.1f} people/m².",
                name=title(name),
                peaks=peaks.mean(),
            )
    held = {action.entrance for action in plan if isinstance(action, HoldEntrance)}
    rooms = [site.entrances[name].room_outside for name in held or site.entrances]
    queue = trial.outside.mean()
    if rooms and queue > min(rooms) and _has_grown(nothing.outside, trial.outside):
        return stored("It would leave {queue:.0f} people waiting outside.", queue=queue)
    return ""


def warning_zones(site: Site, trial: Trial, chance: float = WARNING_CHANCE) -> list[str]:
    """The zones that reach their threshold in at least this share of the runs."""
    reached = {name: peaks >= site.zones[name].threshold for name, peaks in trial.peaks.items()}
    return [name for name, runs in reached.items() if runs.mean() >= chance]


def _relieves(name: str, nothing: Trial, trial: Trial) -> bool:
    before, after = nothing.peaks[name], trial.peaks[name]
    if _has_grown(before, after):
        return False
    if name not in nothing.excess:  # A simulation service of an earlier release reports none.
        return True
    pairs = (before, after), (nothing.excess[name], trial.excess[name])
    return any(planned.mean() < (1 - RELIEF) * without.mean() for without, planned in pairs)


def _shrinks_a_crush(zone: str, nothing: Trial, trial: Trial) -> bool:
    """A zone inside a crush that outlasts the horizon stays full, though the crush shrinks.

    In a crush of thousands, two minutes show little of that, but it is over much sooner.
    """
    if not (nothing.exposures and trial.exposures) or nothing.peaks[zone].mean() < CRUSHED:
        return False
    without, planned = (
        np.mean([run.person_seconds_above_6 for run in one.exposures]) for one in (nothing, trial)
    )
    is_shorter = trial.person_seconds.mean() < (1 - SHORTER) * nothing.person_seconds.mean()
    return bool(planned < (1 - RELIEF) * without or (planned < without and is_shorter))


def _has_grown(before: Floats, after: Floats) -> bool:
    """By the mean, unless there are runs enough to show that it is chance."""
    rise, low, _ = paired_interval(np.asarray(after - before))
    is_chance = len(after) > 3 and rise + low < 0
    return bool(rise > NOTICEABLE * before.mean() and not is_chance)


def _load(site: Site, trial: Trial, name: str) -> float:
    return float(trial.peaks[name].mean() / site.zones[name].threshold)
