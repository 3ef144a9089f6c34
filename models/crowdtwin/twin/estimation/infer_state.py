"""Reading a crowd's state from its recent tracks."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import shapely

from crowdtwin.arrays import Floats, Ints
from crowdtwin.clock import STEP
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.state import CrowdState, Source
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.site.checks import require_name
from crowdtwin.site.site import Site
from crowdtwin.tracks.density_field import NO_FIELD
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.estimation.counted_people import with_counted_people
from crowdtwin.twin.estimation.exit_intent import exit_usage, read_intents
from crowdtwin.twin.estimation.field_inflow import Gateway, gateways
from crowdtwin.twin.estimation.track_summary import LONG_SPAN, TrackSummary, summarise_tracks
from crowdtwin.vision.view import SiteView

ARRIVAL_MEMORY = 15.0
"""Seconds after which an arrival counts 1/e as much towards the rate."""

LEAST_WATCH = 4.0
"""Seconds over which arrivals are spread at the least, so that the first is not a flood."""

ENTRANCE_REACH = 1.5
"""Metres from an entrance within which a new track has come through it."""

SOURCE_REACH = 3.0
"""Metres within which new tracks belong to one source."""

MOST_SOURCES = 24


def infer_state(
    site: Site,
    recent: Tracks,
    *,
    open_exits: Collection[str],
    forecast: Forecast | None = None,
    t: float | None = None,
    open_before: Collection[str] | None = None,
    steps: Sequence[SiteView] = (),
) -> CrowdState:
    """The crowd at time `t`, by default the end of the tracks. Their last minute is used.

    Pass `t` where the floor may have been empty lately: tracks alone cannot show that.
    `open_before` are the exits that were open 20 s earlier, by default those of the timetable.
    `steps`, the live loop's own up to `t`, add the people who are counted and not tracked.
    """
    for name in (*open_exits, *(open_before or ())):
        require_name(name, site.exits, "exit")
    terrain = Terrain.of(site)
    is_open = np.array([name in open_exits for name in site.exits], bool)
    seen = summarise_tracks(terrain, recent, t, is_open)
    is_counted = any(len(step.field) for step in steps)
    if is_counted:
        seen = with_counted_people(terrain, seen, steps)
    inlets = gateways(site, steps, ARRIVAL_MEMORY) if is_counted else []
    habits = exit_usage(site, terrain, seen)
    if open_before is None:
        open_before = site.open_exits_at(max(seen.now - LONG_SPAN, 0.0))
    was_open = np.array([name in open_before for name in site.exits], bool)
    intents = read_intents(terrain, seen, habits, is_open=is_open, was_open=was_open)
    here = np.flatnonzero(seen.present)
    return CrowdState(
        t=seen.now,
        ids=seen.ids[here],
        xy=seen.xy[here],
        velocity=seen.velocity[here],
        free_speed=seen.free_speed[here],
        exit_chances=intents.chances[here],
        open_exits=frozenset(open_exits),
        awaited=intents.awaited,
        sources=_all_sources(site, seen, intents.chances, inlets),
        vanishing=habits.vanishing,
        watched=seen.now - seen.watched_since,
        paths=None if forecast is None else _paths(forecast, seen.ids[here], seen.now),
        field=steps[-1].field if steps else NO_FIELD,
    )


def _paths(forecast: Forecast, ids: Ints, now: float) -> Floats | None:
    """The forecast's best guesses from `now` on, row for row with `ids`."""
    passed = round((now - forecast.t) / STEP)
    if not 0 <= passed < forecast.best.shape[1]:
        return None
    paths = np.full((len(ids), forecast.best.shape[1] - passed, 2), np.nan)
    _, own, theirs = np.intersect1d(ids, forecast.ids, return_indices=True)
    paths[own] = forecast.best[theirs, passed:]
    return paths


