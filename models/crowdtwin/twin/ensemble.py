"""The whole crowd's next minutes, from an ensemble of simulations started at the live state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.numerics.rng import purpose
from crowdtwin.crowd.numerics.threads import each
from crowdtwin.crowd.parameters import Parameters, choose_parameters
from crowdtwin.crowd.plan import Plan
from crowdtwin.crowd.simulation import Simulation
from crowdtwin.crowd.state import CrowdState
from crowdtwin.crowd.validation import check_plan, require_within
from crowdtwin.measures.exposure import Exposure, SiteExposure
from crowdtwin.measures.exposure_meter import ExposureMeter
from crowdtwin.measures.grid import Grid
from crowdtwin.site.site import Site
from crowdtwin.twin.cadence import LARGE_CROWD
from crowdtwin.twin.perturbations import Perturbations

INTERVAL = 2.0
"""Seconds between two values of a zone's density."""

BAND = (0.05, 0.5, 0.95)
"""The quantiles of the low, median and high density."""

MAPS = 12
"""The most density maps after the one of the start."""

MAP_CELLS = 10_000
"""Cells of a map past which they grow from 0.5 m."""

COARSE_EXPOSURE = 2
"""Intervals between two looks at the local density of a coarse run."""

MAX_RUNS = 1000
MAX_HORIZON = 3600.0


