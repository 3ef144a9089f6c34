"""Reading a crowd's state from its recent tracks."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.clock import STEP
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.parameters import Parameters, choose_parameters
from crowdtwin.crowd.state import LARGEST_TABLE, CrowdState
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.site.checks import require_name
from crowdtwin.site.site import Site
from crowdtwin.tracks.density_field import NO_FIELD
from crowdtwin.tracks.levels import unfold_tracks
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.estimation.arrivals import ARRIVAL_MEMORY, read_arrivals
from crowdtwin.twin.estimation.counted_people import with_counted_people
from crowdtwin.twin.estimation.exit_intent import exit_usage, read_intents
from crowdtwin.twin.estimation.field_inflow import gateways
from crowdtwin.twin.estimation.queue_fit import fit_queues
from crowdtwin.twin.estimation.track_summary import LONG_SPAN, summarise_tracks
from crowdtwin.twin.estimation.transits import read_transits
from crowdtwin.vision.view import SiteView

PROOF = 0.5
"""When this share of the crowd has lately left, its ways out have shown."""

LIKELY_EXITS = 4


def infer_state(
    site: Site,
    recent: Tracks,
    *,
    open_exits: Collection[str],
    forecast: Forecast | None = None,
    t: float | None = None,
    open_before: Collection[str] | None = None,
    steps: Sequence[SiteView] = (),
    parameters: Parameters | str | None = None,
    calibrate: bool = True,
) -> CrowdState:
    """The crowd at time `t`, by default the end of the tracks. Their last minute is used.

    Pass `t` where the floor may have been empty lately: tracks alone cannot show that.
    `open_before` are the exits that were open 20 s earlier, by default those of the timetable.
    `steps`, the live loop's own up to `t`, add the people who are counted and not tracked.
    With `calibrate`, the state says how its crowds pack and pass beside those simulated with
    `parameters`, by default the site's.
    """
    for name in (*open_exits, *(open_before or ())):
        require_name(name, site.exits, "exit")
    if not site.is_unfolded:
        forecast = forecast and _unfolded(forecast, recent, site)
        site, recent = site.unfolded(), unfold_tracks(recent, site)
    terrain = Terrain.of(site)
    is_open = np.array([name in open_exits for name in site.exits], bool)
    seen = summarise_tracks(terrain, recent, t, is_open)
    seen, transits = read_transits(terrain, seen)
    is_counted = any(len(step.field) for step in steps)
    if is_counted:
        seen = with_counted_people(terrain, seen, steps)
    inlets = gateways(site, steps, ARRIVAL_MEMORY) if is_counted else []
    habits = exit_usage(site, terrain, seen)
    if open_before is None:
        open_before = site.open_exits_at(max(seen.now - LONG_SPAN, 0.0))
    was_open = np.array([name in open_before for name in site.exits], bool)
    intents = read_intents(
        site,
        terrain,
        seen,
        habits,
        is_open=is_open,
        was_open=was_open,
        in_use=_without_another(site, is_open),
    )
    here = np.flatnonzero(seen.present)
    sources, trends = read_arrivals(site, seen, intents.chances, inlets)
    # Those who are drawn from the field stay last.
    xy = np.vstack([transits.xy, seen.xy[here]])
    velocity = np.vstack([transits.velocity, seen.velocity[here]])
    here = np.append(transits.rows, here)
    paths = None if forecast is None else _paths(forecast, seen.ids[here], seen.now)
    if paths is not None:  # The forecaster knows no gates or steps.
        paths[terrain.is_at_a_way(terrain.nodes_at(xy))] = np.nan
    state = CrowdState(
        t=seen.now,
        ids=seen.ids[here],
        xy=xy,
        velocity=velocity,
        free_speed=seen.free_speed[here],
        exit_chances=_likeliest(intents.chances[here]),
        open_exits=frozenset(open_exits),
        untried=max(1 - float(habits.by_exit.sum()) / max(PROOF * len(here), 1), 0.0),
        awaited=intents.awaited,
        sources=sources,
        trends=trends,
        vanishing=habits.vanishing,
        watched=seen.now - seen.watched_since,
        paths=paths,
        field=steps[-1].field if steps else NO_FIELD,
    )
    # A hindcast knows only the exits of now, and the other models have no such factors. Nor
    # can it tell a queue for an exit from one for a gate or a connector.
    can_fit = site.simulation.model == "headway" and terrain.network is None
    if not (calibrate and can_fit and np.array_equal(is_open, was_open)):
        return state
    chosen = choose_parameters(parameters, site.simulation.parameters)
    return fit_queues(
        site, state, chosen, recent=recent, steps=steps, seen=seen, chances=intents.chances
    )


def _likeliest(chances: Floats) -> Floats:
    """In a very large table, each person's unlikely exits give their chances to the others."""
    if chances.size <= LARGEST_TABLE or chances.shape[1] <= LIKELY_EXITS:
        return chances
    kept = chances.copy()
    unlikely = np.argpartition(-chances, LIKELY_EXITS, axis=1)[:, LIKELY_EXITS:]
    np.put_along_axis(kept, unlikely, 0.0, axis=1)
    return np.asarray(kept * (chances.sum(axis=1) / np.maximum(kept.sum(axis=1), 1e-300))[:, None])


def _without_another(site: Site, is_open: Bools) -> Bools:
    """For each exit, whether others are open, and none of them leads to the same place."""
    ends = np.array([part.leads_to for part in site.exits.values()], str)
    return ~np.isin(ends, ends[is_open]) & is_open.any()


def _unfolded(forecast: Forecast, recent: Tracks, site: Site) -> Forecast:
    """Each person's forecast goes where their last row before it does."""
    past = recent.between(-np.inf, forecast.t + STEP / 2)
    shifts = unfold_tracks(past, site).xy - past.xy
    last = np.searchsorted(past.ids, forecast.ids, "right") - 1
    return replace(forecast, best=forecast.best + shifts[last, None]) if len(past) else forecast


def _paths(forecast: Forecast, ids: Ints, now: float) -> Floats | None:
    """The forecast's best guesses from `now` on, row for row with `ids`."""
    passed = round((now - forecast.t) / STEP)
    if not 0 <= passed < forecast.best.shape[1]:
        return None
    paths = np.full((len(ids), forecast.best.shape[1] - passed, 2), np.nan)
    _, own, theirs = np.intersect1d(ids, forecast.ids, return_indices=True)
    paths[own] = forecast.best[theirs, passed:]
    return paths
