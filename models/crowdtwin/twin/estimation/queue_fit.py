"""Fitting the simulator to the crowds of this moment.

The last seconds are simulated again from what was seen. Where the simulated crowd at an exit
packs or passes otherwise than the real one did, that exit gets factors which make up for it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from crowdtwin.arrays import Floats, Ints
from crowdtwin.clock import STEP
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.parameters import Parameters
from crowdtwin.crowd.people import NONE
from crowdtwin.crowd.simulation import Simulation
from crowdtwin.crowd.state import CrowdState, Source
from crowdtwin.site.rooms import MAX_OFF_FLOOR
from crowdtwin.site.site import Site
from crowdtwin.tracks.density_field import NO_FIELD
from crowdtwin.tracks.field_sampling import draw_people
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.cadence import LARGE_CROWD
from crowdtwin.twin.estimation.queue_measures import CROWDED, FEWEST_CROWDED, Moment, find_queues
from crowdtwin.twin.estimation.track_summary import TrackSummary
from crowdtwin.vision.view import SiteView

INTERVAL = 3 * STEP
"""Seconds between two moments that are compared."""

MOST_MOMENTS, FEWEST_MOMENTS, SETTLING_MOMENTS = 16, 3, 2
"""How far back the hindcast starts, and how much of it goes by before it is compared."""

GAINS = ((0.5, 1.0), (1.0, 1.0))
"""The shares of the misses in density and in flow that each round makes up for. A wrong flow
shows in the density too, so it is mended first."""

HELPS = 0.7
"""The share of a miss that may be left after a factor has been tried, if it is to be kept."""

DENSITY_NOISE, FLOW_NOISE = 0.35, 0.5
"""By chance, densities differ by this share over the root of the people in the crowd, and flows
over the root of those who passed. A difference is shrunk by how little it stands out from that."""

PACKING_RANGE, DOOR_FLOW_RANGE = (0.5, 2.2), (0.3, 1.6)


def fit_queues(
    site: Site,
    state: CrowdState,
    parameters: Parameters,
    *,
    recent: Tracks,
    steps: Sequence[SiteView],
    seen: TrackSummary,
    chances: Floats,
) -> CrowdState:
    """`state` with its `packing` and `door_flow`. `chances` has a row for each of `seen`.

    Without a crowd it stays as it is.
    """
    count = min(int(state.watched / INTERVAL + 1e-6), MOST_MOMENTS)
    in_a_crowd = (seen.density >= CROWDED) & (chances.sum(axis=1) > 0.5)
    if count < FEWEST_MOMENTS or np.count_nonzero(in_a_crowd) < FEWEST_CROWDED:
        return state
    terrain, chances = Terrain.of(site), _with_the_gone(seen, chances)
    times = state.t - INTERVAL * np.arange(count, 0, -1)
    moments = list(_seen_moments(terrain, times, recent, steps, seen, chances))
    (first, rows), settling = moments[0], min(SETTLING_MOMENTS, count - 2)
    real = [moment for moment, _ in moments[settling:]]
    queues = find_queues(terrain, real)
    if not queues:
        return state
    start = replace(
        state,
        t=float(times[0]),
        ids=np.arange(len(rows)),
        xy=first.xy,
        velocity=(first.after - first.xy) / INTERVAL,
        free_speed=(seen.free_speed * seen.present)[rows],
        exit_chances=chances[rows],
        sources=state.sources if len(state.field) else _as_they_came(state, seen, times[0]),
        trends={},
        paths=None,
        field=NO_FIELD,
    )
    is_open = [name in state.open_exits for name in site.exits]

    def misses(factors: Floats) -> Floats:
        guess = replace(start, packing=factors[0], door_flow=factors[1])
        simulation = Simulation(
            site, state=guess, parameters=parameters, fps=None, coarse=len(rows) > LARGE_CROWD
        )
        simulated = list(_simulated_moments(terrain, simulation, count))[settling:]
        found = np.zeros_like(factors)
        for queue in queues:
            densities = queue.density(real), queue.density(simulated)
            found[0, queue.exit] = _miss(*densities, DENSITY_NOISE / np.sqrt(queue.people))
            if is_open[queue.exit]:
                passed = queue.passed(real), queue.passed(simulated)
                found[1, queue.exit] = _miss(*passed, FLOW_NOISE / np.sqrt(max(*passed, 1)))
        return found

    factors = _made_up_for(misses, len(site.exits))
    if (factors == 1).all():
        return state
    return replace(state, packing=factors[0], door_flow=factors[1])


def _with_the_gone(seen: TrackSummary, chances: Floats) -> Floats:
    """A track that ended in a queue reads as standing. It was bound where its neighbours are."""
    here = np.flatnonzero(seen.present)
    unread = np.flatnonzero(~seen.present & (chances.sum(axis=1) <= 0.5))
    chances = chances.copy()
    chances[unread] = chances[here[KDTree(seen.xy[here]).query(seen.xy[unread])[1]]]
    return chances


def _as_they_came(state: CrowdState, seen: TrackSummary, since: float) -> tuple[Source, ...]:
    """The sources, with as many arrivals in all as there were."""
    came = np.count_nonzero(seen.arrived & (seen.first_t > since))
    scale = came / max(sum(source.rate for source in state.sources) * (state.t - since), 1e-9)
    return tuple(replace(source, rate=source.rate * scale) for source in state.sources)


def _miss(real: float, simulated: float, noise: float) -> float:
    difference = np.log(max(real, 0.5) / max(simulated, 0.5))
    return float(difference * max(1 - noise**2 / max(difference**2, 1e-12), 0))


def _made_up_for(misses: Callable[[Floats], Floats], exits: int) -> Floats:
    """Packing and door flow, (2, exits), under which the logarithmic `misses` are small."""
    low, high = np.transpose([[PACKING_RANGE, DOOR_FLOW_RANGE]])
    factors = np.ones((2, exits))
    first = last = misses(factors)
    for gains in GAINS:
        if not last.any():
            break
        factors = np.clip(factors * np.exp(last * np.array(gains)[:, None]), low, high)
        last = misses(factors)
    # Where a factor hardly helps, the miss has another cause, such as how many arrive.
    helps = last * np.sign(first) <= HELPS * np.abs(first)
    return np.where(helps, np.clip(factors * np.exp(last / 2), low, high), 1.0)


def _seen_moments(
    terrain: Terrain,
    times: Floats,
    recent: Tracks,
    steps: Sequence[SiteView],
    seen: TrackSummary,
    chances: Floats,
) -> Iterator[tuple[Moment, Ints]]:
    """Each moment, and for each person the row of `seen` that says where they are going."""
    tracks = recent.between(times[0] - INTERVAL, seen.now + 1e-6)
    tracks = tracks.select(np.isfinite(tracks.xy).all(axis=1) & np.isin(tracks.ids, seen.ids))
    tracks = tracks.select(terrain.is_near(tracks.xy, MAX_OFF_FLOOR))
    tracks = replace(tracks, t=tracks.t - times[0] + INTERVAL).resample(INTERVAL)
    places, at = terrain.onto_floor(tracks.xy), np.rint(tracks.t / INTERVAL) - 1
    person = np.searchsorted(seen.ids, tracks.ids)
    afterwards = places + INTERVAL * seen.velocity[person]
    goes_on = np.flatnonzero((np.diff(person) == 0) & (np.diff(at) == 1))
    afterwards[goes_on] = places[goes_on + 1]
    bound_for = np.where(chances.sum(axis=1) > 0.5, chances.argmax(axis=1), NONE)
    here = np.flatnonzero(seen.present)
    nearest = KDTree(seen.xy[here])
    for index, t in enumerate(times):
        field = min(steps, key=lambda step: abs(step.t - t)).field if steps else NO_FIELD
        own = np.flatnonzero(at == index)
        own = own[~field.covers(places[own])]
        spots = draw_people(field, np.random.default_rng(index))
        drawn, cells = terrain.onto_floor(spots), field.rows_at(spots)
        # Settling moves a few of the drawn out of the field; they take its mean velocity.
        known = np.nan_to_num(field.velocity)
        velocity = np.vstack([known, known.sum(axis=0) / max(len(known), 1)])[cells]
        rows = np.append(person[own], here[nearest.query(drawn)[1]])
        xy = np.vstack([places[own], drawn])
        after = np.vstack([afterwards[own], drawn + INTERVAL * velocity])
        yield Moment(terrain, xy, after, bound_for[rows]), rows


def _simulated_moments(terrain: Terrain, simulation: Simulation, count: int) -> Iterator[Moment]:
    people = simulation.people
    for _ in range(count):
        simulation.advance(INTERVAL)
        later, after = simulation.people, people.xy + INTERVAL * people.velocity
        _, own, theirs = np.intersect1d(people.ids, later.ids, return_indices=True)
        after[own] = later.xy[theirs]
        yield Moment(terrain, people.xy, after, people.exit)
        people = later