@dataclass(frozen=True, eq=False, kw_only=True)
class ZoneOutlook:
    """One zone's density in people/m², at each of the outlook's `times`."""

    low: Floats
    median: Floats
    high: Floats
    threshold: float
    chance: float
    """The share of runs in which the density reaches the threshold."""

    seconds_to_threshold: float | None
    """The median over those runs; None if there are none."""

    peaks: Floats
    """The highest density of each run."""

    exposures: tuple[Exposure, ...] = ()
    """The zone's exposure in each run."""

    members: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """The density of each run, (runs, times)."""

    @property
    def excess(self) -> Floats:
        """For each run, the mean over time of the people/m² above the threshold."""
        return np.maximum(self.members - self.threshold, 0).mean(axis=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlook:
    """Two outlooks with one state and seed can be compared run by run."""

    t: float
    times: Floats
    """Seconds after `t`, from 0 to the horizon."""

    zones: dict[str, ZoneOutlook]
    head_count: Floats
    """People on the floor, (runs, times)."""

    person_seconds: Floats
    """For each run, the time from `t` until they leave, summed over everyone due by the horizon.
    It includes waiting outside, and an estimate for those who have not left by then."""

    people: Ints
    """For each run, how many people that sum is over."""

    exit_counts: dict[str, Ints]
    """For each exit, how many left by it in each run."""

    grid: Grid
    map_times: Floats
    maps: Floats
    """Mean people/m² on `grid`, (map times, rows, columns); NaN off the floor."""

    model: str
    parameters: str
    """The name of the parameter set."""

    exposures: tuple[Exposure, ...] = ()
    """The exposure on the whole floor in each run, up to the horizon."""

    outside: Floats = field(default_factory=lambda: np.zeros(0))
    """For each run, the most people who wait outside the entrances at once."""


@dataclass(frozen=True, eq=False)
class Member:
    """What is kept of one run."""

    densities: Floats
    """People/m², (times, zones)."""

    head_count: Floats
    cell_counts: Ints
    """People in each cell of the map, (map times, rows, columns)."""

    person_seconds: float
    people: int
    exit_counts: dict[str, int]
    exposure: SiteExposure
    outside: int


def outlook(
    site: Site,
    state: CrowdState,
    *,
    plan: Plan = (),
    delay: float = 0.0,
    meanwhile: Plan = (),
    runs: int = 16,
    horizon: float = 120.0,
    seed: int = 0,
    parameters: Parameters | str | None = None,
    compliance: float = 1.0,
    coarse: bool | None = None,
) -> Outlook:
    """Simulate `runs` futures of `state` under `plan`, side by side on all cores.

    The plan starts `delay` seconds in. `meanwhile` is in force from the start, until the plan
    replaces it. Runs differ in what is not known: speeds, packing, door flow, arrivals, who
    is going where, and the number and places of those who are counted and not tracked.
    They are `coarse`, as in `Simulation`, by default for a crowd of over 400.
    """
    return Ensemble(
        site=site.unfolded(),
        state=state,
        plan=plan,
        delay=delay,
        meanwhile=meanwhile,
        runs=runs,
        horizon=horizon,
        seed=seed,
        parameters=choose_parameters(parameters, site.simulation.parameters),
        compliance=compliance,
        coarse=coarse,
    ).outlook()


@dataclass(frozen=True, eq=False, kw_only=True)
class Ensemble:
    """The runs of one `outlook` of an unfolded site. Each is the same wherever it is made."""

    site: Site
    state: CrowdState
    plan: Plan
    delay: float
    meanwhile: Plan
    runs: int
    horizon: float
    seed: int
    parameters: Parameters
    compliance: float
    coarse: bool | None = None

    def __post_init__(self) -> None:
        require_within(self.runs, 1, MAX_RUNS, "runs")
        require_within(self.horizon, 0.4, MAX_HORIZON, "horizon")
        require_within(self.delay, 0, MAX_HORIZON, "delay")
        check_plan(self.site, self.plan)
        check_plan(self.site, self.meanwhile)

    def member(self, run: int) -> Member:
        """Simulate one run."""
        require_within(run, 0, self.runs - 1, "run")
        coarse = len(self.state.ids) > LARGE_CROWD if self.coarse is None else self.coarse
        simulation = Simulation(
            self.site,
            state=self._perturbations.state(run),
            parameters=self._perturbations.parameters(self.parameters, run),
            seed=purpose(int(self.seed), "run", run),
            compliance=self.compliance,
            fps=None,
            coarse=coarse,
        )
        simulation.apply(self.meanwhile)
        return self._watch(simulation, metered_every=COARSE_EXPOSURE if coarse else 1)

    def outlook(self, members: Sequence[Member] | None = None) -> Outlook:
        """From all runs in their order. Unless they are given, they are made on all cores."""
        members = members or each(self.member, range(self.runs))
        site, times, grid = self.site, self._times, _map_grid(self.site)
        densities = np.array([one.densities for one in members])
        return Outlook(
            t=self.state.t,
            times=times,
            zones={
                name: _zone_outlook(
                    densities[:, :, index],
                    times,
                    zone.threshold,
                    tuple(one.exposure.zones[name] for one in members),
                )
                for index, (name, zone) in enumerate(site.zones.items())
            },
            head_count=np.array([one.head_count for one in members]),
            person_seconds=np.array([one.person_seconds for one in members]),
            people=np.array([one.people for one in members]),
            exit_counts={
                name: np.array([one.exit_counts[name] for one in members]) for name in site.exits
            },
            grid=grid,
            map_times=times[self._mapped],
            maps=np.array(
                grid.density_of(np.sum([one.cell_counts for one in members], axis=0, dtype=float))
                / self.runs,
                np.float32,
            ),
            model=site.simulation.model,
            parameters=self.parameters.name,
            exposures=tuple(one.exposure.floor for one in members),
            outside=np.array([one.outside for one in members], float),
        )

    @cached_property
    def _times(self) -> Floats:
        return np.append(np.arange(0, self.horizon - 1e-6, INTERVAL), self.horizon)

    @cached_property
    def _mapped(self) -> list[int]:
        last = len(self._times) - 1
        return [*range(0, last, 5 * math.ceil(last / (5 * MAPS))), last]

    @cached_property
    def _perturbations(self) -> Perturbations:
        return Perturbations(self.site, self.state, self.runs, self.seed)

    def _watch(self, simulation: Simulation, metered_every: int) -> Member:
        densities, head_count, cell_counts, now, metered = [], [], [], 0.0, 0.0
        plan, times, grid = self.plan, self._times.tolist(), _map_grid(self.site)
        meter, outside = ExposureMeter.of(self.site), 0
        for index, time in enumerate(times):
            if plan and self.delay <= time:
                simulation.advance(self.delay - now)
                simulation.apply(plan)
                plan, now = (), self.delay
            simulation.advance(time - now)
            now = time
            densities.append(simulation.zone_densities())
            if index:
                meter.add_zones(time - times[index - 1], densities[-1].tolist())
            if index and (index % metered_every == 0 or time == times[-1]):
                meter.add_people(time - metered, simulation.motion())
                metered = time
            head_count.append(simulation.inside)
            outside = max(outside, simulation.waiting)
            if index in self._mapped:
                cell_counts.append(grid.total(simulation.motion()[:, :2]))
        return Member(
            np.array(densities),
            np.array(head_count, float),
            np.array(cell_counts, np.int32),
            simulation.person_seconds + simulation.person_seconds_to_go(trapped=times[-1]),
            simulation.entered + simulation.waiting,
            simulation.exit_counts,
            meter.exposure(),
            outside,
        )


def _zone_outlook(
    densities: Floats, times: Floats, threshold: float, exposures: tuple[Exposure, ...]
) -> ZoneOutlook:
    # Weibull's positions make the band hold its share of new runs, even when there are few.
    low, median, high = np.quantile(densities, BAND, axis=0, method="weibull")
    over = densities >= threshold
    reached = over.any(axis=1)
    first = times[over.argmax(axis=1)[reached]]
    return ZoneOutlook(
        low=low,
        median=median,
        high=high,
        threshold=threshold,
        chance=float(reached.mean()),
        seconds_to_threshold=float(np.median(first)) if len(first) else None,
        peaks=densities.max(axis=1),
        exposures=exposures,
        members=densities,
    )


def _map_grid(site: Site) -> Grid:
    west, south, east, north = site.floor.bounds
    cell = 0.5 * np.ceil(np.sqrt((east - west) * (north - south) / MAP_CELLS) / 0.5)
    return Terrain.of(site).remember("map", lambda: Grid.over(site.floor, cell=float(cell)))
