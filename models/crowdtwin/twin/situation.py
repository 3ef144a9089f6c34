"""All that an outlook or a trial starts from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from crowdtwin.clock import STEP
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.parameters import Parameters
from crowdtwin.crowd.plan import CloseWay, OpenWay, Plan, PostGuide, Send, WayAction
from crowdtwin.crowd.state import CrowdState
from crowdtwin.crowd.validation import still_fitting
from crowdtwin.crowd.way_states import WayState
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.active_plans import Executed, active_plan, followed_by, open_exits, way_states
from crowdtwin.twin.cadence import LARGE_CROWD
from crowdtwin.twin.ensemble import Ensemble, Outlook, ZoneOutlook
from crowdtwin.twin.estimation.infer_state import infer_state
from crowdtwin.twin.estimation.track_summary import LONG_SPAN
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.vision.view import SiteView

MEMORY = 60.0
"""Seconds of tracks that a situation is read from."""

WARNING_CHANCE = 0.5
"""A zone warns when it is at least this likely to reach its threshold."""

ORDER_LAG_SECONDS = 15.0
"""Seconds for which an order that has run out still shows in where recent arrivals went."""

MIN_HISTORY_SECONDS = 2.0
"""Seconds of watching, below which neither intents nor arrivals have shown."""

MOST_RUNS = 64


@dataclass(frozen=True, eq=False)
class Situation:
    """The crowd now, the orders in force, and the simulator's fit to the site."""

    state: CrowdState
    standing: Plan
    fit: SimulatorFit

    @classmethod
    def read(
        cls,
        site: Site,
        recent: Tracks,
        t: float,
        *,
        executed: Sequence[Executed],
        fit: SimulatorFit,
        forecast: Forecast | None = None,
        steps: Sequence[SiteView] = (),
        calibrate: bool = True,
    ) -> "Situation":
        """The situation at `t`. A plan executed at that very time is not yet part of it."""
        before = [done for done in executed if done.t < t - STEP / 2]
        beside = fit.migrated(site).parameters if calibrate else None
        state = read_state(
            site, recent, t, executed=before, forecast=forecast, steps=steps, beside=beside
        )
        state = replace(state, switching=fit.known_switching)
        standing = _as_set(site, active_plan(before, t), way_states(site, before, t))
        lagging = still_fitting(site, active_plan(before, t - ORDER_LAG_SECONDS))
        felt = followed_by(lagging, standing)
        return cls(_as_if_unguided(site, state, felt, fit.compliance), standing, fit)

    @property
    def is_large(self) -> bool:
        """Whether there are so many people that runs are spent only where they decide something."""
        return len(self.state.ids) > LARGE_CROWD

    @property
    def too_little_history(self) -> bool:
        """Whether the crowd has been watched too briefly for advice to rest on it."""
        return self.state.watched < MIN_HISTORY_SECONDS

    def is_of(self, site: Site) -> bool:
        """Whether it can be simulated on a site whose file may have changed since it was read."""
        state = self.state
        return (
            state.exit_chances.shape[1] == len(site.exits)
            and state.open_exits <= site.exits.keys()
            and still_fitting(site, self.standing) == self.standing
        )

    def look_ahead(self, site: Site, plan: Plan = (), *, runs: int, delay: float = 0.0) -> Outlook:
        """The outlook if `plan` starts after `delay` seconds."""
        return self.ensemble(site, plan, runs=runs, delay=delay).outlook()

    def ensemble(
        self,
        site: Site,
        plan: Plan = (),
        *,
        runs: int,
        delay: float = 0.0,
        horizon: float | None = None,
    ) -> Ensemble:
        """The runs of that outlook, cut short at a `horizon` below the site's.

        Those with as many `runs` share seeds; others share none.
        """
        return Ensemble(
            site=site.unfolded(),
            state=self.state,
            plan=plan,
            delay=delay,
            meanwhile=self.standing,
            runs=runs,
            horizon=site.advice.horizon if horizon is None else min(horizon, site.advice.horizon),
            seed=round(self.state.t / STEP) * (MOST_RUNS + 1) + runs,
            parameters=self.fit.migrated(site).parameters,
            compliance=self.fit.compliance,
        )


LookAhead = Callable[[Site, Situation, int], Outlook]
"""Makes an outlook of so many runs, here or elsewhere."""


def look_ahead_here(site: Site, situation: Situation, runs: int) -> Outlook:
    """A `LookAhead` on this machine's cores."""
    return situation.look_ahead(site, runs=runs)


def read_state(
    site: Site,
    recent: Tracks,
    t: float,
    *,
    executed: Sequence[Executed],
    forecast: Forecast | None = None,
    steps: Sequence[SiteView] = (),
    beside: Parameters | None = None,
) -> CrowdState:
    """The crowd at `t`, with the exits as the timetable and the `executed` plans have set them.

    It is calibrated only if there are parameters to set it `beside`.
    """
    now, earlier = (open_exits(site, executed, at) for at in (t, max(t - LONG_SPAN, 0.0)))
    return infer_state(
        site,
        recent,
        open_exits=now,
        open_before=earlier,
        forecast=forecast,
        t=t,
        steps=steps,
        parameters=beside,
        calibrate=beside is not None,
    )


def warns(zone: ZoneOutlook) -> bool:
    """Whether a zone's outlook is a warning."""
    return zone.chance >= WARNING_CHANCE


def _as_set(site: Site, standing: Plan, ways: Mapping[str, WayState]) -> Plan:
    """Without what a door's timetable, or a change to the site file, has undone."""

    def holds(action: WayAction) -> bool:
        is_switch = isinstance(action, OpenWay | CloseWay)
        return not is_switch or ways[action.way].open == isinstance(action, OpenWay)

    return tuple(
        a for a in still_fitting(site, standing) if not isinstance(a, WayAction) or holds(a)
    )


def _as_if_unguided(site: Site, state: CrowdState, orders: Plan, compliance: float) -> CrowdState:
    """Takes the effect of orders out of where arrivals are believed to go.

    The simulation carries the orders out again, and ends them on time. Where they could account for
    everyone, as guides to every exit do, people would by themselves take the quickest open exit.
    """
    moved = np.zeros(len(site.exits))
    for order in orders:
        if isinstance(order, Send | PostGuide):
            moved[list(site.exits).index(order.exit)] += compliance * getattr(order, "share", 1.0)
    if not moved.any() or not state.open_exits:
        return state
    sources, is_open = [], [name in state.open_exits for name in site.exits]
    for source in state.sources:
        own = np.maximum(source.exit_shares - moved, 0)
        if own.sum() <= 0.02:
            [quickest] = Terrain.of(site).quickest_exits(np.array([source.position]), is_open)
            own = np.eye(len(own))[quickest]
        sources.append(replace(source, exit_shares=own * source.exit_shares.sum() / own.sum()))
    return replace(state, sources=tuple(sources))
