"""The twin of one run of a site: it learns from every step, and looks ahead when asked."""

from collections import deque
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.clock import EPSILON, STEP
from crowdtwin.crowd.demand import Demand
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.parameters import Parameters
from crowdtwin.crowd.plan import Order
from crowdtwin.crowd.state import CrowdState
from crowdtwin.crowd.way_states import usual_states
from crowdtwin.forecast.forecast import Forecast
from crowdtwin.measures.line_counts import LineCounter
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import Executed, active_plan, open_exits, way_states
from crowdtwin.twin.cadence import FEWEST_RUNS
from crowdtwin.twin.demand.calls import Schedule
from crowdtwin.twin.demand.expectation import BINS, LONG_HORIZON, DemandEstimator, Reports
from crowdtwin.twin.demand.upstream import PAST, Count
from crowdtwin.twin.flow.flow_model import FlowOutlook, flow_outlook
from crowdtwin.twin.flow.queue_hindcast import LEAD_IN, PERIOD, learn_capacities
from crowdtwin.twin.live_outlook import LiveOutlook, read_situation
from crowdtwin.twin.long_outlook import Simulated
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.site_model.learnt_intents import with_learnt_intents
from crowdtwin.twin.site_model.model import SiteModel
from crowdtwin.twin.site_model.recent_counts import RecentCounts
from crowdtwin.twin.site_model.route_chain import RouteChain
from crowdtwin.twin.site_model.sampler import SAMPLES, STRIDE, Sample, Sampler, Walkers
from crowdtwin.twin.situation import LookAhead, look_ahead_here
from crowdtwin.twin.zone_readings import Sight
from crowdtwin.vision.view import SiteView

MATURE = 30.0, 120.0
"""Seconds of counting from which the routes begin to be trusted, and from which they fully are."""

KNOWN = 0.4, 0.7
"""Likewise for the share of people who are where others have been counted."""

PAIR, POOLED = 2, 3
"""The runs that a large crowd's outlook needs, once the band can draw on the spread of earlier
outlooks; and on how many it does."""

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
        self._sampler, self._recent, self.t = Sampler(site), RecentCounts(site), -np.inf
        lines = {
            part.line: site.line_shapes[part.line] for part in site.upstream.values() if part.line
        }
        self._lines = LineCounter(lines, site.unfolding) if lines else None
        self._counts: list[Count] = []
        self._warned: dict[str, list[float]] = {}
        self._earlier: deque[Floats] = deque(maxlen=POOLED)
        self._hindcast = self._disturbed = -np.inf
        self._areas = np.array([Terrain.of(site).size(zone.area) for zone in site.zones.values()])

    def copy(self) -> "SiteTwin":
        """One that knows the same, and goes on by itself."""
        shared = self._site, self._schedule, Terrain.of(self._site)
        return deepcopy(self, {id(part): part for part in shared})

    def observe(self, steps: Sequence[SiteView], executed: Sequence[Executed] = ()) -> None:
        """Take in those of the steps that are newer than the last."""
        for view in steps:
            if view.t > self.t + EPSILON:
                self.t = view.t
                self._count_upstream(view)
                if sample := self._sampler.add(view):
                    self._recent.add(sample)
                    if is_guided := _is_guided(executed, view.t):
                        self._disturbed = view.t
                    self._disturbed = max([self._disturbed, *(done.t for done in executed)])
                    self._learn(sample, is_guided=is_guided)

    def look(
        self,
        steps: Sequence[SiteView],
        *,
        fit: SimulatorFit,
        executed: Sequence[Executed] = (),
        forecast: Forecast | None = None,
        reports: Reports = NO_REPORTS,
        started: float = 0.0,
        look_ahead: LookAhead = look_ahead_here,
    ) -> LiveOutlook:
        """The outlook from the last of `steps`, in a run that began at site time `started`."""
        self.observe(steps, executed)
        site, t = self._site.started_at(started), steps[-1].t
        situation = read_situation(site, steps, executed=executed, fit=fit, forecast=forecast)
        chain, walkers = RouteChain(site, self.model.routes), self._sampler.walkers()
        state, is_usual = situation.state, _is_usual(site, executed, t)
        if is_usual and self.model.routes.seconds >= MATURE[1]:
            state = with_learnt_intents(site, state, chain, walkers)
        reports = replace(reports, counts=[*reports.counts, *self._counts])
        expectation = DemandEstimator(
            site, self._schedule, self.model, self._recent, state, reports, started, self.learns
        ).expectation()
        started_from = expectation.applied_to(state, site.advice.horizon)
        fewest = PAIR if self._earlier else FEWEST_RUNS
        live = LiveOutlook.of(
            site, steps[-1], replace(situation, state=started_from), look_ahead, fewest
        )
        far = self._flow(site, state, expectation.demands, executed, fit.migrated(site).parameters)
        is_few = len(live.outlook.person_seconds) <= FEWEST_RUNS
        simulated = Simulated(live.outlook, far, self._areas, [*self._earlier] * is_few)
        self._earlier.append(simulated.counts)
        arrivals = self._by_stride(expectation.demands)
        predictors = simulated.predictors(
            chain.zone_counts(walkers, arrivals),
            chain.zone_counts(None, self._by_stride(expectation.besides)),
            self._recent.means(simulated.counts_now),
            is_usual * self._maturity(chain, walkers, arrivals) * self._is_tracked(steps[-1], live),
        )
        outlook, long = simulated.corrected(predictors, self.model.correction, self._warned)
        self._warned = {name: [t + ahead for ahead in zone.warnings] for name, zone in long.items()}
        if self.learns:
            self.model.correction.expect(predictors)
        return replace(live, outlook=outlook, long=long)

    def _flow(
        self,
        site: Site,
        state: CrowdState,
        demands: Sequence[Demand],
        executed: Sequence[Executed],
        parameters: Parameters,
    ) -> FlowOutlook:
        demands = [demand for demand in demands if _has_a_place(demand, state)]
        capacities, is_quiet = self.model.capacities, state.t - self._disturbed > PERIOD + LEAD_IN
        if self.learns and is_quiet and state.t >= self._hindcast + PERIOD - EPSILON:
            self._hindcast = state.t
            learn_capacities(capacities, site, self._recent, state, demands, executed, parameters)
        return flow_outlook(
            site,
            state,
            demands,
            ways=way_states(site, executed, state.t - STEP / 2),
            parameters=parameters,
            horizon=LONG_HORIZON,
            seed=0,
            capacities=capacities,
        )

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


def _is_usual(site: Site, executed: Sequence[Executed], t: float) -> bool:
    """Whether nobody is guided, and the ways and exits are as the site file has them."""
    before, ways = t - STEP / 2, way_states(site, executed, t - STEP / 2)
    is_as_planned = open_exits(site, executed, before) == open_exits(site, (), before)
    return (
        is_as_planned
        and not _is_guided(executed, t)
        and all(
            replace(ways[name], held_until=0.0, held_towards=None) == usual
            for name, usual in usual_states(site, before).items()
        )
    )


def _is_guided(executed: Sequence[Executed], t: float) -> bool:
    return any(isinstance(action, Order) for action in active_plan(executed, t - STEP / 2))


def _has_a_place(demand: Demand, state: CrowdState) -> bool:
    """Tracks that only break and go on count as arrivals in the routes, and must not in a queue."""
    return demand.entrance is not None or any(source.entrance is None for source in state.sources)