def _all_sources(
    site: Site, seen: TrackSummary, chances: Floats, inlets: Sequence[Gateway]
) -> tuple[Source, ...]:
    """The flux answers for the gateways that lie in the field, and new tracks for all else."""
    arrived, sources = seen.arrived.copy(), []
    for inlet in inlets:
        arrived &= ~shapely.dwithin(inlet.area, shapely.points(seen.first_xy), ENTRANCE_REACH)
        if source := inlet.source:
            near = np.exp(-np.hypot(*(seen.xy - source.position).T) / SOURCE_REACH) * seen.present
            shares = near @ chances / near.sum() if near.any() else source.exit_shares
            # Whoever comes in is under way, though those near the entrance may be held up.
            sources.append(replace(source, exit_shares=shares / max(shares.sum(), 1e-9)))
    return *_sources(site, replace(seen, arrived=arrived), chances), *sources


def _sources(site: Site, seen: TrackSummary, chances: Floats) -> tuple[Source, ...]:
    weights = np.exp((seen.first_t - seen.now) / ARRIVAL_MEMORY)
    watched = max(seen.now - seen.watched_since, LEAST_WATCH)
    exposure = ARRIVAL_MEMORY * -np.expm1(-watched / ARRIVAL_MEMORY)
    sources = []
    for entrance, rows in _arrival_places(site, seen):
        weight = weights[rows]
        centre = np.average(seen.first_xy[rows], axis=0, weights=weight)
        spread = np.sqrt(
            np.average(((seen.first_xy[rows] - centre) ** 2).sum(axis=1), weights=weight)
        )
        sources.append(
            Source(
                position=(round(float(centre[0]), 1), round(float(centre[1]), 1)),
                radius=round(max(1.5 * float(spread), 0.7), 1),
                rate=float(weight.sum() / exposure),
                seen=float(weight.sum() ** 2 / (weight**2).sum()),
                # The newest have not shown yet where they are going.
                exit_shares=np.average(chances[rows], axis=0, weights=weight * seen.evidence[rows])
                if site.exits
                else np.zeros(0),
                velocity=_typical(seen.velocity[rows], weight * seen.evidence[rows]),
                entrance=entrance,
            )
        )
    return tuple(sources)


def _typical(velocities: Floats, weights: Floats) -> tuple[float, float]:
    """The mean speed in the mean direction."""
    mean = np.average(velocities, axis=0, weights=weights)
    speed = np.average(np.hypot(*velocities.T), weights=weights)
    east, north = mean * speed / max(np.hypot(*mean), 1e-9)
    return float(east), float(north)


def _arrival_places(site: Site, seen: TrackSummary) -> list[tuple[str | None, Ints]]:
    """The arrivals, grouped by entrance and otherwise by where they appeared."""
    rows = np.flatnonzero(seen.arrived)
    places: list[tuple[str | None, Ints]] = []
    if site.entrances and len(rows):
        areas = np.array([entrance.area for entrance in site.entrances.values()])
        gaps = shapely.distance(areas[:, None], shapely.points(seen.first_xy[rows]))
        nearest = np.where(gaps.min(axis=0) <= ENTRANCE_REACH, gaps.argmin(axis=0), -1)
        places = [(name, rows[nearest == index]) for index, name in enumerate(site.entrances)]
        rows = rows[nearest < 0]
    if len(rows):
        labels = _clusters(seen.first_xy[rows])
        places += [(None, rows[labels == label]) for label in np.unique(labels)]
    return [(name, members) for name, members in places if len(members)]


def _clusters(xy: Floats) -> Ints:
    """Adds the point furthest from all centres as a centre, until every point has one near."""
    labels, gaps = np.zeros(len(xy), int), np.full(len(xy), np.inf)
    centre = np.argmin(np.hypot(*(xy - np.median(xy, axis=0)).T))
    for label in range(MOST_SOURCES):
        to_centre = np.hypot(*(xy - xy[centre]).T)
        labels[to_centre < gaps], gaps = label, np.minimum(gaps, to_centre)
        centre = np.argmax(gaps)
        if gaps[centre] <= SOURCE_REACH:
            break
    return labels
