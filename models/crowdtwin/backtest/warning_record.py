"""Warnings set beside the jams that came: found, missed and false."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.backtest.observed import Observed
from crowdtwin.backtest.replay import Foreseen
from crowdtwin.clock import STEP
from crowdtwin.site.site import Site

SHORTEST_JAM = 4.0
"""Seconds for which a zone must be at its threshold in all."""

PAUSE = 60.0
"""Seconds of calm after which a jam, or a warning, is another one."""

LEEWAY = 120.0
"""Seconds by which the time that a warning names may miss its jam."""


@dataclass(frozen=True)
class Jam:
    """A period in which a zone was at or over its threshold, with its `peak` in people/m²."""

    zone: str
    start: float
    stop: float
    peak: float
    lead: float | None
    """Seconds for which a warning of it had stood when it began. None if it was missed."""


@dataclass(frozen=True)
class Warned:
    """A period in which outlooks warned of one jam in a zone."""

    zone: str
    start: float
    stop: float
    is_early: bool
    """Whether it named a time beyond the ensemble's horizon."""

    came_true: bool | None
    """Whether that came at a time that it named. None if the recording does not show that."""


def warning_record(
    site: Site, outlooks: Sequence[Foreseen], observed: Observed
) -> tuple[list[Jam], list[Warned]]:
    """The jams that began while outlooks were made, and all warnings, each in order of time."""
    times, jams, warnings = np.array([outlook.t for outlook in outlooks]), [], []
    every = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    pause = max(PAUSE, 1.5 * every)
    for (name, zone), densities in zip(site.zones.items(), observed.densities.T, strict=True):
        is_over = densities >= zone.threshold
        over = observed.t[is_over]
        periods = [rows for rows in _periods(over, PAUSE) if len(rows) * STEP >= SHORTEST_JAM]
        named = [(o.t, o.t + seconds) for o in outlooks for seconds in o.warnings.get(name, ())]
        said, due = np.reshape(named, (-1, 2)).T
        spells, is_true = _warnings(said, due, pause), np.zeros(len(said), bool)
        for rows in periods:
            start, stop = over[rows[[0, -1]]].tolist()
            is_about_it = (due >= start - LEEWAY) & (due <= stop + LEEWAY) & (said <= stop)
            is_true |= is_about_it
            standing = [own for own in spells if said[own[-1]] >= start - pause]
            before = [t for own in standing for t in said[own[is_about_it[own]]] if t < start]
            if times[0] < start <= times[-1] + every:
                lead = round(start - float(min(before)), 1) if before else None
                jams.append(Jam(name, start, stop, float(densities[is_over][rows].max()), lead))
        for own in spells:
            is_shown = np.isfinite(observed.at(due[own] + LEEWAY / 4)).all(axis=-1).any()
            came_true = True if is_true[own].any() else False if is_shown else None
            is_early = bool((due - said)[own].max() > site.advice.horizon + 1)
            first, last = said[own[[0, -1]]].tolist()
            warnings.append(Warned(name, first, last, is_early, came_true))
    return sorted(jams, key=lambda jam: jam.start), sorted(warnings, key=lambda one: one.start)


def _warnings(said: Floats, due: Floats, pause: float) -> list[np.ndarray]:
    """The rows of each. A warning goes on while outlooks name about the same time."""
    found: list[list[int]] = []
    for row in range(len(said)):
        recent = (own for own in found[-20:] if said[row] - said[own[-1]] <= pause)
        nearest = min(recent, key=lambda own: abs(due[row] - due[own[-1]]), default=None)
        if nearest and abs(due[row] - due[nearest[-1]]) <= max(LEEWAY, pause):
            nearest.append(row)
        else:
            found.append([row])
    return [np.array(rows) for rows in found]


def _periods(times: Floats, pause: float) -> Iterator[np.ndarray]:
    """The rows of each run of rising times without a pause."""
    if len(times):
        yield from np.split(np.arange(len(times)), np.flatnonzero(np.diff(times) > pause) + 1)
