"""Who is heading for which exit, who stands about, and who walks on to leave anywhere."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from crowdtwin.arrays import Bools, Floats
from crowdtwin.crowd.resuming import STANDING
from crowdtwin.crowd.routing import RIM
from crowdtwin.crowd.sightings import Sightings
from crowdtwin.crowd.terrain import Terrain
from crowdtwin.site.site import Site

EXIT_REACH = 2.0
"""Metres from an exit within which a track that ends has left by it."""

SHARPNESS = 4.0
"""How strongly each metre walked without nearing an exit speaks against that exit."""

NEAR_EXIT_SCALE = 10.0
"""Metres of extra way that make an exit 1/e as likely beforehand."""

QUEUE_SCALE = 2.5
"""The same for someone in a queue, who is nearly always at the exit they wait for."""

CLOSED_ODDS = 0.02
"""How likely a closed exit is beforehand, against an open one."""

AIMLESS_FIT = 0.8
"""The share of a walk that must lead towards some exit, or it is more likely aimless."""

QUEUE_DENSITY = 1.2
"""People/m² from which slow people may be a queue."""

QUEUE_CREEP = 0.015
"""m/s at which a queue, on average, nears its exit at the least."""

QUEUE_NEIGHBOURS = 24


@dataclass(frozen=True, eq=False)
class Habits:
    """How people have been leaving."""

    by_exit: Floats
    """How many left by each exit."""

    anywhere: float
    """The share who leave by no exit."""

    vanishing: float
    """The chance per second that a walker's track ends away from exits and the floor's outline."""


def leaving_habits(site: Site, terrain: Terrain, seen: Sightings) -> Habits:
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
    return Habits(counts, anywhere, float(vanished / max(walked, 5.0)))


def exit_chances(terrain: Terrain, seen: Sightings, habits: Habits, is_open: Bools) -> Floats:
    """For each track the chance of each exit; the rest of a row is that of none.

    By Bayes' rule: beforehand near and much-used exits are likelier, and an exit loses by every
    metre that someone walked without getting nearer to it.
    """
    if not len(is_open) or not len(seen.ids):
        return np.zeros((len(seen.ids), len(is_open)))
    walking = np.hypot(*seen.recent_velocity.T) >= STANDING + 2 * seen.jitter / 3
    distances = terrain.exit_distances(seen.xy)
    reachable = np.isfinite(distances)
    distances = np.where(reachable, distances, 1e6)
    seconds = np.where(walking, seen.recent_seconds, seen.long_seconds)
    moved = np.where(walking[:, None], seen.recent_velocity, seen.long_velocity) * seconds[:, None]
    length = np.hypot(*moved.T)[:, None]
    before = terrain.exit_distances(seen.xy - moved)
    gained = np.clip(np.where(np.isfinite(before), before - distances, 0), -length, length)

    crowded = np.clip(seen.density / (2 * QUEUE_DENSITY), 0, 1)[:, None]
    scale = NEAR_EXIT_SCALE + crowded * (QUEUE_SCALE - NEAR_EXIT_SCALE)
    usable = np.where(reachable & is_open, 1.0, CLOSED_ODDS * reachable)
    use = (habits.by_exit + 1 + 0.3 * habits.by_exit.mean()) ** 0.5
    prior = usable * use * np.exp((distances.min(axis=1, keepdims=True) - distances) / scale)
    prior = (prior + 1e-6 * usable) / np.maximum(prior.sum(axis=1, keepdims=True), 1e-12)
    sharpness = SHARPNESS / (1 + crowded + 4 * seen.jitter)
    odds = (1 - habits.anywhere) * prior * np.exp(sharpness * (gained - length))
    aimless = habits.anywhere * np.exp(sharpness * (AIMLESS_FIT - 1) * length)
    # Where all leave by exits, a roundabout walk is no reason to think that someone will not.
    on_exits = odds.sum(axis=1, keepdims=True) + 1e-300
    bound = np.maximum(on_exits / (on_exits + aimless), 1 - 2 * habits.anywhere)
    chances = odds / on_exits

    creep = (chances * gained).sum(axis=1) / np.maximum(seconds, 1.0)
    unseen = seen.long_seconds < 1.0
    going = walking | unseen | _queueing(seen, creep)
    return chances * bound * going[:, None]


def _queueing(seen: Sightings, creep: Floats) -> Bools:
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
