"""The whole crowd's next minutes, from an ensemble of simulations started at the live state."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import gammaincinv, ndtri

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
from crowdtwin.tracks.density_field import SHARED_ERROR
from crowdtwin.twin.estimation.counted_people import redrawn
from crowdtwin.twin.hypercube import drawn_demands, quantiles

INTERVAL = 2.0
"""Seconds between two values of a zone's density."""

BAND = (0.05, 0.5, 0.95)
"""The quantiles of the low, median and high density."""

MAPS = 12
"""The most density maps after the one of the start."""

MAP_CELLS = 10_000
"""Cells of a map past which they grow from 0.5 m."""

SPEED_LOG_SD, DOOR_FLOW_LOG_SD, RATE_LOG_SD, INTENT_LOG_SD = 0.07, 0.12, 0.2, 0.4
"""Standard deviations between runs of the logarithms of speed, door flow, arrival rate, and each
exit's odds. The rates also vary by how few arrivals they rest on."""

UNTRIED_LOG_SD = 1.5
"""The same for each exit's odds while nobody has left. Before a fork, a crowd that will all go one
way looks like one that will split."""

PACKING_LOG_SD = 0.12
"""The same for how tightly people pack."""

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
class _Member:
    densities: Floats
    head_count: Floats
    snapshots: list[Floats]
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
) -> Outlook:
    """Simulate `runs` futures of `state` under `plan`, side by side on all cores.

    The plan starts `delay` seconds in. `meanwhile` is in force from the start, until the plan
    replaces it. Runs differ in what is not known: speeds, packing, door flow, arrivals, who
    is going where, and the number and places of those who are counted and not tracked.
    """
    require_within(runs, 1, MAX_RUNS, "runs")
    require_within(horizon, 0.4, MAX_HORIZON, "horizon")
    require_within(delay, 0, MAX_HORIZON, "delay")
    site = site.unfolded()
    check_plan(site, plan)
    check_plan(site, meanwhile)
    chosen = choose_parameters(parameters, site.simulation.parameters)
    times = np.append(np.arange(0, horizon - 1e-6, INTERVAL), horizon)
    stride = 5 * int(np.ceil((len(times) - 1) / (5 * MAPS)))
    mapped = np.unique(np.append(np.arange(0, len(times), stride), len(times) - 1))
    perturbations = _Perturbations(site, state, runs, seed)

    def trial(run: int) -> _Member:
        simulation = Simulation(
            site,
            state=perturbations.state(run),
            parameters=perturbations.parameters(chosen, run),
            seed=purpose(int(seed), "run", run),
            compliance=compliance,
            fps=None,
        )
        simulation.apply(meanwhile)
        return _watch(simulation, times, set(mapped.tolist()), plan, delay)

    trials = each(trial, range(runs))
    densities = np.array([one.densities for one in trials])
    grid = _map_grid(site)
    return Outlook(
        t=state.t,
        times=times,
        zones={
            name: _zone_outlook(
                densities[:, :, index],
                times,
                zone.threshold,
                tuple(one.exposure.zones[name] for one in trials),
            )
            for index, (name, zone) in enumerate(site.zones.items())
        },
        head_count=np.array([one.head_count for one in trials]),
        person_seconds=np.array([one.person_seconds for one in trials]),
        people=np.array([one.people for one in trials]),
        exit_counts={
            name: np.array([one.exit_counts[name] for one in trials]) for name in site.exits
        },
        grid=grid,
        map_times=times[mapped],
        maps=np.array(
            [
                grid.density(np.concatenate(moment)) / runs
                for moment in zip(*(one.snapshots for one in trials), strict=True)
            ],
            np.float32,
        ),
        model=site.simulation.model,
        parameters=chosen.name,
        exposures=tuple(one.exposure.floor for one in trials),
        outside=np.array([one.outside for one in trials], float),
    )


class _Perturbations:
    """Each run's perturbed inputs, from a Latin hypercube so that few runs span each range."""

    def __init__(self, site: Site, state: CrowdState, runs: int, seed: int) -> None:
        def chances(*what: object) -> Floats:
            return quantiles(runs, seed, *what)

        def factors(log_sd: float, *what: object) -> Floats:
            return np.exp(log_sd * ndtri(chances(*what)))

        self._state, self._seed = state, int(seed)
        self._counted = factors(SHARED_ERROR, "counted")
        self._speed = factors(SPEED_LOG_SD, "speed")
        self._door_flow = factors(DOOR_FLOW_LOG_SD, "door flow")
        packing = np.ones(len(site.exits)) if state.packing is None else state.packing
        self._packing = np.outer(factors(PACKING_LOG_SD, "packing"), packing)
        self._switching = chances("switching")
        doubt = INTENT_LOG_SD + state.untried * (UNTRIED_LOG_SD - INTENT_LOG_SD)
        odds = [factors(doubt, "intent", name) for name in site.exits]
        self._odds = np.reshape(odds, (len(odds), runs)).T
        self._expected = drawn_demands(state.expected, runs, seed)
        drift = factors(RATE_LOG_SD, "rate")
        counts = [max(source.seen, 0.5) for source in state.sources]
        self._rates = [
            drift * gammaincinv(count, chances("count", index)) / count
            for index, count in enumerate(counts)
        ]

    def parameters(self, chosen: Parameters, run: int) -> Parameters:
        return chosen.adjusted(speed=self._speed[run], door_flow=self._door_flow[run])

    def state(self, run: int) -> CrowdState:
        random = np.random.default_rng(purpose(self._seed, "field", run))
        state = redrawn(self._state, random, self._counted[run])
        sources = tuple(
            replace(
                source,
                rate=source.rate * rates[run],
                exit_shares=self._lean(source.exit_shares, run),
            )
            for source, rates in zip(state.sources, self._rates, strict=True)
        )
        return replace(
            state,
            free_speed=state.free_speed * self._speed[run],
            exit_chances=self._lean(state.exit_chances, run),
            sources=sources,
            expected=self._expected[run],
            packing=self._packing[run],
            switching=self._switching[run] if state.switching is None else state.switching,
        )

    def _lean(self, chances: Floats, run: int) -> Floats:
        """Shift everyone's choice of exit the same way, since errors in reading it are shared."""
        leaning = chances * self._odds[run]
        total = chances.sum(axis=-1, keepdims=True)
        return leaning * total / np.maximum(leaning.sum(axis=-1, keepdims=True), 1e-300)


def _watch(
    simulation: Simulation, times: Floats, mapped: set[int], plan: Plan, delay: float
) -> _Member:
    densities, head_count, snapshots, now = [], [], [], 0.0
    meter, outside = ExposureMeter.of(simulation.site), 0
    for index, time in enumerate(times.tolist()):
        if plan and delay <= time:
            simulation.advance(delay - now)
            simulation.apply(plan)
            plan, now = (), delay
        simulation.advance(time - now)
        now = time
        densities.append(simulation.zone_densities())
        if index:
            meter.add_zones(time - times[index - 1], densities[-1].tolist())
            meter.add_people(time - times[index - 1], simulation.motion())
        head_count.append(simulation.inside)
        outside = max(outside, simulation.waiting)
        if index in mapped:
            snapshots.append(simulation.people.xy)
    return _Member(
        np.array(densities),
        np.array(head_count, float),
        snapshots,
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
