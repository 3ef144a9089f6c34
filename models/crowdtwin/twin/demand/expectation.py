"""All the demand of the next minutes. It moves from the recent rate to what is known or usual."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.demand import BIN, Basis, Demand
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.spawning.placement import arrival_spots
from crowdtwin.crowd.state import CrowdState
from crowdtwin.languages.messages import stored
from crowdtwin.site.layout import OUTSIDE
from crowdtwin.site.site import Site
from crowdtwin.twin.demand.calls import Call, Schedule, Update, expected_at
from crowdtwin.twin.demand.timetabled import (
    OVERDUE,
    PUNCTUALITY_SPAN,
    background,
    in_words,
    surges,
    usual_lateness,
)
from crowdtwin.twin.demand.upstream import Count, on_their_way
from crowdtwin.twin.site_model.model import SiteModel
from crowdtwin.twin.site_model.recent_counts import RecentCounts

LONG_HORIZON = 900.0
BINS = round(LONG_HORIZON / BIN)

RECENT_WEIGHT, RECENT_FADES = 0.7, 30.0
"""How much the last 15 s say about the next moment, and the seconds in which that falls to 1/e."""

LATELY, LATELY_WEIGHT, LATELY_FADES = 120.0, 0.5, 200.0
"""Likewise for the last two minutes, as a share of the rest."""

USUAL_SPREAD, UPSTREAM_SPREAD = 0.2, 0.15

NOTABLE = 5.0
"""People. Fewer are not worth an inflow of their own."""


@dataclass(frozen=True)
class Reports:
    """What has been pushed to a site, the oldest first."""

    updates: Sequence[Update] = ()
    counts: Sequence[Count] = ()


@dataclass(frozen=True, eq=False)
class Expectation:
    """Who will come."""

    demands: tuple[Demand, ...]
    """Everyone, up to the long horizon."""

    besides: tuple[Demand, ...]
    """Those who come on top of a recent rate that goes on."""

    unexplained: Mapping[str | None, float]
    """For each entrance, the share of its recent rate that is not part of those."""

    def applied_to(self, state: CrowdState, horizon: float) -> CrowdState:
        """The start of an ensemble. The past only ever adds to the recent rate, lest a surge be
        expected to die down because none was seen at this hour before."""
        sources = (
            replace(source, rate=source.rate * self.unexplained.get(source.entrance, 1.0))
            for source in state.sources
        )
        soon = (
            replace(demand, rates=demand.rates[: round(reach / BIN)])
            for demand in self.besides
            if demand.people(0, reach := horizon + 2 * demand.timing) >= NOTABLE
        )
        return replace(state, sources=tuple(s for s in sources if s.rate), expected=tuple(soon))


@dataclass(frozen=True, eq=False)
class DemandEstimator:
    """For one outlook of an unfolded site whose run began at site time `started`."""

    site: Site
    schedule: Schedule
    model: SiteModel
    recent: RecentCounts
    state: CrowdState
    reports: Reports
    started: float
    learns: bool
    """Whether the model is taught the load of each call that is over."""

    def expectation(self) -> Expectation:
        """For each entrance, and for anywhere else."""
        demands, besides, unexplained = [], [], {}
        for entrance in (*self.site.entrances, None):
            sources = [source for source in self.state.sources if source.entrance == entrance]
            seen, shares = sum(source.rate for source in sources), self._shares(entrance)
            announced = [*self._timetabled(entrance, shares), *self._upstream(entrance, shares)]
            is_known = self._is_announced(entrance)
            quiet = background(self.recent.arrivals(entrance)) if is_known else 0.0
            explained = sum(min(rate, max(seen - quiet, 0)) for _, rate in announced)
            rest = max(seen - explained, 0.0)
            unexplained[entrance] = rest / seen if seen else 1.0
            known = [demand for demand, _ in announced if demand.people(0, LONG_HORIZON) >= 1]
            rise: Floats
            if is_known:
                quiet = min(quiet, rest) if explained else quiet
                rates, rise = _fading(rest, quiet, np.full(BINS, quiet)), np.zeros(BINS)
            else:
                rates, rise = self._unannounced(entrance, seen)
            others = Demand(
                entrance=entrance,
                rates=rates,
                exit_shares=shares,
                spread=USUAL_SPREAD,
                reason=stored("the recent arrivals at {entrance}", entrance=entrance)
                if entrance
                else stored("the recent arrivals"),
            )
            if entrance and rise.sum() * BIN >= NOTABLE:
                reason = stored(
                    "the arrivals that are usual at {entrance} at this time", entrance=entrance
                )
                known.append(replace(others, rates=rise, basis=Basis.HISTORY, reason=reason))
                others = replace(others, rates=np.maximum(rates - rise, 0))
            demands += [*known, others]
            besides += known
        return Expectation(tuple(demands), tuple(besides), unexplained)

    def _is_announced(self, entrance: str | None) -> bool:
        parts = *self.site.timetables.values(), *self.site.upstream.values()
        return any(part.entrance == entrance for part in parts)

    def _unannounced(self, entrance: str | None, seen: float) -> tuple[Floats, Floats]:
        """All arrivals, and those of them by which the time of day exceeds the present."""
        now = max(seen, self.recent.rate(entrance, 15.0, seen)) if entrance is None else seen
        lately = self.recent.rate(entrance, LATELY, now)
        usual, surge = self.model.calendar.expected(entrance, self.state.t, BINS, lately)
        rise = np.maximum(surge - max(now - usual[0], 0), 0)
        return _fading(now, lately, usual) + rise, rise

    def _timetabled(self, entrance: str | None, shares: Floats) -> Iterator[tuple[Demand, float]]:
        now, parts = self.state.t, self.site.timetables
        calls, lateness = list[Call](), dict[str, float]()
        for name, part in parts.items():
            if part.entrance == entrance:
                at = now - part.after
                period = at - max(PUNCTUALITY_SPAN, part.over + 3 * OVERDUE), at + LONG_HORIZON
                own = self.schedule.reported(name, *period, self.started, self.reports.updates)
                calls += [c for c in own if expected_at(c) >= at - part.over - 3 * OVERDUE]
                lateness[name] = usual_lateness(own, self.reports.updates, now)
        loads = [call.people * self.model.loads.factor(call) for call in calls]
        spreads = [self.model.loads.spread(call) for call in calls]
        for surge in surges(calls, parts, loads, spreads, self.recent.arrivals(entrance), now):
            if surge.came is not None:
                if self.learns:
                    self.model.loads.learn(surge.call, surge.came)
                continue
            load = loads[calls.index(surge.call)]
            demand = Demand(
                entrance=entrance,
                rates=surge.rates(BINS),
                exit_shares=self._stated(
                    entrance, parts[surge.call.timetable].destinations, shares
                ),
                spread=USUAL_SPREAD if surge.explains else self.model.loads.spread(surge.call),
                timing=max(surge.timing, lateness[surge.call.timetable] * surge.awaits_a_report),
                chance=surge.chance,
                basis=Basis.TIMETABLE,
                reason=in_words(surge, load, self.schedule.zone, self.started),
            )
            yield demand, surge.explains

    def _upstream(self, entrance: str | None, shares: Floats) -> Iterator[tuple[Demand, float]]:
        for name, part in self.site.upstream.items():
            if part.entrance == entrance:
                counts = [count for count in self.reports.counts if count.counter == name]
                rates, explains = on_their_way(part, counts, self.state.t, BINS)
                demand = Demand(
                    entrance=entrance,
                    rates=rates,
                    exit_shares=self._stated(entrance, part.destinations, shares),
                    spread=UPSTREAM_SPREAD,
                    basis=Basis.UPSTREAM,
                )
                reason = stored(
                    "{people:,.0f} people counted upstream at {name}",
                    people=demand.people(0, part.travel),
                    name=name,
                )
                yield replace(demand, reason=reason), explains

    def _shares(self, entrance: str | None) -> Floats:
        """Where they have been learnt to go, where they go now, or else the quickest way out."""
        counts = self.model.routes.destinations(entrance, list(self.site.exits))
        own = [source for source in self.state.sources if source.entrance == entrance]
        counts = counts / max(counts.sum() / 50, 1) + sum(s.seen * s.exit_shares for s in own)
        total = counts.sum() + sum(s.seen * (1 - s.exit_shares.sum()) for s in own)
        quickest = self._stated(entrance, {OUTSIDE: 1.0}, np.zeros(len(counts)))
        return np.asarray((counts + 0.5 * quickest) / (total + 0.5))

    def _stated(self, entrance: str | None, wanted: Mapping[str, float], others: Floats) -> Floats:
        site, terrain = self.site, Terrain.of(self.site)
        if entrance is None or not site.exits or not any(wanted.values()):
            return others
        area = site.entrances[entrance].area
        metres = terrain.remember(
            ("from", area), lambda: terrain.exit_costs(arrival_spots(terrain, area)[:32])
        )
        is_shut = [name not in self.state.open_exits for name in site.exits]
        shares = np.zeros(len(site.exits))
        for end, share in wanted.items():
            fits = [name == end for name in site.exits]
            fits = fits if any(fits) else [part.leads_to == end for part in site.exits.values()]
            costs = np.minimum(metres, 1e5) + 1e4 * np.array(is_shut) + 1e6 * ~np.array(fits)
            shares += share * np.bincount(costs.argmin(axis=1), minlength=len(shares))
        return shares / shares.sum()


def _fading(now: float, lately: float, usual: Floats) -> Floats:
    ahead = BIN * (np.arange(BINS) + 0.5)
    first = RECENT_WEIGHT * np.exp(-ahead / RECENT_FADES)
    second = (1 - first) * LATELY_WEIGHT * np.exp(-ahead / LATELY_FADES)
    return np.asarray(first * now + second * lately + (1 - first - second) * usual)
