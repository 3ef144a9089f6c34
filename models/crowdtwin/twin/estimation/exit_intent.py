"""Who is heading or waiting for which exit, who stands about, and who walks on to anywhere."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from crowdtwin.arrays import Bools, Floats, Ints
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.people import NONE
from crowdtwin.crowd.routing.journeys import RIM
from crowdtwin.crowd.spawning.from_state import STANDING
from crowdtwin.site.site import Site
from crowdtwin.twin.estimation.gatherings import gatherings
from crowdtwin.twin.estimation.journeys import Journeys, read_journeys
from crowdtwin.twin.estimation.track_summary import RECENT_SPAN, TrackSummary

EXIT_REACH = 2.0
"""Metres from an exit within which a track that ends has left by it."""

SHARPNESS = 4.0
"""How strongly each metre walked without nearing an exit speaks against that exit."""

NEAR_EXIT_SCALE = 10.0
"""Metres of extra way that make an exit 1/e as likely beforehand."""

QUEUE_SCALE = 2.5
"""The same for someone in a queue, who is nearly always at the exit they wait for."""

PROGRESS_SCALE = 4.0
"""Metres gained on an exit over a whole track that make it e times as likely."""

CLOSED_ODDS = 0.02
"""How likely a closed exit is beforehand, against an open one."""

AIMLESS_FIT = 0.8
"""The share of a walk that must lead towards some exit, or it is more likely aimless."""

QUEUE_DENSITY = 1.2
"""People/m² from which slow people may be a queue."""

QUEUE_CREEP = 0.015
"""m/s at which a queue, on average, nears its exit at the least."""

QUEUE_NEIGHBOURS = 24

FITTING_ROUNDS, STRAYS, NEAR_PRIOR, UNEXPLAINED = 12, 1.0, 10.0, 0.002
"""In fitting who passes nearer exits by: the people who may seem to by chance, those who are taken
not to beforehand, and the likelihood of a walk that fits no exit."""

FEWEST_WAITING, SURE = 3, 0.9
"""So many people, each with this chance, show that a shut exit is being waited for."""


@dataclass(frozen=True, eq=False)
class ExitUsage:
    """How people have been leaving."""

    by_exit: Floats
    """How many left by each exit."""

    anywhere: float
    """The share who leave by no exit."""

    vanishing: float
    """The chance per second that a walker's track ends away from exits and the floor's outline."""


@dataclass(frozen=True, eq=False)
class Intents:
    """Where people are believed to be going."""

    chances: Floats
    """For each track the chance of each exit; the rest of a row is that of none."""

    awaited: Bools
    """For each exit, whether people keep to it though it is shut and another is open."""


def exit_usage(site: Site, terrain: Terrain, seen: TrackSummary) -> ExitUsage:
    """What the tracks that ended say."""
    distances = terrain.exit_distances(seen.xy[seen.left])
    by_exit = distances.min(axis=1, initial=np.inf) <= EXIT_REACH
    counts = np.zeros(len(site.exits))
    if by_exit.any():
        np.add.at(counts, distances[by_exit].argmin(axis=1), 1)
    elsewhere = shapely.points(seen.xy[seen.left][~by_exit])
    outline = shapely.multilinestrings(shapely.get_exterior_ring(shapely.get_parts(site.floor)))
    vanished = np.count_nonzero(shapely.distance(outline, elsewhere) > 2 * RIM)
    anywhere = (len(elsewhere) + 0.02) / (len(distances) + 2) if site.exits else 1.0
    walkers = np.hypot(*seen.long_velocity.T) >= STANDING
    walked = anywhere * np.sum((seen.last_t - seen.first_t)[walkers])
    return ExitUsage(counts, anywhere, float(vanished / max(walked, 5.0)))


def read_intents(
    site: Site,
    terrain: Terrain,
    seen: TrackSummary,
    habits: ExitUsage,
    *,
    is_open: Bools,
    was_open: Bools,
    in_use: Bools | None = None,
) -> Intents:
    """Each track's chances by Bayes' rule, unless it is in a crowd that has gathered at an exit.

    The prior favours near, busy and open exits, and those that a journey has led towards. The
    likelihood falls with each metre that brings a person no closer.

    `was_open` is of the time `LONG_SPAN` ago. Exits that are `in_use` are as likely as open ones,
    as a train's doors are between trains.
    """
    in_use = is_open if in_use is None else in_use | is_open
    if not len(is_open) or not len(seen.ids):
        return Intents(np.zeros((len(seen.ids), len(is_open))), np.zeros(len(is_open), bool))
    walks = _Walks(terrain, seen)
    journeys = read_journeys(site, terrain, seen, walks.distances)
    held = ~walks.walking | (seen.density >= QUEUE_DENSITY)
    gathered = gatherings(terrain, seen, held, walks.distances, is_open=is_open, was_open=was_open)
    has_way_out = np.asarray((walks.reachable & is_open).any(axis=1))
    chances, bound = _posterior(seen, habits, journeys, walks, in_use)
    # Just after an exit has opened or closed, a crowd that will turn has yet to do so.
    settled = np.array_equal(is_open, was_open)
    awaited = ~is_open & settled & _awaited(seen, walks, gathered, chances, has_way_out)
    if awaited.any():
        chances, bound = _posterior(seen, habits, journeys, walks, in_use | awaited)

    creep = (chances * walks.gained).sum(axis=1) / np.maximum(walks.seconds, 1.0)
    unseen = seen.long_seconds < 1.0
    going = walks.walking | unseen | _queueing(seen, creep) | (gathered != NONE)
    chances *= (bound * going)[:, None]
    # Shuffling in a crowd that is going nowhere says nothing about other exits.
    waits = (gathered != NONE) & ~is_open[gathered] & (awaited[gathered] | ~has_way_out)
    chances[waits] = np.eye(len(is_open))[gathered[waits]]
    return Intents(chances, awaited)


class _Walks:
    """How far each track has lately gone, and how much nearer that brought it to each exit."""

    def __init__(self, terrain: Terrain, seen: TrackSummary) -> None:
        self.walking = np.hypot(*seen.recent_velocity.T) >= STANDING + 2 * seen.jitter / 3
        self.distances = terrain.exit_distances(seen.xy)
        self.reachable = np.isfinite(self.distances)
        self.seconds = np.where(self.walking, seen.recent_seconds, seen.long_seconds)
        velocity = np.where(self.walking[:, None], seen.recent_velocity, seen.long_velocity)
        moved = velocity * self.seconds[:, None]
        self.length = np.hypot(*moved.T)[:, None]
        gained = terrain.exit_gains(seen.xy - moved, seen.xy)
        self.gained = np.clip(gained, -self.length, self.length)


def _posterior(
    seen: TrackSummary, habits: ExitUsage, journeys: Journeys, walks: _Walks, in_use: Bools
) -> tuple[Floats, Floats]:
    """The chance of each exit for someone who is bound for one, and the chance that they are."""
    crowded = np.clip(seen.density / (2 * QUEUE_DENSITY), 0, 1)[:, None]
    scale = NEAR_EXIT_SCALE + crowded * (QUEUE_SCALE - NEAR_EXIT_SCALE)
    usable = np.where(walks.reachable & in_use, 1.0, CLOSED_ODDS * walks.reachable)
    use = (habits.by_exit + 1 + 0.3 * habits.by_exit.mean()) ** 0.5
    leaning = journeys.progress / PROGRESS_SCALE - journeys.detours / scale
    prior = usable * use * np.exp(leaning - leaning.max(axis=1, keepdims=True))
    prior = (prior + 1e-6 * usable) / np.maximum(prior.sum(axis=1, keepdims=True), 1e-12)
    sharpness = SHARPNESS / (1 + crowded + 4 * seen.jitter)
    likelihood = np.exp(sharpness * (walks.gained - walks.length))
    prior = _with_far_goals(prior, likelihood, walks.reachable & in_use, seen.present)
    odds = (1 - habits.anywhere) * prior * likelihood
    aimless = habits.anywhere * np.exp(sharpness * (AIMLESS_FIT - 1) * walks.length)
    # Where all leave by exits, a roundabout walk is no reason to think that someone will not.
    on_exits = odds.sum(axis=1, keepdims=True) + 1e-300
    bound = np.maximum(on_exits / (on_exits + aimless), 1 - 2 * habits.anywhere)
    return odds / on_exits, bound[:, 0]


def _with_far_goals(prior: Floats, likelihood: Floats, usable: Bools, present: Bools) -> Floats:
    """The prior, mixed with the share who make for each exit however far it is.

    The shares are fitted by expectation-maximisation. So those who have walked past a near exit
    speak for those behind them, who have not come to the fork yet.
    """
    near, far = (prior * likelihood).sum(axis=1)[present], (usable * likelihood)[present]
    shares = np.full(prior.shape[1], 0.1 / prior.shape[1])
    for _ in range(FITTING_ROUNDS):
        total = (1 - shares.sum()) * near + far @ shares + UNEXPLAINED
        counts = shares * (far / total[:, None]).sum(axis=0)
        shares = np.maximum(counts - STRAYS, 0) / (len(near) + NEAR_PRIOR)
    return np.asarray((1 - usable @ shares)[:, None] * prior + usable * shares)


def _awaited(
    seen: TrackSummary, walks: _Walks, gathered: Ints, chances: Floats, has_way_out: Bools
) -> Bools:
    """The exits at which people gather, or towards which they walk, though they have a way out."""
    at_exit = gathered[:, None] == np.arange(chances.shape[1])
    heading = (walks.walking & (seen.recent_seconds >= RECENT_SPAN / 2))[:, None] & (chances > SURE)
    choosing = (seen.present & has_way_out)[:, None]
    return (choosing & (at_exit | heading)).sum(axis=0) >= FEWEST_WAITING


def _queueing(seen: TrackSummary, creep: Floats) -> Bools:
    """Who is slow because of a queue. Jitter drowns one person's creeping, but not a crowd's."""
    queueing = np.zeros(len(creep), bool)
    rows = np.flatnonzero(seen.present)
    dense = seen.density[rows] >= QUEUE_DENSITY
    if dense.any():
        _, near = KDTree(seen.xy[rows]).query(
            seen.xy[rows[dense]], min(QUEUE_NEIGHBOURS, len(rows))
        )
        # The median, so that a stream past a standing crowd does not carry it along.
        queueing[rows[dense]] = np.median(creep[rows][near], axis=1) >= QUEUE_CREEP
    return queueing
