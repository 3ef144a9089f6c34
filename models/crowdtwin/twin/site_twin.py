"""The twin of one run of a site: it learns from every step, and looks ahead when asked."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.clock import EPSILON, STEP
from crowdtwin.crowd.demand import Demand
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.plan import Order
from crowdtwin.crowd.state import CrowdState
from crowdtwin.crowd.way_states import usual_states
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.measures.line_counts import LineCounter
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import Executed, active_plan, way_states
from crowdtwin.twin.demand.calls import Schedule
from crowdtwin.twin.demand.expectation import BINS, LONG_HORIZON, DemandEstimator, Reports
from crowdtwin.twin.demand.upstream import PAST, Count
from crowdtwin.twin.flow.flow_model import flow_outlook
from crowdtwin.twin.live_outlook import LiveOutlook, read_situation
from crowdtwin.twin.long_outlook import Simulated
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.site_model.learnt_intents import with_learnt_intents
from crowdtwin.twin.site_model.model import SiteModel
from crowdtwin.twin.site_model.recent_counts import RecentCounts
from crowdtwin.twin.site_model.route_chain import RouteChain
from crowdtwin.twin.site_model.sampler import SAMPLES, STRIDE, Sample, Sampler, Walkers
from crowdtwin.twin.zone_readings import Sight
from crowdtwin.vision.view import SiteView

MATURE = 30.0, 120.0
"""Seconds of counting from which the routes begin to be trusted, and from which they fully are."""

KNOWN = 0.4, 0.7
"""Likewise for the share of people who are where others have been counted."""

NO_REPORTS = Reports()


class SiteTwin:
    """For an unfolded site with its zones. Use it from one thread."""

    def __init__(
        self, site: Site, model: SiteModel | None = None, schedule: Schedule | None = None
    ) -> None:
        self._site, self._schedule = site, schedule or Schedule(site)
        self.model = model or SiteModel(site)
        self.learns = site.advice.learn
        self.on_sample: Callable[[Sample], None] = lambda sample: None
        """Hears of each sample of a crowd that nobody guides."""
        self._sampler, self._recent, self._t = Sampler(site), RecentCounts(site), -np.inf
        lines = {
            part.line: site.line_shapes[part.line] for part in site.upstream.values() if part.line
        }
        self._lines = LineCounter(lines, site.unfolding) if lines else None
        self._counts: list[Count] = []
        self._areas = np.array([Terrain.of(site).size(zone.area) for zone in site.zones.values()])

    def copy(self) -> "SiteTwin":
        """One that knows the same, and goes on by itself."""
        shared = self._site, self._schedule, Terrain.of(self._site)
        return deepcopy(self, {id(part): part for part in shared})

    def observe(self, steps: Sequence[SiteView], executed: Sequence[Executed] = ()) -> None:
        """Take in those of the steps that are newer than the last."""
        for view in steps:
            if view.t > self._t + EPSILON:
                self._t = view.t
                self._count_upstream(view)
                if sample := self._sampler.add(view):
                    self._recent.add(sample)
                    self._learn(sample, is_guided=_is_guided(executed, view.t))

    def look(
        self,
        steps: Sequence[SiteView],
        *,
        fit: SimulatorFit,
        executed: Sequence[Executed] = (),
        forecast: Forecast | None = None,
        reports: Reports = NO_REPORTS,
        started: float = 0.0,
    ) -> LiveOutlook:
        """The outlook from the last of `steps`, in a run that began at site time `started`."""
        self.observe(steps, executed)
        site, t = self._site.started_at(started), steps[-1].t
        situation = read_situation(site, steps, executed=executed, fit=fit, forecast=forecast)
        chain, walkers = RouteChain(site, self.model.routes), self._sampler.walkers()
        ways = way_states(site, executed, t - STEP / 2)
        is_usual = not _is_guided(executed, t) and all(
            replace(ways[name], held_until=0.0, held_towards=None) == usual
            for name, usual in usual_states(site, t - STEP / 2).items()
        )
        state = situation.state
        if is_usual and self.model.routes.seconds >= MATURE[1]:
            state = with_learnt_intents(site, state, chain, walkers)
        reports = replace(reports, counts=[*reports.counts, *self._counts])
        expectation = DemandEstimator(
            site, self._schedule, self.model, self._recent, state, reports, started, self.learns
        ).expectation()
        started_from = expectation.applied_to(state, site.advice.horizon)
        live = LiveOutlook.of(site, steps[-1], replace(situation, state=started_from))
        far = flow_outlook(
            site,
            state,
            [demand for demand in expectation.demands if _has_a_place(demand, state)],
            ways=ways,
            parameters=fit.migrated(site).parameters,
            horizon=LONG_HORIZON,
            seed=round(t / STEP),
        )
        simulated = Simulated(live.outlook, far, self._areas)
        arrivals = self._by_stride(expectation.demands)
        is_known = (
            is_usual * self._maturity(chain, walkers, arrivals) * self._is_tracked(steps[-1], live)
        )
        now = np.array([zone.members[:, 0].mean() for zone in live.outlook.zones.values()])
        means = self._recent.means(now * self._areas)
        everyone = chain.zone_counts(walkers, arrivals)
        announced = chain.zone_counts(None, self._by_stride(expectation.besides))
        predictors = simulated.predictors(everyone, announced, means, is_known)
        outlook, long = simulated.corrected(predictors, self.model.correction)
        if self.learns:
            self.model.correction.expect(predictors)
        return replace(live, outlook=outlook, long=long)

    def _learn(self, sample: Sample, *, is_guided: bool) -> None:
        if not is_guided:
            self.on_sample(sample)
        if self.learns:
            self.model.correction.learn(sample)
            self.model.calendar.learn(sample)
            if not is_guided:
                self.model.routes.learn(sample)

    def _count_upstream(self, view: SiteView) -> None:
        if self._lines:
            crossed = self._lines.step(view.t, view.ids, view.xy, view.field)
            for name, part in self._site.upstream.items():
                if part.line and (people := crossed[part.line][part.towards == "left"]):
                    self._counts.append(Count(view.t, name, people))
            while self._counts and self._counts[0].t < view.t - PAST:
                del self._counts[0]

    def _by_stride(self, demands: Sequence[Demand]) -> Floats:
        """How many are expected at each entrance in each stride."""
        arrivals = np.zeros((BINS // SAMPLES, len(self.model.routes.entrances)))
        for demand in demands:
            rates = demand.chance * demand.rates.reshape(-1, SAMPLES).mean(axis=1)
            arrivals[:, self.model.routes.entrances.index(demand.entrance or "")] += STRIDE * rates
        return arrivals

    def _maturity(self, chain: RouteChain, walkers: Walkers, arrivals: Floats) -> float:
        evidence = chain.evidence(walkers)
        known = (np.sum(evidence / (evidence + 0.05)) + 1) / (len(evidence) + 1)
        known = min(known, 1 - chain.unknown_share(arrivals.sum(axis=0)))
        return float(
            np.interp(self.model.routes.seconds, MATURE, (0, 1)) * np.interp(known, KNOWN, (0, 1))
        )

    def _is_tracked(self, view: SiteView, live: LiveOutlook) -> Floats:
        """For each zone, 1 if it is seen whole and nobody in it is only counted."""
        return np.array(
            [
                live.sights[name] is Sight.SEEN
                and not (len(view.field) and zone.area.intersects(view.field.area))
                for name, zone in self._site.zones.items()
            ],
            float,
        )


def _is_guided(executed: Sequence[Executed], t: float) -> bool:
    return any(isinstance(action, Order) for action in active_plan(executed, t - STEP / 2))


def _has_a_place(demand: Demand, state: CrowdState) -> bool:
    """Tracks that only break and go on count as arrivals in the routes, and must not in a queue."""
    return demand.entrance is not None or any(source.entrance is None for source in state.sources)
