"""A backtest, from tracks to its figures."""

import csv
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import shapely

from crowdtwin.atomic import atomic_path
from crowdtwin.backtest.lead_errors import LeadError, lead_errors
from crowdtwin.backtest.observed import Observed
from crowdtwin.backtest.recording import ROUNDING, Recording
from crowdtwin.backtest.replay import AHEAD, LEARNING_INTERVAL, Foreseen, replay
from crowdtwin.backtest.warning_record import Jam, Warned, warning_record
from crowdtwin.clock import STEP
from crowdtwin.crowd.demand import BIN
from crowdtwin.errors import InputError
from crowdtwin.site.moments import is_date
from crowdtwin.site.site import Site
from crowdtwin.tracks.levels import unfold_tracks
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.cadence import OUTLOOK_INTERVAL
from crowdtwin.twin.demand.calls import Update
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin.twin.zone_table import inert

COLUMNS = "t", "zone", "ahead", "low", "median", "high"

LONGEST = 2 * 86_400.0
"""Seconds of a recording."""

MOST_OUTLOOKS = 20_000
SHORT_RECORDING = 400.0
"""Up to so many seconds, outlooks are as frequent as in a small live crowd."""


@dataclass(frozen=True, eq=False)
class Backtest:
    """The outlooks of a recording, beside what followed."""

    site: Site
    """As it was watched: unfolded, and with the zones that the twin adds."""

    zones: list[str]
    """Those whose errors are scored. Warnings are scored in all."""

    outlooks: list[Foreseen]
    observed: Observed

    def errors(self, zone: str | None = None) -> list[LeadError]:
        """By lead time, in one zone or in all of `zones`."""
        numbers = [list(self.site.zones).index(name) for name in ([zone] if zone else self.zones)]
        return lead_errors(self.outlooks, self.observed, numbers)

    @cached_property
    def record(self) -> tuple[list[Jam], list[Warned]]:
        """The jams and the warnings."""
        return warning_record(self.site, self.outlooks, self.observed)

    def summary(self) -> dict[str, Any]:
        """All figures, as plain values."""
        jams, warnings = self.record
        leads = [jam.lead for jam in jams if jam.lead is not None]
        return {
            "outlooks": len(self.outlooks),
            "start": self.outlooks[0].t,
            "stop": self.outlooks[-1].t,
            "leads": [asdict(lead) for lead in self.errors()],
            "zones": {name: [asdict(lead) for lead in self.errors(name)] for name in self.zones},
            "warnings": {
                "found": len(leads),
                "missed": len(jams) - len(leads),
                "false": sum(one.came_true is False for one in warnings),
                "undecided": sum(one.came_true is None for one in warnings),
                "median_lead_seconds": float(np.median(leads)) if leads else None,
                "jams": [asdict(jam) for jam in jams],
                "raised": [asdict(one) for one in warnings],
            },
        }

    def save(self, path: str | PathLike[str]) -> None:
        """As CSV, in people/m². The figures are empty where a zone had no data."""
        numbers = {inert(name): list(self.site.zones).index(name) for name in self.zones}
        with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow(COLUMNS)
            for outlook in self.outlooks:
                for name, number in numbers.items():
                    for ahead, band in zip(AHEAD, outlook.bands[number].tolist(), strict=True):
                        table.writerow([outlook.t, name, ahead, *_cells(band)])


def backtest(
    tracks: Tracks,
    site: Site,
    *,
    start: float | None = None,
    stop: float | None = None,
    every: float | None = None,
    began: float | None = None,
    all_zones: bool = False,
    updates: Sequence[Update] = (),
    progress: Callable[[float], None] = lambda done: None,
) -> Backtest:
    """An outlook `every` so many seconds from `start` to `stop` on the tracks' clock.

    `began` is the date of their time 0, in seconds since 1970. The twin hears of each of the
    timetables' `updates` at its time.
    """
    _check(tracks, site, began)
    offset = BIN * round((began or 0.0) / BIN)
    recording, watched = Recording(site, tracks, offset), with_door_zones(site.unfolded())
    times = _times(recording, start, stop, every)
    started = recording.first if is_date(recording.first) else offset
    outlooks = replay(
        watched, recording, times, started=started, updates=updates, progress=progress
    )
    zones = list(watched.zones if all_zones or not site.zones else site.zones)
    return Backtest(
        watched, zones, outlooks, Observed.of(watched, recording.in_hindsight(), offset)
    )


def _check(tracks: Tracks, site: Site, began: float | None) -> None:
    if not len(tracks) or (seconds := np.ptp(tracks.t)) < 2 * STEP:
        raise InputError("these tracks are too short for an outlook. Give a longer recording.")
    if seconds > LONGEST:
        raise InputError(
            f"these tracks span {seconds / 3600:,.0f} hours, and a backtest takes up to "
            f"{LONGEST / 3600:.0f}. Check the unit of their times, or split the file."
        )
    if began is not None and is_date(float(tracks.t.min())):
        raise InputError(
            "the times of these tracks are dates already. Leave this out.", place="began"
        )
    xy = unfold_tracks(tracks, site).xy[:: len(tracks) // 10_000 + 1]
    if (share := shapely.intersects_xy(site.unfolded().floor.buffer(1.0), xy).mean()) < 0.2:
        raise InputError(
            f"only {share:.0%} of these tracks are on the floor of {site.name}. Check the site "
            "file, and the unit of the tracks."
        )


def _times(
    recording: Recording, start: float | None, stop: float | None, every: float | None
) -> list[float]:
    for name, value in (("start", start), ("stop", stop), ("every", every)):
        if value is not None and not math.isfinite(value):
            raise InputError("give a number of seconds.", place=name)
    first, last = recording.first, recording.last + recording.interval - 2 * ROUNDING
    if every is None:
        every = OUTLOOK_INTERVAL if last - first <= SHORT_RECORDING else LEARNING_INTERVAL
    if every < STEP:
        raise InputError(f"give at least {STEP} seconds.", place="every")
    start = every * (math.floor(first / every) + 1) if start is None else start
    stop = last if stop is None else min(stop, last)
    numbers = range(
        max(math.ceil((first - start - ROUNDING) / every), 0),
        math.floor((stop - start + ROUNDING) / every) + 1,
    )
    if not numbers:
        raise InputError(
            f"no outlook lies in this period. The tracks run from {first:.12g} to "
            f"{recording.last:.12g} s: check the start, the stop and the interval."
        )
    if len(numbers) > MOST_OUTLOOKS:
        raise InputError(
            f"this would be over {MOST_OUTLOOKS:,} outlooks. Give more.", place="every"
        )
    return [round(float(start + number * every), 6) for number in numbers]


def _cells(band: list[float]) -> list[str]:
    """Rounded so that a density at the band's very edge stays within it."""
    if math.isnan(band[1]):
        return [""] * 3
    millionths = math.floor(band[0] * 1e6), round(band[1] * 1e6), math.ceil(band[2] * 1e6)
    return [f"{value / 1e6:.6f}".rstrip("0").rstrip(".") for value in millionths]
